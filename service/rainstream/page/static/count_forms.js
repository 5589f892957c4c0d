// Giving a channel a rate and a window, and freezing, editing, exporting and deleting counts.

import { pathOf, request, withQuery } from "./api.js";
import { saveSmall } from "./download.js";
import { ask, pair, refusal } from "./form.js";
import { duration, span, withUnit } from "./format.js";
import { bySlope, describeRating, isPseudo, RESIDUE } from "./rating.js";
import { select, selection } from "./selection.js";

export function askTiming(channel) {
  ask({
    title: `Rate and window of ${channel.id}`,
    text: "A sample rate gives the channel a duration, and so a remaining life. With a window, it keeps a count for every such stretch of the samples that come from now on.",
    fields: [
      { name: "sample_rate", label: "Sample rate [Hz]", hint: "each stream's own" },
      { name: "window", label: "Window [s]", hint: "none; ten minutes are 600" },
    ],
    values: channel,
    actions: {
      Save: (read) => request(pathOf("channel", channel.id), { method: "PATCH", body: { sample_rate: null, window: null, ...read() } }),
    },
  });
}

async function derive({ kind, id }, edit) {
  const count = await request("v1/counts", { method: "POST", body: { [kind]: id, ...edit }, patient: true });
  select({ kind: "count", id: count.id });
}

export function askFreeze(channel) {
  ask({
    title: `Freeze ${channel.id}`,
    text: "This keeps a copy of the count as it is now, without its excluded runs. The channel goes on counting.",
    fields: [{ name: "name", label: "Name", type: "text", hint: channel.id, wide: true }],
    actions: { Freeze: (read) => derive(channel, read()) },
  });
}

export function askEdit(source, rating) {
  const { id, name, unit, min, max, duration: seconds } = source;
  const edits = {
    repeat: "Repeat a number of times",
    ...(seconds && { hours: "Repeat up to a design life" }),
    extrapolate: "Extrapolate to a longer life, with rarer and larger loops",
    below: "Omit the loops below a range",
    keep: "Omit small loops, keeping a share of the damage",
    scale: "Scale",
  };
  const curves = { ...(!isPseudo(rating) && { curve: describeRating(rating) }), slope: "A slope alone" };
  const of = (edit, ...fields) => fields.map((field) => ({ required: true, when: (inputs) => inputs.edit.value === edit, ...field }));
  const measured = min == null ? "" : `measured: ${span(min, max)}`;
  ask({
    title: `Edit ${name || id}`,
    text: "The result is a new frozen count. This one stays as it is.",
    fields: [
      { name: "edit", label: "Edit", options: edits, wide: true },
      ...of("repeat", { name: "repeat", label: "Times" }),
      ...of("hours", { name: "hours", label: "Design life [h]", hint: `one pass: ${duration(seconds)}` }),
      ...of(
        "extrapolate",
        { name: "extrapolate.factor", label: "Times as long" },
        { name: "extrapolate.seed", label: "Seed", type: "text", hint: "0", required: false },
        { name: "extrapolate.load_limits.0", label: withUnit("Lowest possible load", unit), hint: measured },
        { name: "extrapolate.load_limits.1", label: withUnit("Highest possible load", unit), hint: measured },
      ),
      ...of("below", { name: "omit.below_range", label: withUnit("Smallest range to keep", unit) }),
      ...of("keep", { name: "keep", label: "Damage to keep [%]", value: 99 }, { name: "by", label: "Judged by", options: curves }),
      { name: "slope", label: "Slope k", value: selection().slopes[0], required: true, when: ({ edit, by }) => edit.value === "keep" && by.value === "slope" },
      ...of(
        "scale",
        { name: "scale.factor", label: "Factor" },
        { name: "scale.bias", label: "Then add", hint: "0", required: false },
        { name: "scale.unit", label: "New unit", type: "text", hint: unit ?? "", required: false },
      ),
      { name: "name", label: "Name", type: "text", hint: "says what was done", wide: true },
    ],
    actions: {
      "Make count"(read) {
        const { edit, hours, keep, by, slope, ...body } = read();
        if (edit === "hours") {
          if (!(hours > 0)) throw refusal("hours", "Must be above 0.");
          body.repeat = Math.ceil(((3600 * hours) / seconds) * (1 - 1e-12)); // Rounding must not add a pass.
        } else if (edit === "keep") {
          if (!(keep > 0 && keep <= 100)) throw refusal("keep", "Must be above 0 and at most 100.");
          const { curve, mean_stress, stress_factor } = by === "slope" ? bySlope(slope) : rating;
          body.omit = { keep_damage: keep / 100, curve, mean_stress, stress_factor };
        } else if (edit === "extrapolate") body.extrapolate.load_limits = pair(body.extrapolate.load_limits);
        return derive(source, body);
      },
    },
  });
}

export function askDelete({ id, name }) {
  ask({
    title: `Delete ${name || id}?`,
    text: "This cannot be undone. Counts and drives that were made from it stay.",
    actions: {
      async "Delete for good"() {
        await request(pathOf("count", id), { method: "DELETE" });
        select({ kind: null, picks: selection().picks.filter((pick) => pick[1] !== id) });
      },
    },
    danger: true,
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
