// The heat map, the load spectrum and the residue of a count, in physical units.

import { digitsFor, shortTally, withUnit } from "./format.js";
import { colour, heatScale, level, line, literal, shade } from "./plot.js";

const widthOf = ({ lower, upper, classes }) => (upper - lower) / classes;
const centre = (count, index) => count.lower + (index + 0.5) * widthOf(count);
const hoverLoad = (variable, count) => `%{${variable}:.${digitsFor(count.upper, widthOf(count)) + 1}~g} ${literal(count.unit ?? "")}`;

/** An automatic grid can be twice as wide as its loads, so only the part that holds them is shown. */
function shownLoads(count) {
  const { automatic, lower, upper, min, max } = count, margin = 2 * widthOf(count);
  return automatic && min !== null ? [min - margin, max + margin] : [lower, upper];
}

const BLOCKS = 96; // Along each side of a fine matrix.

function fromTo(count) {
  const edges = Array.from({ length: count.classes + 1 }, (_, index) => count.lower + index * widthOf(count));
  const [row, column] = count.form === "symmetric" ? ["Low", "High"] : ["From", "To"];
  const { lower, upper } = count, range = () => shownLoads(count);
  return {
    cells: count.counts,
    trace: { x: edges, y: edges },
    hover: `${row} ${hoverLoad("y", count)}<br>${column} ${hoverLoad("x", count)}`,
    x: { title: withUnit(column, count.unit), range: range() },
    y: { title: withUnit(row, count.unit), range: range() },
    shapes: [
      { type: "line", layer: "below", x0: lower, y0: lower, x1: upper, y1: upper, line: { color: colour("line"), width: 1 } },
    ],
  };
}

/** Means step by half a class, and each range can have only every other one. So a cell fills two columns. */
function rangeMean(count) {
  const { means, ranges } = count, half = widthOf(count) / 2, [lower, upper] = shownLoads(count);
  const edges = [means[0] - half, ...means, means.at(-1) + half];
  const owner = (row, column) => column - ((row + column) % 2);
  const spread = (value) => ranges.map((_, row) => edges.slice(1).map((_, column) => value(row, owner(row, column))));
  return {
    cells: spread((row, column) => count.counts[row][column] ?? 0),
    trace: { x: edges, y: [half, ...ranges.map((range) => range + half)], text: spread((_, column) => means[column] ?? 0) },
    hover: `Range ${hoverLoad("y", count)}<br>Mean ${hoverLoad("text", count)}`,
    x: { title: withUnit("Mean", count.unit), range: [lower, upper] },
    y: { title: withUnit("Range", count.unit), range: [0, upper - lower] },
  };
}

function logColours(least, most) {
  const zmin = Math.floor(Math.log10(least)), zmax = Math.max(Math.log10(most), zmin + 1);
  const step = Math.ceil((zmax - zmin) / 8), ticks = [];
  for (let power = zmin; power <= zmax; power += step) {
    ticks.push(...(zmax - zmin < 3 ? [1, 2, 5] : [1]).map((digit) => digit * 10 ** power));
  }
  return { zmin, zmax, ticks: { tickvals: ticks.map(Math.log10), ticktext: ticks.map(shortTally) } };
}

export function heatMap(count, colours) {
  const { cells, trace, hover, ...layout } = (count.form === "range_mean" ? rangeMean : fromTo)(count);
  const scaled = colours === "log" ? Math.log10 : Number;
  let least = Infinity, most = 0;
  const z = cells.map((row) =>
    row.map((cycles) => {
      if (!cycles) return null;
      least = Math.min(least, cycles);
      most = Math.max(most, cycles);
      return scaled(cycles);
    }),
  );
  if (!most) return { ...layout, traces: [], whenEmpty: "No loop has closed" };
  const { ticks, ...limits } = colours === "log" ? logColours(least, most) : { zmin: 0, zmax: most };
  const map = {
    type: "heatmap",
    ...trace,
    ...limits,
    z,
    customdata: cells,
    hoverongaps: false,
    hovertemplate: `${hover}<br>Cycles %{customdata:,.12~g}<extra></extra>`,
    colorscale: heatScale(),
    colorbar: { title: { text: "Cycles" }, thickness: 12, outlinewidth: 0, ypad: 0, ...ticks },
  };
  return { ...layout, traces: count.classes > 2 * BLOCKS ? [map, strayCells(map)] : [map] };
}

/** Cells smaller than a pixel can vanish. So each block that has gaps gets a dot on its fullest cell. */
function strayCells({ x, y, z, zmin, zmax, colorscale }) {
  const [height, width] = [z.length, z[0].length].map((cells) => Math.ceil(cells / BLOCKS)), blocks = new Map();
  const middle = (edges, index) => (edges[index] + edges[index + 1]) / 2;
  z.forEach((values, row) =>
    values.forEach((value, column) => {
      if (value === null) return;
      const key = Math.floor(row / height) * BLOCKS + Math.floor(column / width);
      const block = blocks.get(key) ?? blocks.set(key, { filled: 0, value: -Infinity }).get(key);
      block.filled += 1;
      if (value > block.value) Object.assign(block, { value, row, column });
    }),
  );
  const dots = [...blocks.values()].filter(({ filled }) => filled < (height * width) / 2);
  return {
    type: "scatter",
    mode: "markers",
    hoverinfo: "skip",
    x: dots.map(({ column }) => middle(x, column)),
    y: dots.map(({ row }) => middle(y, row)),
    marker: { symbol: "square", size: 3.5, color: dots.map(({ value }) => value), cmin: zmin, cmax: zmax, colorscale },
  };
}

function steps(spectrum, name, style) {
  const { ranges, cumulative_cycles: cycles } = spectrum;
  const hover = `${literal(name)}<br>%{x:,.12~g} cycles of ${hoverLoad("y", spectrum)} or more`;
  // The top step is drawn from one cycle on, or a load of constant amplitude would be a mere point.
  const lead = cycles[0] > 1 ? 1 : 0, x = [...Array(lead).fill(1), ...cycles], y = [...ranges.slice(0, lead), ...ranges];
  const trace = line(x, y, hover, { shape: "vh", markers: x.length < 3, ...style });
  return { ...trace, name: literal(name), hovertemplate: x.map((_, index) => (index < lead ? "<extra></extra>" : trace.hovertemplate)) };
}

function spectrumFigure(traces, unit, whenEmpty = "No cycles") {
  const cycles = traces.flatMap(({ x }) => x.length ? [x[0], x.at(-1)] : []);
  return {
    traces,
    x: { title: "Cumulative cycles", type: "log", ...(Math.max(...cycles) < 1e8 * Math.min(...cycles) && { dtick: 1 }) },
    y: { title: withUnit("Range", unit), rangemode: "tozero" },
    legend: traces.length > 1 && "corner",
    whenEmpty: cycles.length ? "" : whenEmpty,
  };
}

/** The largest cycle of a load stays in the residue. So closed loops come with `whole`, which has the residue too. */
export function loadSpectrum(spectrum, whole) {
  const own = { ...steps(spectrum, whole ? "Closed loops" : "All cycles"), fill: "tozeroy", fillcolor: `${colour("accent")}22` };
  if (!whole) return spectrumFigure([own], spectrum.unit);
  const closed = steps(whole, "With the residue", { tone: shade(1), dash: "dot", markers: true });
  closed.marker.size = closed.x.map((_, index) => (index ? 0 : 7));
  return spectrumFigure([own, closed], spectrum.unit);
}

/** Several spectra of one unit, each with its `name`. */
export function spectra(all, whenEmpty) {
  const short = (name) => (name.length > 48 ? `${name.slice(0, 22)}…${name.slice(-25)}` : name);
  const traces = all.map((spectrum, index) => steps(spectrum, short(spectrum.name), { tone: shade(index), width: index ? 1.6 : 2.6 }));
  return spectrumFigure(traces, all[0]?.unit, whenEmpty);
}

export function residue(count) {
  const loads = count.residue.map((index) => centre(count, index));
  const numbers = loads.map((_, index) => index + 1), tone = count.clipped ? "bad" : "quiet";
  return {
    traces: [line(numbers, loads, `Turning point %{x}<br>${hoverLoad("y", count)}`, { markers: true })],
    x: { title: "Turning point", ...(loads.length < 8 && { dtick: 1 }) },
    y: { title: withUnit("Load", count.unit) },
    shapes: count.automatic ? [] : [level(count.lower, tone), level(count.upper, tone)],
    whenEmpty: loads.length ? "" : "No residue",
  };
}
