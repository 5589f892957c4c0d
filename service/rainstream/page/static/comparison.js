// Rating many loads side by side: those that are ticked, the channels that a filter finds, or the directions of a set.

import { pathOf, request, withQuery } from "./api.js";
import { direction, plural, tally } from "./format.js";
import { keyOfPick } from "./picks.js";
import { bySlope } from "./rating.js";

const MOST_RANKED = 5000, AT_ONCE = 4, LISTED_WARNINGS = 20;

export const pathTo = ({ pick: [kind, id, , run] }, tail, query) => withQuery(pathOf(kind, id, tail), { run, ...query });
const entryOf = (pick) => ({ pick, key: keyOfPick(pick), name: pick[2], warnings: [] });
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
  const { entries, shared, left } = await (kind === "rank" ? rankChannels(id, rating, fallback, goOn) : ratePicks(picks, rating, fallback, goOn));
  const doubts = entries.flatMap(({ name, damage_error: error, warnings }) => (error ? [error] : warnings).map((text) => `${name}: ${text}`));
  return {
    entries,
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

/** The list of channels has the damage by their own curves. It is given up as soon as one turns out to have none. */
async function rankChannels(contains, shared, fallback, goOn) {
  const items = [];
  let page;
  do {
    const query = { contains: contains === "*" ? null : contains, after: page?.next, limit: 200 };
    page = await (shared ? rate(withQuery("v1/damage", query), shared) : request(withQuery("v1/channels", query)));
    if (!shared && page.items.some(({ curve }) => !curve)) return rankChannels(contains, fallback, fallback, goOn);
    items.push(...page.items);
  } while (page.next && items.length < MOST_RANKED && goOn(`Rated ${tally(items.length)} of ${plural(page.total, "channel")}`));
  const entries = items.map((item) => ({ ...entryOf(["channel", item.id, item.id]), ...item })).sort(byDamage);
  return { entries: shared ? byUnit(entries).flat() : entries, shared, left: page.next ? page.total - items.length : 0 };
}

async function ratePicks(picks, rating, fallback, goOn) {
  const curves = new Map(), ids = new Set(rating ? [] : picks.filter(([kind]) => kind === "channel").map(([, id]) => id));
  await eachAtOnce([...ids], goOn, "Read", async (id) => curves.set(id, (await request(pathOf("channel", id)).catch(asFailure)).curve));
  const shared = picks.every(([kind, id]) => kind === "channel" && curves.get(id)) ? null : fallback, entries = picks.map(entryOf);
  await eachAtOnce(entries, goOn, "Rated", async (entry) => {
    Object.assign(entry, await rate(pathTo(entry, "/damage"), shared ?? curves.get(entry.pick[1])).catch(asFailure));
  });
  return { entries, shared };
}
