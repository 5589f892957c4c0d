// Where a count or a drive came from, in words and with links to its sources.

import { pathOf, request } from "./api.js";
import { element } from "./dom.js";
import { figure, life, moment, span, tally } from "./format.js";
import { linkTo } from "./selection.js";

const LISTED = 12;
// For each operation: a word for lists, and the words that come before its sources.
const OPERATIONS = {
  freeze: () => ["frozen", "Frozen from"],
  import: () => ["imported", "Imported"],
  superpose: () => ["superposed", "Superposed from"],
  join: () => ["joined", "Joined from"],
  drive: () => ["drive", "Made from"],
  spectral: ({ duration }) => ["spectrum", `The expected count of a spectrum, for ${life(duration)}`],
  repeat: ({ repeat }) => ["repeated", `Repeated ${tally(repeat)} times from`],
  regrid: ({ regrid }) => ["new grid", `Moved to ${regrid.classes} classes from`],
  scale: ({ scale }) => ["scaled", `Scaled by ${figure(scale.factor ?? scale)}${scale.bias ? ` and shifted by ${figure(scale.bias)}` : ""} from`],
  omit: ({ omit, dropped }) => [
    "omission",
    `${tally(dropped)} loops omitted, ${omit.curve ? `keeping ${figure(100 * omit.keep_damage)} % of the damage` : `with ranges below ${figure(omit.below_range)}`}, from`,
  ],
  extrapolate: ({ extrapolate: { factor, load_limits: limits, seed } }) => [
    "extrapolated",
    `Extrapolated × ${figure(factor)} within ${span(...limits)}, with the seed ${seed}, from`,
  ],
};

function wordsOf(origin) {
  const name = origin?.operation ?? "unknown";
  return OPERATIONS[name]?.(origin) ?? [name, `Origin: ${name}`];
}

export const operationOf = (origin) => wordsOf(origin)[0];

async function nameOf({ channel, count }) {
  if (channel) return channel;
  return request(pathOf("count", count)).then(
    ({ name }) => name || count,
    (problem) => (problem.status === 404 ? `a deleted count, ${count}` : count),
  );
}

/** Resolves to a function that makes the text and the links. */
export async function describeOrigin(origin) {
  const sources = origin?.superpose ?? origin?.join ?? (origin?.channel || origin?.count ? [origin] : []);
  const listed = sources.slice(0, LISTED), names = await Promise.all(listed.map(nameOf));
  const describe = ({ channel, count, run, since, until, weight }, index) => [
    index ? ", " : " ",
    element("a", { href: linkTo({ kind: channel ? "channel" : "count", id: channel ?? count }) }, names[index]),
    run ? ` (${run.length > 3 ? `${run.length} runs` : run.join(", ")})` : "",
    since ? ` since ${moment(since)}` : "",
    until ? ` until ${moment(until)}` : "",
    weight === undefined ? "" : ` × ${figure(weight)}`,
  ];
  const rest = sources.length > LISTED ? ` and ${sources.length - LISTED} more` : "";
  return () => [wordsOf(origin)[1], ...listed.flatMap(describe), `${rest}.`];
}
