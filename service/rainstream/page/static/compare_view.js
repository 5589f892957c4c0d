// The ticked runs, channels and counts side by side, or all channels that the filter finds, ranked by their damage.

import { pathOf, request, withQuery } from "./api.js";
import { spectra } from "./count_figures.js";
import { find, show } from "./dom.js";
import { duration, figure, load, moment, plural, scientific, tally } from "./format.js";
import { Latest } from "./latest.js";
import { keyOfPick } from "./picks.js";
import { Plot } from "./plot.js";
import { askRating, bySlope, describeRating, isPseudo, remainingLife } from "./rating.js";
import { report, showSummary } from "./summary.js";
import { barColumn, column, linkColumn, switchColumn, Table } from "./table.js";

export const view = find("#compare-view");

const MOST_RANKED = 5000, PLOTTED = 8, AT_ONCE = 4, WARNINGS = 20;

let chosen, compared = {}, reference, referenceKey;

const pathTo = ({ pick: [kind, id, , run] }, tail, query) => withQuery(pathOf(kind, id, tail), { run, ...query });
const rangeOf = ({ min, max }) => (min == null ? null : max - min);
const referTo = (entry) => showComparison(compared, (referenceKey = entry.key));
const damageCell = ({ damage, failure, warnings }) =>
  failure ? ["error", "bad", failure] : [scientific(damage), warnings.length ? "doubtful" : "", warnings.join("\n")];
const table = new Table(find("#compared"), {
  noun: "comparison",
  size: 50,
  keyOf: ({ key }) => key,
  columns: [
    switchColumn("", { type: "radio", title: "Give the damage relative to this one" }, (entry) => [`Relative to ${entry.name}`, entry === reference], referTo),
    linkColumn("Name", ({ name }) => [name], ({ pick: [kind, id] }) => ({ kind, id })),
    column("Duration", (entry) => [duration(entry.duration)], { className: "minor", sortBy: (entry) => entry.duration }),
    column("Range", (entry) => [load(rangeOf(entry), entry.unit)], { className: "minor", sortBy: rangeOf }),
    column("Life left", (entry) => (entry.remaining_seconds == null || entry.pseudo ? ["–", "quiet"] : remainingLife(entry)), { className: "minor" }),
    column("Damage", damageCell, { sortBy: (entry) => entry.damage }),
    column("Relative", (entry) => (isComparable(entry) ? [figure(relative(entry), 3)] : ["other unit", "quiet"])),
    barColumn((entry) => entry.bar),
  ],
});
const plot = new Plot(find("#spectra-plot"));
const latest = new Latest((outcome) => showComparison((compared = outcome)));
const latestSpectra = new Latest(({ value = [], problem }) =>
  plot.show(`${chosen.kind} ${chosen.id}`, () => spectra(value, problem?.message ?? (compared.value && !reference ? "Nothing to compare" : "Loading"))),
);

/** Channels' own curves each take their own unit. One curve for all compares only loads of one unit. */
const isComparable = (entry) => !compared.value.shared || entry.unit === reference.unit || Boolean(entry.failure);
const relative = ({ damage }) => (damage != null && reference.damage ? damage / reference.damage : null);

export async function prepare(wanted) {
  return () => {
    chosen = wanted;
    const { kind, id, picks, rating, slopes } = chosen;
    latest.want([kind, id, kind === "compare" && picks, rating, slopes[0]], 0, (isWanted) => compare(wanted, isWanted));
    table.show();
  };
}

async function eachAtOnce(items, isWanted, work) {
  let next = 0;
  const worker = async () => {
    while (next < items.length && isWanted() && (!view.hidden || latest.forget())) await work(items[next++], next);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
}

const entryOf = (pick, status) => ({ pick, status, key: keyOfPick(pick), name: pick[2], warnings: [] });

async function foundChannels(contains, isWanted) {
  const entries = [];
  let page = {};
  while (page.next !== null && entries.length < MOST_RANKED && isWanted()) {
    page = await request(withQuery("v1/channels", { contains: contains === "*" ? null : contains, after: page.next, limit: 250 }));
    entries.push(...page.items.map((status) => entryOf(["channel", status.id, status.id], status)));
    if (isWanted()) show(table.empty, `Read ${tally(entries.length)} of ${plural(page.total, "channel")}`);
  }
  return { entries, left: page.next ? page.total - entries.length : 0 };
}

async function tickedSources(picks, isWanted) {
  const statuses = new Map(), ids = new Set(picks.filter(([kind]) => kind === "channel").map(([, id]) => id));
  // One that has been deleted says so when it is rated.
  const gone = (problem) => (problem.passing ? Promise.reject(problem) : undefined);
  await eachAtOnce([...ids], isWanted, async (id) => statuses.set(id, await request(pathOf("channel", id)).catch(gone)));
  return { entries: picks.map((pick) => entryOf(pick, pick[0] === "channel" ? statuses.get(pick[1]) : undefined)) };
}

async function compare({ kind, id, picks, rating, slopes }, isWanted) {
  const { entries, left } = await (kind === "rank" ? foundChannels(id, isWanted) : tickedSources(picks, isWanted));
  const shared = rating ?? (entries.every(({ status }) => status?.curve) ? null : bySlope(slopes[0]));
  await eachAtOnce(entries, isWanted, async (entry, number) => {
    const { status, pick } = entry, body = { ...(shared ?? status.curve), by_cell: false };
    try {
      const known = !shared && !pick[3]; // A channel's status has the damage by its own curve.
      const result = known ? status : await request(pathTo(entry, "/damage"), { method: "POST", body });
      Object.assign(entry, result, { name: entry.name, pseudo: isPseudo(body), failure: result.damage_error });
    } catch (problem) {
      if (problem.passing) throw problem;
      entry.failure = problem.message;
    }
    if (isWanted()) show(table.empty, `Rated ${tally(number)} of ${tally(entries.length)}`);
  });
  if (kind === "rank") entries.sort((one, other) => (other.damage ?? -1) - (one.damage ?? -1));
  return { entries: kind === "rank" && shared ? byUnit(entries).flat() : entries, left, shared, time: Date.now() };
}

/** Groups of one unit, the largest group first. */
const byUnit = (entries) => [...Map.groupBy(entries, ({ unit }) => unit).values()].sort((one, other) => other.length - one.length);

function showComparison({ value: { entries = [], left, shared, time } = {}, problem }) {
  reference = entries.find(({ key }) => key === referenceKey) ?? entries.find(({ failure }) => !failure) ?? entries[0];
  const alike = entries.filter((entry) => !entry.failure && isComparable(entry)).sort((one, other) => other.damage - one.damage);
  const mixed = entries.some((entry) => !isComparable(entry));
  for (const entry of entries) entry.bar = isComparable(entry) ? entry.damage / alike[0]?.damage : 0;
  const none = chosen.kind === "rank" ? "No channel was found." : "Tick runs, channels or counts to compare them.";
  table.show(entries, problem?.message ?? (time ? none : "Loading"));
  const doubts = entries.flatMap(({ name, failure, warnings }) => (failure ? [failure] : warnings).map((text) => `${name}: ${text}`));
  const unrated = shared && isPseudo(shared) && entries.some(({ status }) => status?.curve);
  showSummary(view, {
    title: chosen.kind === "compare" ? "Comparison" : chosen.id === "*" ? "All channels by damage" : `Channels with “${chosen.id}” by damage`,
    state: [time ? `as of ${moment(time)}` : "", "quiet"],
    about: [time && `Rated by ${shared ? describeRating(shared) : "each channel's own curve"}`, unrated && "not all of them have a curve of their own"],
    figures: alike.length ? [[mixed ? "Most damage in this unit" : "Most damage", alike[0].name], ["Relative to", reference.name]] : [],
    warnings: [
      left && `Only the first ${tally(MOST_RANKED)} channels are ranked, and ${tally(left)} are left out. Narrow the filter.`,
      ...doubts.slice(0, WARNINGS),
      doubts.length > WARNINGS && `There are ${tally(doubts.length - WARNINGS)} more warnings. Their rows are marked.`,
    ],
    notes: [mixed && `Loads of different units cannot be compared. These figures are for the unit “${reference.unit ?? ""}”; choose a row with another unit to see its figures.`],
    assumptions: entries.find((entry) => entry.assumptions)?.assumptions,
  });
  const others = alike.filter((entry) => entry !== reference && entry.unit === reference.unit);
  const plotted = alike.length && !reference.failure ? [reference, ...others.slice(0, PLOTTED - 1)] : [];
  show(find("#spectra-caption"), plotted.length < alike.length ? `The reference and the ${plotted.length - 1} most damaging others in its unit` : "");
  const spectrumOf = async (entry) => ({ ...(await request(pathTo(entry, "/load-spectrum", { residue: "repeat" }))), name: entry.name });
  latestSpectra.want([plotted.map(({ key }) => key), time], 0, () => Promise.all(plotted.map(spectrumOf)));
  find("#rate-compared").disabled = !reference;
}

find("#rate-compared").onclick = report("open the form", () => askRating({ path: pathTo(reference, "/damage"), unit: reference.unit }));
find("#compare-again").onclick = () => dispatchEvent(new Event("changed"));
