// One drive: its report, its progress, its controls and a preview of its signal.

import { pathOf, request, withQuery } from "./api.js";
import { find, show } from "./dom.js";
import { askDownload, askStop } from "./drive_forms.js";
import { duration, figure, load, moment, percent, share, span, tally, withUnit } from "./format.js";
import { driveState } from "./lists.js";
import { describeOrigin } from "./origin.js";
import { level, line, literal, Plot } from "./plot.js";
import { offer } from "./session.js";
import { announce, showSummary } from "./summary.js";

export const view = find("#drive-view");

const plot = new Plot(find("#signal-plot")), offsetInput = find("#preview-offset");
const previewLength = () => Number(find("#preview-length").value);
let drive; // What is on the screen, and so what the buttons act on.
let offset = 0, previewed, origin;

/** Fetches what `chosen` needs, and resolves to a function that shows it. */
export async function prepare({ id }) {
  const fresh = await request(pathOf("drive", id));
  const source = id === drive?.id ? origin : await describeOrigin({ ...fresh, operation: "drive" });
  return () => {
    origin = source;
    if (id !== drive?.id) {
      offsetInput.value = offset = 0;
      plot.show(id, () => signalFigure(fresh, 0, [], "Loading"));
    }
    drive = fresh;
    showSummary(view, summarise(drive));
    find("progress", view).value = drive.played;
    show(find(".played span"), `${percent(drive.played)} of loops · ${tally(drive.acknowledged)} samples played`);
    show(find("#pause"), drive.state === "paused" ? "Resume" : "Pause");
    for (const button of view.querySelectorAll("[data-scope]")) {
      offer(button, !["stopped", "finished"].includes(drive.state));
    }
    preview();
  };
}

function summarise(drive) {
  const { unit, waveform, load_limits: limits } = drive, roughly = drive.estimated ? "about " : "";
  return {
    title: drive.name || drive.id,
    state: driveState(drive),
    about: [`Drive ${drive.id}`, `made ${moment(drive.created)}`],
    origin,
    figures: [
      ["Rig", drive.connected ? "connected" : "not connected", "now"],
      waveform && ["Duration", roughly + duration(drive.duration)],
      ["Samples", roughly + tally(drive.samples)],
      ["Loops", tally(drive.loops)],
      ["Extremes", span(drive.min, drive.max, unit)],
      drive.damage_ratio != null && ["Damage played, of that asked for", share(drive.damage_ratio)],
      limits && ["Load limits", span(...limits, unit)],
      ["Repeats", tally(drive.repeats)],
      ["Seed", String(drive.seed)],
      ["Waveform", waveform ? `${waveform.shape} at ${figure(waveform.sample_rate)} Hz` : "turning points"],
      waveform?.frequency && ["Frequency", `${figure(waveform.frequency)} Hz`],
      waveform?.max_rate && ["Highest rate", load(waveform.max_rate, `${unit}/s`)],
      waveform?.max_acceleration && ["Highest acceleration", load(waveform.max_acceleration, `${unit}/s²`)],
      waveform?.rest != null && ["Rest", waveform.rest === "start" ? "the load's own start" : load(waveform.rest, unit)],
    ],
    warnings: drive.warnings,
    notes: drive.notes,
  };
}

function signalFigure({ waveform, unit, load_limits: limits }, start, samples, whenEmpty) {
  const times = Float64Array.from(samples, (_, index) => (start + index) / (waveform?.sample_rate ?? 1));
  const hover = `${waveform ? "%{x:.4f} s" : "Sample %{x:,d}"}<br>%{y:.6~g} ${literal(unit ?? "")}`;
  return {
    traces: [line(times, samples, hover)],
    x: { title: waveform ? "Time [s]" : "Sample", exponentformat: "none" },
    y: { title: withUnit("Load", unit) },
    shapes: (limits ?? []).map((limit) => level(limit, "bad")),
    whenEmpty: samples.length ? "" : whenEmpty,
  };
}

async function preview() {
  const subject = drive, start = offset;
  const path = withQuery(pathOf("drive", drive.id, "/signal"), { offset, limit: previewLength() });
  if (path === previewed) return;
  previewed = path;
  let samples = [], failure;
  try {
    samples = new Float32Array(await request(path, { read: (response) => response.arrayBuffer(), patient: true }));
  } catch (problem) {
    failure = problem;
  }
  if (path !== previewed) return;
  if (failure && failure.status !== 422) previewed = null; // The next round tries again.
  plot.show(path, () => signalFigure(subject, start, samples, failure?.message ?? "The drive has ended"));
}

function previewFrom(sample) {
  offsetInput.value = offset = Math.max(0, Math.min(Math.floor(sample), drive.samples - 1));
  preview();
}

offsetInput.onchange = () => previewFrom(Number(offsetInput.value));
find("#preview-length").onchange = preview;
find("#preview-earlier").onclick = () => previewFrom(offset - previewLength());
find("#preview-later").onclick = () => offset + previewLength() < drive.samples && previewFrom(offset + previewLength());
find("#preview-rig").onclick = () => previewFrom(drive.acknowledged);
find("#download").onclick = () => askDownload(drive);
find("#stop").onclick = () => askStop(drive);
// A resume moves machinery, so the second half of a double click must not undo a pause.
find("#pause").onclick = ({ detail: clicks }) => {
  if (clicks > 1) return;
  const action = drive.state === "paused" ? "resume" : "pause";
  request(pathOf("drive", drive.id, `/${action}`), { method: "POST" }).then(
    () => dispatchEvent(new Event("changed")),
    (problem) => announce(`Could not ${action} the drive: ${problem.message}`),
  );
};
