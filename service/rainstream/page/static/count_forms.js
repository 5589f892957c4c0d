// Setting a channel's S-N curve, freezing its count, and exporting a count.

import { pathOf, request, withQuery } from "./api.js";
import { find } from "./dom.js";
import { saveSmall } from "./download.js";
import { ask } from "./form.js";
import { withUnit } from "./format.js";
import { select } from "./selection.js";

const RESIDUE = {
  name: "residue",
  label: "Residue method",
  options: Object.fromEntries([...find("[data-option=residue]").options].map(({ value, text }) => [value, text])),
};
const MINER = { "": "Own slope, or no knee", elementary: "Elementary", original: "Original", haibach: "Haibach" };
const MEAN_STRESS = { "": "None", goodman: "Goodman", gerber: "Gerber", swt: "Smith–Watson–Topper", fkm: "FKM" };

export function askCurve({ id, unit, curve: stored }) {
  const path = pathOf("channel", id, "/curve");
  const using = (...methods) => (inputs) => methods.includes(inputs["mean_stress.method"].value);
  const fields = [
    { name: "curve.amplitude", label: withUnit("Amplitude", unit), required: true, hint: "half the range" },
    { name: "curve.cycles", label: "Cycles to failure there", required: true, hint: "such as 2e6" },
    { name: "curve.slope", label: "Slope k", required: true, hint: "such as 5" },
    { name: "curve.cutoff_amplitude", label: withUnit("No damage below", unit), hint: "0" },
    { name: "curve.miner", label: "Miner's rule below the knee", options: MINER },
    { name: "curve.knee_cycles", label: "Cycles at the knee", hint: "those above" },
    { name: "curve.slope_below_knee", label: "Slope below the knee", when: (inputs) => !inputs["curve.miner"].value },
    RESIDUE,
    { name: "mean_stress.method", label: "Mean-stress correction", options: MEAN_STRESS },
    { name: "mean_stress.ultimate_strength", label: withUnit("Ultimate strength", unit), when: using("goodman", "gerber") },
    { name: "mean_stress.sensitivity", label: "Sensitivity M", when: using("fkm") },
  ];
  const present = (name) => name.split(".").reduce((part, key) => part?.[key], stored ?? { residue: "repeat" });
  ask({
    title: `S-N curve of ${id}`,
    text: "The channel's damage follows from this curve, for everyone who uses the service.",
    fields: fields.map((field) => ({ ...field, value: present(field.name) })),
    actions: {
      Save: (read) => request(path, { method: "PUT", body: read() }),
      ...(stored && { "Remove curve": () => request(path, { method: "DELETE" }) }),
    },
  });
}

export function askFreeze({ id }) {
  ask({
    title: `Freeze ${id}`,
    text: "This keeps a copy of the count as it is now. The channel goes on counting.",
    fields: [{ name: "name", label: "Name", type: "text", hint: id, wide: true }],
    actions: {
      async Freeze(read) {
        const count = await request("v1/counts", { method: "POST", body: { channel: id, ...read() } });
        select({ kind: "count", id: count.id });
      },
    },
  });
}

export function askExport({ kind, id, name, form: own }, { form, residue }) {
  const forms = { ...(own !== "symmetric" && { from_to: "From–to" }), symmetric: "Symmetric", range_mean: "Range–mean" };
  ask({
    title: `Export ${name || id}`,
    text: "CSV and JSON hold the grid, the matrix and the residue.",
    fields: [
      { name: "format", label: "Format", options: { csv: "CSV", json: "JSON", png: "PNG picture" }, wide: true },
      { name: "form", label: "Form", options: forms, value: form in forms ? form : own },
      { ...RESIDUE, value: residue },
    ],
    actions: { Export: (read) => saveSmall(withQuery(pathOf(kind, id, "/matrix"), read()), `${id}.${read().format}`) },
  });
}
