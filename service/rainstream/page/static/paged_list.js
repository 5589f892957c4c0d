// A table that shows one page of a list, and asks the service only for that page.

import { request, withQuery } from "./api.js";
import { find } from "./dom.js";
import { selection } from "./selection.js";
import { Table } from "./table.js";

const PART_OF_AN_ID = /^[\w.-]*$/;

export class PagedList extends Table {
  items = [];
  contains = "";
  #starts = [null]; // The `after` of each page up to the one shown. Replaced whenever the user moves.
  #next = null;
  #total = 0;

  /** With no text for `whenEmpty`, an empty list is hidden. */
  constructor({ kind, whenEmpty = "", ...description }, onMove) {
    super(find(`#${kind}s`), { noun: kind, ...description });
    Object.assign(this, { kind, whenEmpty, onMove });
  }

  filter(contains) {
    this.contains = contains;
    this.#move([null]);
  }

  turn(step) {
    if (step < 0 && this.#starts.length > 1) this.#move(this.#starts.slice(0, -1));
    if (step > 0 && this.#next) this.#move([...this.#starts, this.#next]);
  }

  #move(starts) {
    this.#starts = starts;
    this.#next = null;
    this.scroller.scrollTop = 0;
    this.onMove();
  }

  async refresh() {
    const starts = this.#starts, contains = this.contains || null;
    const path = withQuery(`v1/${this.kind}s`, { contains, after: starts.at(-1), limit: this.size });
    const page = PART_OF_AN_ID.test(this.contains) ? await request(path) : { items: [], next: null, total: 0 };
    if (starts !== this.#starts) return;
    [this.items, this.#next, this.#total] = [page.items, page.next, page.total];
    this.render();
  }

  render() {
    const start = (this.#starts.length - 1) * this.size, { kind, id } = selection();
    const none = this.contains ? `No id contains “${this.contains}”.` : this.whenEmpty;
    const whenEmpty = start ? "There are no more." : none;
    find(`#${this.kind}s`).hidden = !whenEmpty && !this.items.length;
    this.draw(this.items, { start, total: this.#total, more: Boolean(this.#next), whenEmpty });
    this.body.querySelectorAll("a").forEach((link, row) => (link.ariaCurrent = kind === this.kind && id === this.items[row].id));
  }
}
