// What is selected and how it is shown. It lives in the URL's hash, so a link or the Back button restores it.

const KINDS = ["channel", "count", "drive", "set", "compare", "rank"];
// The first of each is the default.
const CHOICES = {
  form: ["from_to", "range_mean"],
  residue: ["keep", "half", "full", "repeat"],
  colours: ["log", "linear"],
  trend: ["damage", "sum", "equivalent", "extremes"],
  by: ["window", "run"],
};
// Values in JSON, each with its default and a test, since a link may be cut short or mistyped.
const isPick = (pick) => Array.isArray(pick) && ["channel", "count"].includes(pick[0]) && pick.length >= 3;
const VALUES = {
  slopes: [[5], (slopes) => slopes.length && slopes.every((slope) => slope > 0)],
  rating: [null, (rating) => rating.curve],
  picks: [[], (picks) => picks.every(isPick)],
};
let parsed = {};

function fromJson(text, [usual, isSound]) {
  try {
    return isSound(JSON.parse(text)) ? JSON.parse(text) : usual;
  } catch {
    return usual;
  }
}

/** `{kind, id}` and the options above, with no kind if nothing is selected. */
export function selection() {
  if (parsed.hash === location.hash) return parsed.chosen;
  const hash = new URLSearchParams(location.hash.slice(1));
  const kind = KINDS.find((kind) => hash.get(kind));
  const chosen = { kind, id: kind && hash.get(kind) };
  for (const [name, values] of Object.entries(CHOICES)) {
    chosen[name] = values.find((value) => value === hash.get(name)) ?? values[0];
  }
  for (const [name, rule] of Object.entries(VALUES)) chosen[name] = fromJson(hash.get(name), rule);
  parsed = { hash: location.hash, chosen };
  return chosen;
}

export function linkTo(changes) {
  const wanted = { ...selection(), ...changes };
  const hash = new URLSearchParams(wanted.kind && { [wanted.kind]: wanted.id });
  for (const [name, [usual]] of Object.entries(CHOICES)) if (wanted[name] !== usual) hash.set(name, wanted[name]);
  for (const [name, [usual]] of Object.entries(VALUES)) {
    const text = JSON.stringify(wanted[name]);
    if (text !== JSON.stringify(usual)) hash.set(name, text);
  }
  return `#${hash}`;
}

export function select(changes) {
  location.hash = linkTo(changes);
}

/** Makes each `select` with a `data-option` show and change that option. */
export function bindChoices() {
  for (const choice of document.querySelectorAll("[data-option]")) {
    const follow = () => (choice.value = selection()[choice.dataset.option]);
    choice.onchange = () => select({ [choice.dataset.option]: choice.value });
    addEventListener("hashchange", follow);
    follow();
  }
}
