// Rating many loads side by side: those that are ticked, the channels that a filter finds, or the directions of a set.

import { pathOf, request, withQuery } from "./api.js";
import { direction, plural, tally } from "./format.js";
import { keyOfPick } from "./picks.js";
import { bySlope } from "./rating.js";

const MOST_RANKED = 5000, AT_ONCE = 4, LISTED_WARNINGS = 20;

export const pathTo = ({ pick: [kind, id, , run] }, tail, query) => withQuery(pathOf(kind, id, tail), { run, ...query });
const entryOf = (pick, status) => ({ pick, status, key: keyOfPick(pick), name: pick[2], warnings: [] });
const rate = (path, rating) => request(path, { method: "POST", body: { ...rating, by_cell: false }, patient: true });

/** Groups of one unit, the largest group first. */
const byUnit = (entries) => [...Map.groupBy(entries, ({ unit }) => unit).values()].sort((one, other) => other.length - one.length);

/**
 * Resolves to `{entries, shared, warnings, assumptions, set, time}`. `shared` is the curve of all entries, or null if each
 * has its own. `goOn(text)` shows the progress, and tells whether the result is still wanted.
 */
export async function compare({ kind, id, picks, rating, slopes }, goOn) {
  const fallback = rating ?? bySlope(slopes[0]);
  if (kind === "set") {
    const set = await rate(pathOf("set", id, "/damage"), fallback);
    const entries = set.items.map((item) => ({ ...entryOf(["channel", item.channel, direction(item)]), ...item, unit: set.unit }));
    return { ...set, set, entries: entries.sort(byDamage), shared: fallback, time: Date.now() };
  }
  const { entries, left } = await (kind === "rank" ? foundChannels(id, goOn) : tickedSources(picks, goOn));
  const shared = !rating && entries.every(({ status }) => status?.curve) ? null : fallback;
  await eachAtOnce(entries, goOn, "Rated", async (entry) => {
    const known = !shared && !entry.pick[3]; // A channel's status has the damage by its own curve.
    const result = known ? entry.status : await rate(pathTo(entry, "/damage"), shared ?? entry.status.curve).catch(asFailure);
    Object.assign(entry, result);
  });
  if (kind === "rank") entries.sort(byDamage);
  const doubts = entries.flatMap(({ name, damage_error: error, warnings }) => (error ? [error] : warnings).map((text) => `${name}: ${text}`));
  return {
    entries: kind === "rank" && shared ? byUnit(entries).flat() : entries,
    shared,
    warnings: [
      left && `Only the first ${tally(MOST_RANKED)} channels are ranked, and ${tally(left)} are left out. Narrow the filter.`,
      ...doubts.slice(0, LISTED_WARNINGS),
      doubts.length > LISTED_WARNINGS && `There are ${tally(doubts.length - LISTED_WARNINGS)} more warnings. Their rows are marked.`,
    ],
    assumptions: entries.find((entry) => entry.assumptions)?.assumptions,
    time: Date.now(),
  };
}

export const byDamage = (one, other) => (other.damage ?? -1) - (one.damage ?? -1);

/** One load that cannot be rated, such as a deleted count, does not spoil the others. */
function asFailure(problem) {
  if (problem.passing) throw problem;
  return { damage_error: problem.message };
}

async function eachAtOnce(items, goOn, verb, work) {
  let next = 0;
  const worker = async () => {
    while (next < items.length && goOn(`${verb} ${tally(next)} of ${tally(items.length)}`)) await work(items[next++]);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
}

async function foundChannels(contains, goOn) {
  const entries = [];
  let page;
  do {
    page = await request(withQuery("v1/channels", { contains: contains === "*" ? null : contains, after: page?.next, limit: 250 }));
    entries.push(...page.items.map((status) => entryOf(["channel", status.id, status.id], status)));
  } while (page.next && entries.length < MOST_RANKED && goOn(`Read ${tally(entries.length)} of ${plural(page.total, "channel")}`));
  return { entries, left: page.next ? page.total - entries.length : 0 };
}

async function tickedSources(picks, goOn) {
  const statuses = new Map(), ids = new Set(picks.filter(([kind]) => kind === "channel").map(([, id]) => id));
  await eachAtOnce([...ids], goOn, "Read", async (id) => statuses.set(id, await request(pathOf("channel", id)).catch(asFailure)));
  return { entries: picks.map((pick) => entryOf(pick, pick[0] === "channel" ? statuses.get(pick[1]) : undefined)) };
}
