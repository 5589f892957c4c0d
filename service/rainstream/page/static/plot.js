// Plotly in the page's colours. A plot follows its panel's size and the system's theme, and keeps its zoom.

const CONFIG = {
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const LEGENDS = {
  above: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  corner: { x: 1, xanchor: "right", y: 1, yanchor: "top" },
};

const dark = matchMedia("(prefers-color-scheme: dark)");
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// Okabe and Ito's colours, which stay apart for colour-blind readers, after the page's own blue.
const SHADES = ["#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31", "#8a8f98"];
export const shade = (index) => (index ? SHADES[(index - 1) % SHADES.length] : colour("accent"));

// The rare, large loops do the damage, so the low end of each scale must stand out from the panel.
const ON_LIGHT = ["#9fd6c4", "#4fb3bf", "#2b86bd", "#3552a8", "#3b2080", "#1c0b3d"];
const ON_DARK = ["#3d4a94", "#2e74a0", "#219c9a", "#4cc17a", "#aadc45", "#fde93a"];
export const heatScale = () => (dark.matches ? ON_DARK : ON_LIGHT).map((tone, index, all) => [index / (all.length - 1), tone]);

/** Plotly reads tags in every title and label, and %{…} in hover templates. */
export const literal = (text) => text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

export class Plot {
  #node;
  #latest = null;
  #held = false;

  constructor(node) {
    this.#node = node;
    new ResizeObserver(() => this.#draw()).observe(node);
    dark.addEventListener("change", () => this.#draw());
    // Drawing in the middle of a drag would end it.
    node.addEventListener("pointerdown", () => (this.#held = true));
    for (const end of ["pointerup", "pointercancel"]) {
      addEventListener(end, () => {
        if (this.#held) setTimeout(() => this.#draw(), 400);
        this.#held = false;
      });
    }
  }

  /**
   * `figure()` gives `{traces, x, y, shapes, legend, whenEmpty}`, or for a polar plot `radial` in place of `x` and `y`.
   * The zoom lasts while `subject` stays the same.
   */
  show(subject, figure) {
    this.#latest = { subject, figure };
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#node;
    if (!this.#latest || this.#held || !width || !height) return;
    const { traces, x, y, radial, shapes = [], legend, whenEmpty } = this.#latest.figure();
    const { fontSize, fontFamily: family } = getComputedStyle(this.#node), size = 0.92 * parseFloat(fontSize);
    const axis = ({ title, ...rest }) => ({
      title: { text: literal(title), standoff: 0.7 * size },
      gridcolor: colour("grid"),
      linecolor: colour("line"),
      showline: true,
      mirror: true,
      zeroline: false,
      automargin: true,
      exponentformat: "power",
      showticklabels: !whenEmpty,
      ...rest,
    });
    const lines = { gridcolor: colour("line"), linecolor: colour("line") }, rim = 2.8 * size;
    const frame = radial
      ? {
          polar: { bgcolor: colour("panel"), angularaxis: { ...lines, dtick: 30 }, radialaxis: { ...lines, angle: 277, tickangle: 277, ...radial } },
          margin: { l: rim, r: rim, t: rim, b: rim },
        }
      : { xaxis: axis(x), yaxis: axis(y), margin: { l: 4.4 * size, r: 1.2 * size, t: 0.6 * size, b: (x.title ? 3.8 : 2) * size } };
    const crowded = traces.length > 2 && width < 40 * size;
    const note = { text: literal(whenEmpty ?? ""), showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5 };
    const layout = {
      width,
      height,
      shapes,
      uirevision: this.#latest.subject,
      ...frame,
      annotations: whenEmpty ? [note] : [],
      font: { family, size, color: colour("quiet") },
      paper_bgcolor: colour("panel"),
      plot_bgcolor: colour("panel"),
      hoverlabel: { bgcolor: colour("well"), bordercolor: colour("line"), font: { size, color: colour("text") } },
      modebar: { bgcolor: colour("panel"), color: colour("quiet"), activecolor: colour("accent") },
      showlegend: Boolean(legend) && !whenEmpty,
      legend: { ...LEGENDS[crowded ? "above" : legend], bgcolor: "#0000" },
    };
    Plotly.react(this.#node, traces, layout, CONFIG);
  }
}

export function line(x, y, hover, { shape = "linear", markers = false, tone = colour("accent"), width = 1.6, dash } = {}) {
  return {
    type: "scatter",
    x,
    y,
    mode: markers ? "lines+markers" : "lines",
    line: { color: tone, width, shape, dash },
    marker: { size: 5 },
    hovertemplate: `${hover}<extra></extra>`,
  };
}

/** A dashed line across the plot at the load `y`. */
export function level(y, tone) {
  const style = { color: colour(tone), width: 1, dash: "dot" };
  return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: style };
}
