// Damage, equivalent ranges or extremes, run by run or along the time of a channel's windows.

import { withUnit } from "./format.js";
import { colour, line, literal, shade } from "./plot.js";

const DAY = 86_400, NAMED_RUNS = 16;

/** The series of each trend, as `[name, value of an item]`. */
function seriesOf({ slopes, unit, frequency }, trend, quantity) {
  let sum = 0;
  return {
    damage: { title: quantity, series: [[quantity, (item) => item.damage]] },
    sum: { title: `${quantity}, summed`, series: [[quantity, (item) => (sum += item.damage)]] },
    equivalent: {
      title: withUnit(`Range at ${frequency} Hz`, unit),
      series: slopes.map((slope, index) => [`Slope ${slope}`, (item) => item.equivalent_ranges[index]]),
    },
    extremes: { title: withUnit("Load", unit), series: [["Highest", (item) => item.max], ["Lowest", (item) => item.min]] },
  }[trend];
}

export function historyFigure(history, trend, window, quantity) {
  const { title, series } = seriesOf(history, trend, quantity), items = history.items.filter((item) => !item.excluded);
  const { traces, x } = history.by === "run" ? alongRuns(items, series, trend) : alongTime(items, series, trend, window);
  const known = traces.some(({ y }) => y.some((value) => value !== null));
  return {
    traces,
    x,
    y: { title: history.by === "window" && trend === "damage" ? `${title} per window` : title, ...(trend !== "extremes" && { rangemode: "tozero" }) },
    legend: (traces.length > 1 || trend === "equivalent") && "above",
    whenEmpty: known ? "" : trend === "equivalent" && items.length ? "This needs a sample rate" : `No ${history.by}s`,
  };
}

function alongRuns(runs, series, trend) {
  const x = runs.map((_, index) => index + 1), names = runs.map(({ name }) => literal(name));
  const traces = series.map(([name, value], index) => ({
    ...line(x, runs.map(value), `%{hovertext}<br>${name} %{y:.4~g}`, { markers: runs.length <= 100, tone: shade(index) }),
    ...(trend === "damage" && { type: "bar", marker: { color: colour("accent") } }),
    name,
    hovertext: names,
  }));
  const short = ({ name }) => literal(name.length > 14 ? `…${name.slice(-13)}` : name);
  const ticks = runs.length <= NAMED_RUNS ? { title: "", tickvals: x, ticktext: runs.map(short) } : { title: "Counted run" };
  return { traces, x: { ...ticks, showgrid: false, range: [0.4, Math.max(runs.length, 4) + 0.6] } };
}

/** Plotly knows no time zones, so it gets local time as if that were UTC. */
const local = (time) => time - 60_000 * new Date(time).getTimezoneOffset();

/** Each window is a step as wide as its time, and a gap stays empty. One path is quick to draw, unlike 10,000 bars. */
function alongTime(items, series, trend, window) {
  const starts = items.map((item) => Date.parse(item.start_time));
  const lengths = items.map(({ joined, duration }) => (joined === "all" ? duration : joined ? DAY : window));
  const ends = items.map(({ joined }, index) => (joined === "all" && starts[index + 1]) || starts[index] + 1000 * lengths[index]);
  const steps = (name, value, wanted, tone) => {
    const x = [], y = [], gap = trend === "damage" ? 0 : null;
    let end = null;
    items.forEach((item, index) => {
      if (!wanted(item)) return;
      const size = value(item), start = starts[index];
      if (trend !== "sum" && end !== null && start > end + 1) x.push(end, start), y.push(gap, gap);
      end = Math.min(ends[index], Math.max(starts[index + 1] ?? Infinity, start));
      x.push(start, end), y.push(trend === "sum" ? (y.at(-1) ?? 0) : size, size);
    });
    const filled = trend === "damage" && { fill: "tozeroy", fillcolor: `${tone}44` };
    return { ...line(x.map(local), y, `%{x}<br>${name} %{y:.4~g}`, { tone, width: 1.2 }), ...filled, name };
  };
  const x = { title: "", type: "date" };
  if (trend !== "damage") return { x, traces: series.map(([name, value], index) => steps(name, value, () => true, shade(index))) };
  // Old windows are joined into days. Their mean per window keeps the trend readable across the change.
  const mean = ({ damage, duration }) => damage * Math.min(1, window / duration);
  const traces = [
    steps("Windows", (item) => item.damage, (item) => !item.joined, shade(0)),
    steps("Mean of joined windows", mean, (item) => item.joined, colour("quiet")),
  ];
  return { x, traces: traces.filter((trace) => trace.x.length) };
}
