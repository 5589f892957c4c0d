// Figures as an engineer reads them. The decimal mark is always a point, as in the API and the plots.

const NONE = "–";
const english = (options) => new Intl.NumberFormat("en-US", options).format;
const plain = Array.from({ length: 15 }, (_, index) => english({ maximumSignificantDigits: index + 1 }));
const grouped = english({ maximumFractionDigits: 1 });
const compact = english({ notation: "compact", maximumSignificantDigits: 3 });

export const scientific = (value) => (value == null ? NONE : value ? value.toExponential(2) : "0");

export function figure(value, digits = 5) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  return size && (size < 1e-3 || size >= 1e9) ? value.toExponential(digits > 5 ? digits - 1 : 2) : plain[digits - 1](value);
}

export const tally = (value) => (value > 0 && value < 1 ? figure(value) : grouped(value));
export const shortTally = (value) => (value < 1e5 ? tally(value) : compact(value));
export const plural = (value, noun) => `${tally(value)} ${noun}${value === 1 ? "" : "s"}`;
export const load = (value, unit) => (value == null ? NONE : `${figure(value)} ${unit ?? ""}`.trim());
export const withUnit = (label, unit) => (unit ? `${label} [${unit}]` : label);

/** The digits that tell loads `step` apart at the level of `size`, as for a small ripple on a large preload. */
export const digitsFor = (size, step) => Math.min(15, Math.max(5, Math.ceil(Math.log10(Math.abs(size / step)) + 2) || 0));

export function span(low, high, unit) {
  if (low == null) return NONE;
  const digits = low < high ? digitsFor(high, high - low) : 5;
  return `${figure(low, digits)} to ${figure(high, digits)} ${unit ?? ""}`.trim();
}

export const direction = ({ angle, elevation }) => `${angle}°${elevation === null ? "" : `, elevation ${elevation}°`}`;
export const share = (part) => (Number.isFinite(part) ? `${(100 * part).toFixed(1)} %` : NONE);

/** Rounded down, so that 100 % means finished. */
export const percent = (share) => `${(Math.floor(share * 1000) / 10).toFixed(1)} %`;

export function rate(hertz) {
  if (!hertz) return NONE;
  const [size, prefix] = hertz >= 1e6 ? [1e6, "M"] : hertz >= 1e3 ? [1e3, "k"] : [1, ""];
  return `${Number((hertz / size).toPrecision(3))} ${prefix}Hz`;
}

export function age(seconds) {
  if (seconds == null) return NONE;
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

export function duration(seconds) {
  if (seconds == null) return NONE;
  if (seconds < 60) return `${figure(seconds)} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes >= 6000) return minutes < 6e6 ? `${tally(Math.round(minutes / 60))} h` : life(seconds);
  const [large, small] = minutes < 60 ? [`${minutes} min`, `${Math.floor(seconds % 60)} s`] : [`${Math.floor(minutes / 60)} h`, `${minutes % 60} min`];
  return small.startsWith("0") ? large : `${large} ${small}`;
}

/** Such as "3.2 years", in the largest unit that fits twice. */
export function life(seconds) {
  const units = [[365.25 * 86400, "years"], [86400, "days"], [3600, "hours"], [60, "minutes"]];
  const [size, unit] = units.find(([size]) => seconds >= 2 * size) ?? [1, "seconds"];
  return `${figure(seconds / size, 3)} ${unit}`;
}

/** Local time, in the order of ISO 8601, which is how Swedes write it. */
export const moment = (time) => new Date(time).toLocaleString("sv-SE");
