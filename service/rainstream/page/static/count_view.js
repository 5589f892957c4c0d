// One channel or frozen count.

import { pathOf, request, withQuery } from "./api.js";
import { askCurve, askExport, askFreeze } from "./count_forms.js";
import { heatMap, loadSpectrum, residue } from "./count_figures.js";
import { find, show } from "./dom.js";
import { askDrive } from "./drive_forms.js";
import { age, figure, load, moment, plural, rate, scientific, shortTally, span, tally } from "./format.js";
import { Plot } from "./plot.js";
import { select, selection } from "./selection.js";
import { offer } from "./session.js";
import { showSummary } from "./summary.js";

export const view = find("#count-view");

const choices = view.querySelectorAll("[data-option]");
const [matrixPlot, spectrumPlot, residuePlot] = [...view.querySelectorAll(".plot")].map((node) => new Plot(node));
let source; // What is on the screen, and so what the buttons act on.
let loaded = {};

/** Fetches what `chosen` needs, and resolves to a function that shows it. */
export async function prepare(chosen) {
  const { kind, id, form, residue: method, colours } = chosen;
  const status = await request(pathOf(kind, id));
  const { samples, loops, offset, stream, grid, unit, min, max } = status;
  const key = JSON.stringify([kind, id, form, method, samples, loops, offset, stream, grid, unit, min, max]);
  if (key !== loaded.key) {
    const get = (tail, query) => request(withQuery(pathOf(kind, id, tail), { residue: method, ...query }));
    // With no form a count comes in its own, which may be symmetric.
    const matrix = get("/matrix", { form: form === "range_mean" ? form : null });
    const [count, spectrum] = await Promise.all([matrix, get("/load-spectrum")]);
    loaded = { key, count, spectrum };
  }
  return () => {
    source = { kind, ...status };
    for (const choice of choices) {
      if (choice.value !== chosen[choice.dataset.option]) choice.value = chosen[choice.dataset.option];
    }
    showSummary(view, summarise(source));
    find("#set-curve").hidden = find("#freeze").hidden = kind !== "channel";
    for (const button of view.querySelectorAll("[data-scope]")) offer(button);
    if (loaded.drawnIn !== colours) draw(chosen, loaded);
    loaded.drawnIn = colours;
  };
}

function draw({ kind, id, form, colours }, { count, spectrum }) {
  matrixPlot.show(`${kind} ${id} ${form}`, () => heatMap(count, colours));
  spectrumPlot.show(`${kind} ${id}`, () => loadSpectrum(spectrum));
  residuePlot.show(`${kind} ${id}`, () => residue(count));
  show(find("#spectrum-caption"), find("[data-option=residue]").selectedOptions[0].text);
  show(find("#residue-caption"), plural(count.residue.length, "turning point"));
}

function channelState({ rate, connected }) {
  if (rate) return ["receiving", "state now good"];
  return connected ? ["connected, no samples", "state now warn"] : ["no logger connected", "state now quiet"];
}

function summarise(source) {
  const { id, unit, clipped, missing, damage } = source, live = source.kind === "channel";
  const { lower, upper, classes } = source.grid ?? source, curve = source.curve?.curve;
  const clipping =
    `Clipped: ${plural(clipped, "sample")} lay beyond the grid of ${span(lower, upper, unit)}. ` +
    "The largest loops and the damage are too small.";
  return {
    title: source.name || id,
    state: live ? channelState(source) : [`frozen ${moment(source.created)}`, "quiet"],
    about: [
      !live && `Count ${id}`,
      `${classes} classes, ${span(lower, upper, unit)}`,
      source.gate != null && `gate ${load(source.gate, unit)}`,
      source.stream && `stream ${source.stream}`,
      curve && `S-N ${load(curve.amplitude, unit)} at ${shortTally(curve.cycles)} cycles, slope ${figure(curve.slope)}`,
      curve && `damage with residue: ${source.curve.residue}`,
    ],
    figures: [
      live && ["Rate", rate(source.rate), "now"],
      ["Samples", tally(source.samples)],
      ["Loops", tally(source.loops)],
      ["Extremes", span(source.min, source.max, unit)],
      ["Clipped", tally(clipped), clipped ? "bad" : ""],
      ["Missing", tally(missing), missing ? "warn" : ""],
      curve && ["Damage", scientific(damage), damage >= 1 ? "bad" : ""],
      live && !curve && ["Damage", "no S-N curve", "quiet"],
      live && ["Age", age(source.age), "now"],
    ],
    notes: [
      clipped && [clipping, "bad"],
      source.damage_error && [`The damage cannot be worked out: ${source.damage_error}`, "bad"],
      ...(source.notes ?? []).map((note) => [note, "warn"]),
    ],
  };
}

for (const choice of choices) choice.onchange = () => select({ [choice.dataset.option]: choice.value });
find("#set-curve").onclick = () => askCurve(source);
find("#freeze").onclick = () => askFreeze(source);
find("#export").onclick = () => askExport(source, selection());
find("#make-drive").onclick = () => askDrive(source);
