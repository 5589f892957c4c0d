// A comparison, a ranking of channels or a set: the damage of each row relative to one of them, and their spectra.

import { request } from "./api.js";
import { byDamage, compare, pathTo } from "./comparison.js";
import { spectra } from "./count_figures.js";
import { find, show } from "./dom.js";
import { direction, duration, figure, load, moment } from "./format.js";
import { Latest } from "./latest.js";
import { damageCell } from "./lists.js";
import { Plot } from "./plot.js";
import { polarFigure } from "./polar_figure.js";
import { askRating, describeRating, isPseudo, ratedFigures, remainingLife } from "./rating.js";
import { selection } from "./selection.js";
import { report, showSummary } from "./summary.js";
import { barColumn, column, linkColumn, switchColumn, Table } from "./table.js";

export const view = find("#compare-view");

const PLOTTED = 8;

let chosen, compared = {}, reference, referenceKey;

const rangeOf = ({ min, max }) => (min == null ? null : max - min);
const isRated = ({ damage_error: error }) => !error;
/** Channels' own curves each take their own unit. One curve for all compares only loads of one unit. */
const isComparable = (entry) => !compared.value.shared || entry.unit === reference.unit || !isRated(entry);
const hasLife = ({ shared }) => !shared || !isPseudo(shared);
const relative = ({ damage }) => (damage != null && reference.damage ? damage / reference.damage : null);

const table = new Table(find("#compared"), {
  noun: "row",
  size: 50,
  keyOf: ({ key }) => key,
  columns: [
    switchColumn("", { type: "radio", title: "Give the damage relative to this one" }, (entry) => [`Relative to ${entry.name}`, entry === reference], referTo),
    linkColumn("Name", ({ name }) => [name], ({ pick: [kind, id] }) => ({ kind, id })),
    column("Duration", (entry) => [duration(entry.duration)], { className: "minor", sortBy: (entry) => entry.duration }),
    column("Range", (entry) => [load(rangeOf(entry), entry.unit)], { className: "minor", sortBy: rangeOf }),
    column("Life left", (entry) => (hasLife(compared.value) && entry.duration ? remainingLife(entry) : ["–", "quiet"]), { className: "minor" }),
    column("Damage", (entry) => damageCell(entry, hasLife(compared.value)), { sortBy: (entry) => entry.damage }),
    column("Relative", (entry) => (isComparable(entry) ? [figure(relative(entry), 3)] : ["other unit", "quiet"])),
    barColumn((entry) => entry.bar),
  ],
});
const spectraPlot = new Plot(find("#spectra-plot")), polarPlot = new Plot(find("#polar-plot"));
const latest = new Latest((outcome) => showComparison((compared = outcome)));
const latestSpectra = new Latest(({ value, problem }) =>
  spectraPlot.show(`${chosen.kind} ${chosen.id}`, () => spectra(value ?? [], problem?.message ?? (value && compared.value ? "No cycles" : "Loading"))),
);

/** The rows load beside the rounds of polling, so there is nothing to wait for here. */
export async function prepare(wanted) {
  const { kind, id, picks, rating, slopes } = wanted;
  const goOn = (isWanted) => (text) => isWanted() && (show(table.empty, text), true);
  return () => {
    chosen = wanted;
    latest.want([kind, id, kind === "compare" && picks, rating, slopes[0]], 0, (isWanted) => compare(wanted, goOn(isWanted)));
    table.show();
  };
}

function referTo({ key }) {
  referenceKey = key;
  showComparison(compared);
}

function titleOf({ kind, id }) {
  if (kind === "rank") return id === "*" ? "All channels by damage" : `Channels with “${id}” by damage`;
  return kind === "set" ? id : "Comparison";
}

function setFigures({ critical, ties, items }, life) {
  const equals = ties.length > 3 ? `${ties.length} others` : items.filter(({ label }) => ties.includes(label)).map(direction).join("; ");
  return critical ? [["Critical direction", direction(critical)], equals && ["As damaging", equals], ...(life ? ratedFigures(critical) : [])] : [];
}

function showComparison({ value = {}, problem }) {
  const { entries = [], shared, set, time, warnings, assumptions } = value;
  reference = entries.find(({ key }) => key === referenceKey) ?? entries.find(isRated) ?? entries[0];
  const alike = entries.filter((entry) => isRated(entry) && isComparable(entry)).sort(byDamage), mixed = !entries.every(isComparable);
  for (const entry of entries) entry.bar = isComparable(entry) ? entry.damage / alike[0]?.damage : 0;
  const none = chosen.kind === "rank" ? "No channel was found." : "Tick runs, channels or counts to compare them.";
  table.show(entries, problem ? "" : time ? none : "Loading");
  const most = alike[0]?.damage && [mixed ? "Most damage in this unit" : "Most damage", alike[0].name];
  const unrated = shared && isPseudo(shared) && !set;
  showSummary(view, {
    title: titleOf(chosen),
    state: [time ? `as of ${moment(time)}` : "", "quiet"],
    about: [time && `Rated by ${shared ? describeRating(shared) : "each channel's own curve"}`, unrated && "not every row has a curve of its own"],
    figures: set ? setFigures(set, hasLife(value)) : [most, reference && ["Relative to", reference.name]],
    warnings: problem ? [problem.message] : warnings,
    notes: [mixed && `Loads of different units cannot be compared. These figures are for the unit “${reference.unit ?? ""}”; choose a row with another unit to see its figures.`],
    assumptions,
  });
  find("#polar").hidden = !set;
  if (set) polarPlot.show(chosen.id, () => polarFigure(set));
  showSpectra(alike, time);
  find("#rate-compared").disabled = !reference;
}

function showSpectra(alike, time) {
  const others = alike.filter((entry) => entry !== reference && entry.unit === reference.unit);
  const plotted = alike.includes(reference) ? [reference, ...others.slice(0, PLOTTED - 1)] : [];
  show(find("#spectra-caption"), plotted.length && plotted.length < alike.length ? `The chosen row, and the ${plotted.length - 1} most damaging others in its unit` : "");
  const spectrumOf = async (entry) => ({ ...(await request(pathTo(entry, "/load-spectrum", { residue: "repeat" }))), name: entry.name });
  latestSpectra.want([plotted.map(({ key }) => key), time], 0, () => Promise.all(plotted.map(spectrumOf)));
}

// Leaving ends the work, and coming back brings new figures.
addEventListener("hashchange", () => selection().kind === chosen?.kind || latest.forget());
find("#rate-compared").onclick = report("open the form", () => askRating({ path: pathTo(reference, "/damage"), unit: reference.unit }));
find("#compare-again").onclick = () => dispatchEvent(new Event("changed"));
