// One channel or frozen count.

import { pathOf, request, withQuery } from "./api.js";
import { askDelete, askEdit, askExport, askFreeze, askTiming } from "./count_forms.js";
import { heatMap, loadSpectrum, residue } from "./count_figures.js";
import { find, show } from "./dom.js";
import { askDrive } from "./drive_forms.js";
import { age, duration, figure, load, moment, plural, rate, span, tally } from "./format.js";
import { describeOrigin } from "./origin.js";
import { Plot } from "./plot.js";
import { askCurve, askRating, bySlope, describeRating, isPseudo, ratedFigures } from "./rating.js";
import { showRuns } from "./runs_view.js";
import { selection } from "./selection.js";
import { offer } from "./session.js";
import { report, showSummary } from "./summary.js";

export const view = find("#count-view");

const [matrixPlot, spectrumPlot, residuePlot] = ["matrix", "spectrum", "residue"].map((name) => new Plot(find(`#${name}-plot`)));
let source; // What is on the screen, and so what the buttons act on.
let loaded = {};
let suggested; // The curve of the channel that was last shown, to fill in the form of a count made from it.

/** Fetches what `chosen` needs, and resolves to a function that shows it. */
export async function prepare(chosen) {
  const { kind, id, form, residue: method, colours } = chosen;
  const status = await request(pathOf(kind, id));
  // Even with no curve a count is rated, since that brings its warnings.
  const rating = (kind === "channel" ? status.curve : chosen.rating) ?? bySlope(chosen.slopes[0]);
  const key = JSON.stringify([kind, form, method, rating, { ...status, age: 0, rate: 0, connected: 0 }]);
  if (key !== loaded.key) {
    const get = (tail, query) => request(withQuery(pathOf(kind, id, tail), { residue: method, ...query }));
    const [count, spectrum, whole, rated, origin] = await Promise.all([
      get("/matrix", { form: form === "range_mean" ? form : null }), // With no form it comes in its own, which may be symmetric.
      get("/load-spectrum"),
      method === "keep" && get("/load-spectrum", { residue: "repeat" }),
      request(pathOf(kind, id, "/damage"), { method: "POST", body: { ...rating, by_cell: false } }).catch(asWarning),
      kind === "count" ? describeOrigin(status.origin) : null,
    ]);
    loaded = { key, count, spectrum, whole, rated, origin };
  }
  const current = loaded;
  return () => {
    source = { kind, ...status, rating };
    showSummary(view, summarise(source, current));
    for (const part of view.querySelectorAll("[data-kind]")) part.hidden = part.dataset.kind !== kind;
    for (const button of view.querySelectorAll("[data-scope]")) offer(button);
    if (kind === "channel") {
      suggested = status.curve;
      showRuns(status, current.rated.warnings);
    }
    if (current.drawnIn !== colours) draw(chosen, current);
    current.drawnIn = colours;
  };
}

function asWarning(problem) {
  if (problem.passing) throw problem;
  return { failed: true, warnings: [`The damage cannot be worked out: ${problem.message}`] };
}

function draw({ kind, id, form, colours }, { count, spectrum, whole }) {
  matrixPlot.show(`${kind} ${id} ${form}`, () => heatMap(count, colours));
  spectrumPlot.show(`${kind} ${id}`, () => loadSpectrum(spectrum, whole));
  residuePlot.show(`${kind} ${id}`, () => residue(count));
  show(find("#spectrum-caption"), whole ? "" : find("[data-option=residue]").selectedOptions[0].text);
  show(find("#residue-caption"), plural(count.residue.length, "turning point"));
}

function channelState({ rate, connected }) {
  if (rate) return ["receiving", "state now good"];
  return connected ? ["connected, no samples", "state now warn"] : ["no logger connected", "state now quiet"];
}

function describeGrid({ automatic, lower, upper, classes, unit, min }) {
  if (!automatic) return `${classes} classes, ${span(lower, upper, unit)}`;
  return min === null ? "automatic grid" : `automatic grid, classes of ${load((upper - lower) / classes, unit)}`;
}

function summarise(source, { count, rated, origin }) {
  const { id, unit, clipped, missing, rating } = source, live = source.kind === "channel", pseudo = isPseudo(rating);
  return {
    title: source.name || id,
    state: live ? channelState(source) : [`frozen ${moment(source.created)}`, "quiet"],
    about: [
      !live && `Count ${id}`,
      source.combine && Object.entries(source.combine).map(([id, factor]) => `${figure(factor)} × ${id}`).join(" + "),
      describeGrid(count),
      source.gate && `gate ${load(source.gate, unit)}`,
      source.sample_rate && `sampled at ${figure(source.sample_rate)} Hz`,
      source.window && `windows of ${duration(source.window)}`,
      source.stream && `stream ${source.stream}`,
      !pseudo && describeRating(rating),
    ],
    origin,
    figures: [
      ...(pseudo ? [["Damage", "no S-N curve", "quiet"]] : rated.failed ? [] : ratedFigures(rated, !live || !rated.duration)),
      source.duration != null && ["Duration", duration(source.duration)],
      ["Samples", tally(source.samples)],
      ["Loops", tally(source.loops)],
      ["Extremes", span(source.min, source.max, unit)],
      (clipped || !count.automatic) && ["Clipped", tally(clipped), clipped ? "bad" : ""],
      missing && ["Missing", tally(missing), "warn"],
      source.connected && ["Rate", rate(source.rate), "now"],
      live && ["Age", age(source.age), "now"],
    ],
    warnings: [source.not_fed, ...rated.warnings],
    notes: source.notes,
    assumptions: rated.assumptions,
  };
}

find("#set-curve").onclick = report("open the form", () => askCurve(source));
find("#rate").onclick = report("open the form", () => askRating({ path: pathOf("count", source.id, "/damage"), unit: source.unit, suggested }));
find("#set-timing").onclick = () => askTiming(source);
find("#freeze").onclick = () => askFreeze(source);
find("#edit").onclick = () => askEdit(source, source.rating);
find("#delete").onclick = () => askDelete(source);
find("#export").onclick = () => askExport(source, selection());
find("#make-drive").onclick = () => askDrive(source);
