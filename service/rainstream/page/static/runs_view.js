// A channel's runs, with their share of the damage, and its history as a plot.

import { pathOf, request, withQuery } from "./api.js";
import { find, show } from "./dom.js";
import { saveSmall } from "./download.js";
import { duration, figure, moment, plural, scientific, share, tally } from "./format.js";
import { historyFigure } from "./history_figure.js";
import { Latest } from "./latest.js";
import { pick, pickColumn } from "./picks.js";
import { Plot } from "./plot.js";
import { bySlope } from "./rating.js";
import { selection } from "./selection.js";
import { offer } from "./session.js";
import { announce, report, showNotes } from "./summary.js";
import { column, switchColumn, Table } from "./table.js";

const MOST_ITEMS = 20_000; // In one page of a history.

let channel, runs = {}, windows = {}, drawn = [];

const pickOf = ({ name, stream }) => ["channel", channel.id, `${channel.id}: ${name}`, stream];
const tone = ({ excluded }) => (excluded ? "excluded" : "");
const rangeOf = ({ min, max }) => (min === null ? null : max - min);
const exclusion = switchColumn("Exclude", { role: "switch" }, (run) => [`Exclude ${run.name}`, run.excluded], exclude);
const table = new Table(find("#runs"), {
  noun: "run",
  size: 50,
  keyOf: ({ stream }) => stream,
  columns: [
    pickColumn(pickOf),
    column("Run", (run) => [run.name, tone(run), describeRun(run)], { className: "name" }),
    column("Duration", (run) => [duration(run.duration), tone(run)], { className: "minor", sortBy: (run) => run.duration }),
    column("Range", (run) => [figure(rangeOf(run), 4), tone(run), "From its lowest load to its highest"], { className: "minor", sortBy: rangeOf }),
    column("Damage", (run) => [scientific(run.damage), tone(run)], { sortBy: (run) => run.damage }),
    column("Share", (run) => [share(run.share), run.excluded ? "quiet" : ""]),
    {
      ...exclusion,
      update(input, run) {
        exclusion.update(input, run);
        input.dataset.scope = "ingest";
        offer(input);
      },
    },
  ],
});
const plot = new Plot(find("#history-plot"));
const latestRuns = new Latest((outcome) => showTable((runs = outcome)));
const latestWindows = new Latest((outcome) => draw((windows = outcome)));

const describeRun = ({ stream, start_time: start, samples }) =>
  [`Stream ${stream}`, start && `Started ${moment(start)}`, plural(samples, "sample")].filter(Boolean).join("\n");

const byWindow = () => Boolean(channel.window) && selection().by === "window";

const plottedBy = () => (byWindow() ? "window" : "run");

/** Equivalent ranges take time, so they are asked for only when they are plotted. */
function historyRequest(by) {
  const { slopes, trend } = selection(), equivalent = trend === "equivalent" && by === plottedBy();
  return { by, slopes: equivalent ? slopes : [], ...(channel.curve ? {} : bySlope(slopes[0])) };
}

async function readHistory(id, body) {
  const read = (after) => request(withQuery(pathOf("channel", id, "/history"), { after, limit: MOST_ITEMS }), { method: "POST", body, patient: true });
  let history = await read(null);
  while (history.next) {
    const page = await read(history.next);
    history = { ...page, items: history.items.concat(page.items) };
  }
  return history;
}

/** `shown` are the warnings that the page has elsewhere. */
export function showRuns(status, shown) {
  channel = { ...status, shown };
  const { id, curve, sample_rate: rate, window, samples, loops, excluded_runs: excluded } = status;
  const want = (latest, body) => latest.want([id, curve, rate, window, body], [samples, loops, excluded], () => readHistory(id, body));
  want(latestRuns, historyRequest("run"));
  if (byWindow()) want(latestWindows, historyRequest("window"));
  else latestWindows.forget();
  find("[data-option=by]").hidden = !window;
  table.show();
  draw();
}

function showTable({ value: history, problem }) {
  const items = history?.items ?? [], counted = items.filter((run) => !run.excluded);
  const sum = counted.reduce((sum, run) => sum + run.damage, 0), most = counted.reduce((most, run) => (run.damage > most.damage ? run : most), counted[0]);
  for (const run of counted) run.share = run.damage / sum;
  table.show(items, problem?.message ?? (history ? "No samples yet." : "Loading"));
  const totals = history && [
    `${tally(counted.length)} of ${tally(items.length)} counted`,
    history.total.duration && duration(history.total.duration),
    `${channel.curve ? "damage" : `pseudo-damage at a slope of ${selection().slopes[0]}:`} ${scientific(history.total.damage)}`,
    sum > 0 && counted.length > 1 && `most from ${most.name}`,
  ];
  show(find("#runs-total"), items.length ? totals.filter(Boolean).join(" · ") : "");
  find("#tick-runs").disabled = !counted.length;
  draw();
}

function draw() {
  const { value: history, problem } = byWindow() ? windows : runs, { trend } = selection();
  const subject = `${channel.id} ${byWindow()} ${trend}`, now = [subject, history, problem];
  if (now.every((part, index) => part === drawn[index])) return;
  drawn = now;
  const { window, curve, shown } = channel, quantity = curve ? "Damage" : "Pseudo-damage";
  const nothing = { traces: [], x: { title: "" }, y: { title: quantity }, whenEmpty: problem ? "No history" : "Loading" };
  plot.show(subject, () => (history ? historyFigure(history, trend, window, quantity) : nothing));
  // The total's own warnings stand above already, perhaps with the figures of a moment later.
  const start = (text) => text.replace(/[\d.,]+/g, "").slice(0, 30), known = new Set(shown.map(start));
  const warnings = (history?.warnings ?? []).filter((text) => !known.has(start(text)));
  const slow = history?.slow_share > 0.01 && `Slow cycles that span several ${history.by}s do ${share(history.slow_share)} of the damage. They are in the channel's total, but in no ${history.by}.`;
  showNotes(find("#history"), [problem && [problem.message, "bad"], ...warnings.map((text) => [text, "warn"]), slow && [slow, "quiet"]]);
}

async function exclude(run, excluded) {
  const everywhere = find("#exclude-in").value === "all";
  const path = withQuery(everywhere ? "v1/runs" : pathOf("channel", channel.id, "/runs"), { stream: run.stream });
  run.excluded = excluded;
  try {
    const { channels } = await request(path, { method: "PATCH", body: { excluded }, patient: true });
    announce(everywhere ? `${run.name} is now ${excluded ? "excluded" : "counted"} in ${plural(channels.length, "channel")}.` : "", "good");
  } catch (problem) {
    announce(`Could not change ${run.name}: ${problem.message}`);
  }
  dispatchEvent(new Event("changed"));
}

find("#tick-runs").onclick = () => pick(runs.value.items.filter((run) => !run.excluded).map(pickOf), true);
find("#history-csv").onclick = report("save the history", () => {
  // It is given no curve, since a pseudo-damage would pass for a damage in the file.
  const options = { method: "POST", body: { by: plottedBy(), slopes: selection().slopes } };
  return saveSmall(pathOf("channel", channel.id, "/history?format=csv"), `${channel.id}-history.csv`, options);
});
