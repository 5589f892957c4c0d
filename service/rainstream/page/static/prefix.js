// Finding ids by their start, in a list that can only be read on from some id.

const LETTERS = "-.0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz";
const LONGEST = 128;

export const canStartId = (prefix) => /^([A-Za-z0-9][\w.-]{0,127})?$/.test(prefix);

/** The last possible id before all that start with `prefix`, or null if there is none. */
export function idBefore(prefix) {
  if (!prefix) return null;
  const stem = prefix.slice(0, -1);
  const letters = stem ? LETTERS : LETTERS.replace(/[-._]/g, "");
  const before = letters[letters.indexOf(prefix.at(-1)) - 1];
  return before ? (stem + before).padEnd(LONGEST, "z") : stem || null;
}
