// A table that shows one page of a list, and asks the service only for that page.

import { request, withQuery } from "./api.js";
import { element, find, show } from "./dom.js";
import { canStartId, idBefore } from "./prefix.js";
import { linkTo, selection } from "./selection.js";

export class PagedList {
  items = [];
  #prefix = "";
  #starts = [null]; // The `after` of each page up to the one shown. Replaced whenever the user moves.
  #next = null;
  #rows = new Map();

  /** A column is `{title, width, tag, update(node, item)}`. The first holds the link. */
  constructor({ kind, size, columns, whenEmpty }, onMove) {
    Object.assign(this, { kind, size, columns, whenEmpty, onMove });
    const titles = columns.map(({ title, width = "auto" }) => element("th", { style: `width: ${width}` }, title));
    this.body = element("tbody");
    this.empty = element("p", { className: "quiet" });
    this.table = element("table", {}, element("thead", {}, element("tr", {}, ...titles)), this.body);
    this.scroller = element("div", { className: "rows" }, this.table, this.empty);
    this.back = element("button", { ariaLabel: `Previous page of ${kind}s` }, "‹");
    this.forward = element("button", { ariaLabel: `Next page of ${kind}s` }, "›");
    this.back.onclick = () => this.#starts.length > 1 && this.#move(this.#starts.slice(0, -1));
    this.forward.onclick = () => this.#next && this.#move([...this.#starts, this.#next]);
    this.number = element("span", { className: "quiet" });
    this.pager = element("div", { className: "pager", hidden: true }, this.back, this.number, this.forward);
    find(`#${kind}s > header`).append(this.pager);
    find(`#${kind}s`).append(this.scroller);
    this.body.addEventListener("keydown", stepThroughRows);
  }

  get filtered() {
    return Boolean(this.#prefix);
  }

  filter(prefix) {
    this.#prefix = prefix;
    this.#move([idBefore(prefix)]);
  }

  #move(starts) {
    this.#starts = starts;
    this.#next = null;
    this.scroller.scrollTop = 0;
    this.onMove();
  }

  async refresh() {
    const starts = this.#starts, prefix = this.#prefix;
    const path = withQuery(`v1/${this.kind}s`, { after: starts.at(-1), limit: this.size });
    const page = canStartId(prefix) ? await request(path) : { items: [], next: null };
    if (starts !== this.#starts) return;
    this.items = page.items.filter(({ id }) => id.startsWith(prefix));
    this.#next = page.next?.startsWith(prefix) ? page.next : null;
    this.render();
  }

  render() {
    const ids = new Set(this.items.map(({ id }) => id)), chosen = selection(), first = this.#starts.length === 1;
    for (const [id, row] of this.#rows) if (!ids.has(id) && this.#rows.delete(id)) row.remove();
    this.items.forEach((item, index) => {
      const row = this.#rows.get(item.id) ?? this.#makeRow(item.id), link = find("a", row);
      // Rows that stay are never moved, since that would take the focus from them.
      if (this.body.children[index] !== row) this.body.insertBefore(row, this.body.children[index] ?? null);
      this.columns.forEach(({ update }, column) => update(row.cells[column].firstChild, item));
      link.href = linkTo({ kind: this.kind, id: item.id });
      link.ariaCurrent = chosen.kind === this.kind && chosen.id === item.id;
    });
    const none = this.filtered ? `No id starts with “${this.#prefix}”. Capitals matter.` : this.whenEmpty;
    show(this.empty, first ? none : "There are no more.");
    this.empty.hidden = ids.size > 0;
    this.table.hidden = !ids.size;
    show(this.number, `Page ${this.#starts.length}`);
    this.back.disabled = first;
    this.forward.disabled = !this.#next;
    this.pager.hidden = first && !this.#next;
  }

  #makeRow(id) {
    const cells = this.columns.map(({ tag = "span" }, column) => element("td", {}, element(column ? tag : "a")));
    const row = element("tr", {}, ...cells);
    row.onclick = ({ target }) => target.closest("a") || find("a", row).click();
    this.#rows.set(id, row);
    return row;
  }
}

function stepThroughRows(event) {
  const step = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  if (!step) return;
  event.preventDefault();
  event.target.closest("tr")[step]?.querySelector("a").focus();
}
