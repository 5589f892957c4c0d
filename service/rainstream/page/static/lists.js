// The columns of the three lists.

import { show } from "./dom.js";
import { age, moment, percent, rate, scientific, shortTally } from "./format.js";

const DRIVE_TONES = { running: "good", paused: "warn", interrupted: "warn", stopped: "bad" };

export const driveState = ({ state }) => [state, `state now ${DRIVE_TONES[state] ?? "quiet"}`];

/** `describe` gives a cell's text, its classes, and what to show under the pointer. */
function column(title, width, describe) {
  const update = (node, item) => {
    const [text, className = "", hint = ""] = describe(item);
    show(node, text, className);
    node.title = hint;
  };
  return { title, width, update };
}

const name = column("Name", "auto", ({ name, id }) => [name || id, "", `${name}\n${id}`.trim()]);
const notes = column("Notes", "5.4rem", ({ notes, clipped }) => [
  clipped ? "clipped" : String(notes.length || "–"),
  clipped ? "bad" : notes.length ? "warn" : "quiet",
  notes.join("\n"),
]);

function damage({ damage, damage_error }) {
  if (damage_error) return ["error", "bad", damage_error];
  return [scientific(damage), damage === null ? "quiet" : damage >= 1 ? "bad" : ""];
}

export const CHANNELS = {
  kind: "channel",
  size: 25,
  whenEmpty: "No channels yet.",
  columns: [
    column("Channel", "auto", ({ id, rate }) => [id, rate ? "lamp lit" : "lamp", id]),
    column("Rate", "5.6rem", (channel) => [rate(channel.rate), channel.rate ? "now" : "now quiet"]),
    column("Age", "4.8rem", (channel) => [age(channel.age), "now quiet", "Since the last sample"]),
    column("Clipped", "4.8rem", ({ clipped }) => [shortTally(clipped), clipped ? "bad" : "quiet"]),
    column("Damage", "6rem", damage),
  ],
};

export const COUNTS = {
  kind: "count",
  size: 10,
  whenEmpty: "Freeze a channel to keep its count as it is now.",
  columns: [
    name,
    column("Frozen", "7rem", ({ created }) => [moment(created).slice(5, 16), "quiet", moment(created)]),
    column("Loops", "4.8rem", ({ loops }) => [shortTally(loops)]),
    notes,
  ],
};

export const DRIVES = {
  kind: "drive",
  size: 10,
  whenEmpty: "Make a drive from a channel or a frozen count.",
  columns: [
    name,
    column("State", "7rem", driveState),
    { title: "", width: "3.8rem", tag: "progress", update: (bar, { played }) => (bar.value = played) },
    column("Played", "4.8rem", ({ played }) => [percent(played)]),
    notes,
  ],
};
