// The columns of the three lists.

import { age, moment, percent, rate, scientific, shortTally } from "./format.js";
import { operationOf } from "./origin.js";
import { pickColumn } from "./picks.js";
import { barColumn, column, linkColumn } from "./table.js";

const DRIVE_TONES = { running: "good", paused: "warn", interrupted: "warn", stopped: "bad" };
const MINOR = { className: "minor" };

export const driveState = ({ state }) => [state, `state now ${DRIVE_TONES[state] ?? "quiet"}`];

const named = (kind) => linkColumn("Name", ({ name, id }) => [name || id, "", id], ({ id }) => ({ kind, id }));

const notes = column("Notes", ({ notes, clipped, warnings = [] }) => [
  clipped ? "clipped" : warnings.length ? "warning" : String(notes.length || "–"),
  clipped || warnings.length ? "bad" : notes.length ? "warn" : "quiet",
  [...warnings, ...notes].join("\n"),
]);

export function damageCell({ damage, damage_error, warnings }, failsAtOne = true) {
  if (damage_error) return ["error", "bad", damage_error];
  const tone = damage === null ? "quiet" : damage >= 1 && failsAtOne ? "bad" : "";
  return [scientific(damage), warnings.length ? `${tone} doubtful` : tone, warnings.join("\n")];
}

export const CHANNELS = {
  kind: "channel",
  size: 25,
  whenEmpty: "No channels yet.",
  columns: [
    pickColumn(({ id }) => ["channel", id, id]),
    linkColumn("Channel", ({ id, rate }) => [id, rate ? "lamp lit" : "lamp"], ({ id }) => ({ kind: "channel", id })),
    column("Rate", (channel) => [rate(channel.rate), channel.rate ? "now" : "now quiet"], MINOR),
    column("Age", (channel) => [age(channel.age), "now quiet", "Since the last sample"], MINOR),
    column("Clipped", ({ clipped }) => [shortTally(clipped), clipped ? "bad" : "quiet"]),
    column("Damage", damageCell),
  ],
};

export const SETS = {
  kind: "set",
  size: 10,
  columns: [
    linkColumn("Set", ({ id }) => [id], ({ id }) => ({ kind: "set", id })),
    column("Kind", ({ kind, inputs }) => [kind, "quiet", `Of ${inputs.join(", ")}`]),
    column("Directions", ({ directions }) => [String(directions.length)]),
  ],
};

export const COUNTS = {
  kind: "count",
  size: 10,
  whenEmpty: "Freeze a channel to keep its count as it is now.",
  columns: [
    pickColumn(({ id, name }) => ["count", id, name || id]),
    named("count"),
    column("Origin", ({ origin, created }) => [operationOf(origin), "quiet", moment(created)]),
    column("Loops", ({ loops }) => [shortTally(loops)], MINOR),
    notes,
  ],
};

export const DRIVES = {
  kind: "drive",
  size: 10,
  whenEmpty: "Make a drive from a channel or a frozen count.",
  columns: [
    named("drive"),
    column("State", driveState),
    barColumn(({ played }) => played),
    column("Played", ({ played }) => [percent(played)], MINOR),
    notes,
  ],
};
