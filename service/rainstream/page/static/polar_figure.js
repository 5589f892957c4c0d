// The damage of a set's directions, as a share of the largest.

import { direction } from "./format.js";
import { colour, heatScale } from "./plot.js";

const hover = (items) => ({
  text: items.map(direction),
  customdata: items.map(({ share }) => share),
  hovertemplate: "%{text}<br>%{customdata:.1%} of the largest damage<extra></extra>",
});

/** The radius is the damage. Projections are a map of the sphere from above, with the damage as colour. */
export function polarFigure({ kind, both_signs: bothSigns, items, critical }) {
  const sphere = kind === "projections", radius = ({ share, elevation }) => (sphere ? 90 - elevation : share);
  const points = (some) => ({ type: "scatterpolar", mode: "markers", theta: some.map(({ angle }) => angle), r: some.map(radius) });
  const ring = { symbol: "circle-open", size: 18, color: colour("bad"), line: { width: 2 } };
  const mark = { ...points(critical ? [critical] : []), marker: ring, hoverinfo: "skip", cliponaxis: false };
  const whenEmpty = critical ? "" : "No damage in any direction";
  if (sphere) {
    const rings = bothSigns ? [30, 60, 90, 120, 150, 180] : [30, 60, 90];
    const colorbar = { tickformat: ".0%", thickness: 12, outlinewidth: 0, len: 0.8 };
    const marker = { size: 11, color: items.map(({ share }) => share), cmin: 0, cmax: 1, colorscale: heatScale(), colorbar };
    const radial = { range: [0, rings.at(-1) + 6], tickvals: rings, ticktext: rings.map((ring) => `${90 - ring}°`) };
    return { traces: [{ ...points(items), ...hover(items), marker }, mark], radial, whenEmpty };
  }
  // A direction and its opposite do the same damage, unless the set has both.
  const turn = [...items, ...(bothSigns ? [] : items.map((item) => ({ ...item, angle: item.angle + 180 }))), items[0]];
  const style = { mode: "lines+markers", line: { color: colour("accent") }, marker: { size: 5 }, fill: "toself", fillcolor: `${colour("accent")}22` };
  const radial = { range: [0, 1.08], dtick: 0.25, tickformat: ".0%" };
  return { traces: [{ ...points(turn), ...hover(turn), ...style, hoveron: "points" }, mark], radial, whenEmpty };
}
