// What is selected and how it is shown. It lives in the URL's hash, so a link or the Back button restores it.

const KINDS = ["channel", "count", "drive"];
// The first of each is the default.
const OPTIONS = {
  form: ["from_to", "range_mean"],
  residue: ["keep", "half", "full", "repeat"],
  colours: ["log", "linear"],
};

/** `{kind, id, form, residue, colours}`, with no kind if nothing is selected. */
export function selection() {
  const hash = new URLSearchParams(location.hash.slice(1));
  const kind = KINDS.find((kind) => hash.get(kind));
  const chosen = { kind, id: kind && hash.get(kind) };
  for (const [name, values] of Object.entries(OPTIONS)) {
    chosen[name] = values.find((value) => value === hash.get(name)) ?? values[0];
  }
  return chosen;
}

export function linkTo(changes) {
  const wanted = { ...selection(), ...changes };
  const hash = new URLSearchParams({ [wanted.kind]: wanted.id });
  for (const [name, [usual]] of Object.entries(OPTIONS)) if (wanted[name] !== usual) hash.set(name, wanted[name]);
  return `#${hash}`;
}

export function select(changes) {
  location.hash = linkTo(changes);
}
