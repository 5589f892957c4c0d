// What a damage is worked out with: a channel's curve, a curve that lives only in the page's address, or a slope alone.

import { pathOf, request } from "./api.js";
import { find } from "./dom.js";
import { ask, refusal } from "./form.js";
import { figure, life, scientific, shortTally } from "./format.js";
import { select, selection } from "./selection.js";

export const RESIDUE = {
  name: "residue",
  label: "Residue method",
  options: Object.fromEntries([...find("[data-option=residue]").options].map(({ value, text }) => [value, text])),
};
const KINDS = { amplitude: "My own, in amplitudes", range: "My own, in ranges", standard: "A standard curve, in ranges and MPa" };
const MINER = { "": "Own slope, or no knee", elementary: "Elementary", original: "Original", haibach: "Haibach" };
const MEAN_STRESS = {
  "": "None",
  goodman: "Goodman",
  goodman_magnitude: "Goodman, by the mean's magnitude",
  gerber: "Gerber",
  soderberg: "Soderberg",
  swt: "Smith–Watson–Topper",
  walker: "Walker",
  fkm: "FKM",
};

/** The pseudo-damage Σ cycles · range^slope. It ranks loads of one unit, and says nothing about a life. */
export const bySlope = (slope) => ({ curve: { range: 1, cycles: 1, slope } });

export function isPseudo({ curve }) {
  return curve.range === 1 && curve.cycles === 1;
}

export function describeRating(rating) {
  const { curve, stress_factor: factor, prior_damage: prior, mean_stress: correction, residue = "repeat" } = rating;
  const point = `${curve.range ? "range" : "amplitude"} ${figure(curve.range ?? curve.amplitude)}`;
  const line = `S-N ${point} at ${shortTally(curve.cycles)} cycles, slope ${figure(curve.slope)}`;
  return [
    isPseudo(rating) ? `pseudo-damage at a slope of ${figure(curve.slope)}` : curve.standard ? `${curve.standard} (ranges, MPa)` : line,
    factor && `stress factor ${figure(factor)}`,
    prior && `prior damage ${figure(prior)}`,
    correction && `mean stress: ${MEAN_STRESS[correction.method]}`,
    `residue: ${residue}`,
  ].filter(Boolean).join(", ");
}

/** The service answers null both for an unknown life and for an infinite one. */
export function remainingLife({ damage, duration, remaining_seconds: seconds }) {
  if (seconds != null) return seconds > 0 ? [life(seconds)] : ["used up", "bad"];
  if (duration && damage === 0) return ["unlimited"];
  return [duration === null ? "needs a sample rate" : "–", "quiet"];
}

export function ratedFigures(result, withRepeats) {
  const { damage, damage_lower: lower, damage_upper: upper, repeats_to_failure: repeats } = result;
  return [
    ["Damage", scientific(damage), damage >= 1 ? "bad" : ""],
    ["Its bounds", `${scientific(lower)} to ${upper === null ? "∞" : scientific(upper)}`],
    ["Remaining life", ...remainingLife(result)],
    withRepeats && ["Repeats to failure", repeats === null ? "unlimited" : figure(Number(repeats.toPrecision(3)))],
  ];
}

async function askForCurve({ title, text, unit, present, actions }) {
  const standards = (await request("v1/curves")).items.map(({ standard }) => [standard, standard]);
  const is = (...kinds) => (inputs) => kinds.includes(inputs.kind.value), own = is("amplitude", "range");
  const using = (...methods) => (inputs) => methods.includes(inputs["mean_stress.method"].value);
  const fields = [
    { name: "kind", label: "Curve", options: KINDS, wide: true },
    { name: "curve.standard", label: "Standard and detail", options: { "": "", ...Object.fromEntries(standards) }, required: true, when: is("standard"), wide: true },
    { name: "curve.amplitude", label: "Amplitude", required: true, hint: "half the range", when: is("amplitude") },
    { name: "curve.range", label: "Range", required: true, hint: "peak to peak", when: is("range") },
    { name: "curve.cycles", label: "Cycles to failure there", required: true, hint: "such as 2e6", when: own },
    { name: "curve.slope", label: "Slope k", required: true, hint: "such as 5", when: own },
    { name: "curve.cutoff_amplitude", label: "No damage below the amplitude", hint: "0", when: is("amplitude") },
    { name: "curve.cutoff_range", label: "No damage below the range", hint: "0", when: is("range") },
    { name: "curve.miner", label: "Miner's rule below the knee", options: MINER, when: own },
    { name: "curve.knee_cycles", label: "Cycles at the knee", hint: "those above", when: own },
    { name: "curve.slope_below_knee", label: "Slope below the knee", when: (inputs) => own(inputs) && !inputs["curve.miner"].value },
    { name: "stress_factor", label: "Stress factor", hint: `the stress that ${unit ? `1 ${unit}` : "a load of 1"} gives; 1 if empty` },
    { name: "prior_damage", label: "Prior damage", hint: "0 for a new part" },
    RESIDUE,
    { name: "mean_stress.method", label: "Mean-stress correction", options: MEAN_STRESS },
    { name: "mean_stress.ultimate_strength", label: "Ultimate strength", when: using("goodman", "goodman_magnitude", "gerber") },
    { name: "mean_stress.yield_strength", label: "Yield strength", when: using("soderberg") },
    { name: "mean_stress.gamma", label: "Walker's exponent", when: using("walker") },
    { name: "mean_stress.sensitivity", label: "Sensitivity M", when: using("fkm") },
  ];
  const values = { residue: "repeat", ...present, kind: Object.keys(KINDS).find((kind) => present?.curve[kind]) };
  if (values.curve) {
    // A curve that was stored through the API may give its point as a range and its cut-off as an amplitude.
    const cutoff = values.curve.cutoff_amplitude || values.curve.cutoff_range / 2 || null;
    values.curve = { ...values.curve, cutoff_amplitude: cutoff, cutoff_range: cutoff && 2 * cutoff };
  }
  const withoutKind = (action) => (read) => action(() => ({ ...read(), kind: undefined }));
  ask({
    title,
    text: `${text} A curve and its strengths are in the unit of the stress: the load times the stress factor.`,
    fields,
    values,
    actions: Object.fromEntries(Object.entries(actions).map(([label, action]) => [label, withoutKind(action)])),
  });
}

export function askCurve({ id, unit, curve: present }) {
  const path = pathOf("channel", id, "/curve");
  return askForCurve({
    title: `S-N curve of ${id}`,
    text: "The channel's damage follows from this curve, for everyone who uses the service.",
    unit,
    present,
    actions: {
      Save: (read) => request(path, { method: "PUT", body: read() }),
      ...(present && { "Remove curve": () => request(path, { method: "DELETE" }) }),
    },
  });
}

/** The curve is tried on `path` first, so that a mistake shows in the form. */
export function askRating({ path, unit, suggested }) {
  const { rating } = selection();
  return askForCurve({
    title: "Rate with an S-N curve",
    text: "The page keeps this curve in its address, and rates frozen counts and comparisons with it.",
    unit,
    present: rating ?? suggested,
    actions: {
      async Rate(read) {
        await request(path, { method: "POST", body: { ...read(), by_cell: false } });
        select({ rating: read() });
      },
      ...(rating && { "Remove curve": () => select({ rating: null }) }),
    },
  });
}

export function askSlopes() {
  ask({
    title: "Slopes",
    text: "The history has an equivalent range for each slope. Where there is no S-N curve, the first gives a pseudo-damage.",
    fields: [{ name: "slopes", label: "Slopes, with spaces between", type: "text", value: selection().slopes.join(" "), required: true, wide: true }],
    actions: {
      Apply(read) {
        const slopes = read().slopes.split(/\s+/).map(Number);
        if (slopes.length > 8 || !slopes.every((slope) => slope > 0 && slope <= 100)) {
          throw refusal("slopes", "Write up to 8 numbers above 0 and up to 100, such as 3 5 8.5.");
        }
        select({ slopes });
      },
    },
  });
}
