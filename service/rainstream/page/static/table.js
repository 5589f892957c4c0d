// Every table of the page: its rows, its pager, and sorting by a column.

import { element, find, show } from "./dom.js";
import { tally } from "./format.js";
import { linkTo } from "./selection.js";

/**
 * A column is `{title, make(), update(node, item), className, sortBy(item)}`. A narrow screen leaves out
 * the class `minor`. Here `describe` gives a cell's text, its classes, and what to show under the pointer.
 */
export function column(title, describe, options = {}) {
  const update = (node, item) => {
    const [text, className = "", hint = ""] = describe(item);
    show(node, text, className);
    node.title = hint;
  };
  return { title, update, make: () => element("span"), ...options };
}

/** The name of a row, as a link to `target(item)`. */
export function linkColumn(title, describe, target) {
  const text = column(title, describe, { className: "name", make: () => element("a") });
  const update = (link, item) => {
    text.update(link, item);
    link.href = linkTo(target(item));
  };
  return { ...text, update };
}

/** `describe` gives an input's label and whether it is on. `onChange` is given the item and the new state. */
export function switchColumn(title, properties, describe, onChange) {
  const update = (input, item) => {
    [input.ariaLabel, input.checked] = describe(item);
    input.onchange = () => onChange(item, input.checked);
  };
  return { title, update, className: "switch", make: () => element("input", { type: "checkbox", ...properties }) };
}

export function barColumn(share) {
  const update = (bar, item) => (bar.value = share(item) || 0);
  return { title: "", className: "minor", make: () => element("progress"), update };
}

export class Table {
  #rows = new Map();
  #items = [];
  #page = 0;
  #sorting = null;

  /** The pager goes into the header of `panel`, and the rows below it. `keyOf` tells the items apart. */
  constructor(panel, { noun, size, columns, keyOf = ({ id }) => id }) {
    Object.assign(this, { size, columns, keyOf });
    this.titles = columns.map((column) => this.#makeTitle(column));
    this.body = element("tbody", { onkeydown: stepThroughRows });
    this.empty = element("p", { className: "quiet" });
    this.table = element("table", {}, element("thead", {}, element("tr", {}, ...this.titles)), this.body);
    this.scroller = element("div", { className: "rows" }, this.table, this.empty);
    this.back = element("button", { ariaLabel: `Previous page of ${noun}s`, onclick: () => this.turn(-1) }, "‹");
    this.forward = element("button", { ariaLabel: `Next page of ${noun}s`, onclick: () => this.turn(1) }, "›");
    this.total = element("span", { className: "total quiet" });
    find("header > :first-child", panel).after(element("div", { className: "pager" }, this.total, this.back, this.forward));
    find("header", panel).after(this.scroller);
  }

  /** Shows a page of `items`, which are all at hand. */
  show(items = this.#items, whenEmpty = this.empty.textContent) {
    this.#items = items;
    const { sortBy } = this.#sorting ?? {}, size = (item) => sortBy(item) ?? -1;
    const sorted = sortBy ? items.toSorted((one, other) => size(other) - size(one) || 0) : items;
    this.#page = Math.max(0, Math.min(this.#page, Math.ceil(items.length / this.size) - 1));
    const start = this.#page * this.size, more = start + this.size < items.length;
    this.columns.forEach((column, index) => (this.titles[index].ariaSort = column === this.#sorting ? "descending" : null));
    this.draw(sorted.slice(start, start + this.size), { start, total: items.length, more, whenEmpty });
  }

  turn(step) {
    this.#page += step;
    this.scroller.scrollTop = 0;
    this.show();
  }

  /** Goes back to the first page, with the largest of `column` first, or with no column in the items' own order. */
  sort(column) {
    this.#sorting = column;
    this.turn(-this.#page);
  }

  draw(items, { start, total, more, whenEmpty }) {
    const keys = new Set(items.map(this.keyOf));
    for (const [key, row] of this.#rows) if (!keys.has(key) && this.#rows.delete(key)) row.remove();
    items.forEach((item, index) => {
      const row = this.#rows.get(this.keyOf(item)) ?? this.#makeRow(this.keyOf(item));
      // Rows that stay are never moved, since that would take the focus from them.
      if (this.body.children[index] !== row) this.body.insertBefore(row, this.body.children[index] ?? null);
      this.columns.forEach(({ update }, column) => update(row.cells[column].firstChild, item));
    });
    show(this.empty, whenEmpty);
    this.empty.hidden = items.length > 0;
    this.table.hidden = !items.length;
    const paged = start > 0 || more, part = paged && items.length ? `${tally(start + 1)}–${tally(start + items.length)} of ` : "";
    show(this.total, total ? part + tally(total) : "");
    Object.assign(this.back, { hidden: !paged, disabled: !start });
    Object.assign(this.forward, { hidden: !paged, disabled: !more });
  }

  #makeTitle(column) {
    const { title, className = "", sortBy } = column;
    const onclick = () => this.sort(this.#sorting === column ? null : column);
    const content = sortBy ? element("button", { onclick, title: "Show the largest first" }, title) : title;
    return element("th", { className }, content);
  }

  #makeRow(key) {
    const row = element("tr", {}, ...this.columns.map(({ make, className = "" }) => element("td", { className }, make())));
    row.onclick = ({ target }) => target.closest("a, .switch") || find("a", row)?.click();
    this.#rows.set(key, row);
    return row;
  }
}

function stepThroughRows(event) {
  const step = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  const cell = event.target.closest("td");
  if (!step) return;
  event.preventDefault();
  cell.parentNode[step]?.cells[cell.cellIndex].firstChild.focus();
}
