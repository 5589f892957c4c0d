// Figures as an engineer reads them. The decimal mark is always a point, as in the API and the plots.

const NONE = "–";
const english = (options) => new Intl.NumberFormat("en-US", options).format;
const plain = english({ maximumSignificantDigits: 5 });
const grouped = english({ maximumFractionDigits: 1 });
const compact = english({ notation: "compact", maximumSignificantDigits: 3 });

export const scientific = (value) => (value == null ? NONE : value ? value.toExponential(2) : "0");

export function figure(value) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  return size && (size < 1e-3 || size >= 1e9) ? scientific(value) : plain(value);
}

export const tally = (value) => (value > 0 && value < 1 ? figure(value) : grouped(value));
export const shortTally = (value) => (value < 1e5 ? tally(value) : compact(value));
export const plural = (value, noun) => `${tally(value)} ${noun}${value === 1 ? "" : "s"}`;
export const load = (value, unit) => (value == null ? NONE : `${figure(value)} ${unit ?? ""}`.trim());
export const span = (low, high, unit) => (low == null ? NONE : `${figure(low)} to ${load(high, unit)}`);
export const withUnit = (label, unit) => (unit ? `${label} [${unit}]` : label);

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
  if (minutes < 60) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  return `${tally(Math.floor(minutes / 60))} h ${minutes % 60} min`;
}

/** Local time, in the order of ISO 8601, which is how Swedes write it. */
export const moment = (time) => new Date(time).toLocaleString("sv-SE");
