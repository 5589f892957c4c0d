// A result that is slow to work out, such as a history. It loads beside the rounds of polling and never holds them up.

const LEAST_REST_MS = 2000;

export class Latest {
  #show;
  #subject;
  #version;
  #load = null;
  #restUntil = 0;
  #expired = false;

  /** `show` is given `{value}` or `{problem}`, and `{}` while a new subject loads. */
  constructor(show) {
    this.#show = show;
    addEventListener("changed", () => (this.#expired = true));
  }

  /**
   * A new `subject` loads at once, and so does any after the user has changed something. A new `version` waits for
   * ten times as long as the last load took. `load` is given a function that tells whether it is still wanted.
   */
  async want(subject, version, load) {
    const [fresh, stale] = [JSON.stringify(subject) !== this.#subject, JSON.stringify(version) !== this.#version];
    if (!fresh && !this.#expired && (!stale || performance.now() < this.#restUntil)) return;
    [this.#subject, this.#version] = [JSON.stringify(subject), JSON.stringify(version)];
    [this.#expired, this.#restUntil] = [false, Infinity];
    if (fresh) this.#show({});
    const began = performance.now(), own = (this.#load = {}), isWanted = () => this.#load === own;
    const outcome = await load(isWanted).then((value) => ({ value }), (problem) => ({ problem }));
    if (!isWanted()) return;
    if (outcome.problem?.passing) this.#version = undefined;
    this.#restUntil = performance.now() + Math.max(LEAST_REST_MS, 10 * (performance.now() - began));
    this.#show(outcome);
  }

  forget() {
    this.#subject = this.#load = null;
  }
}
