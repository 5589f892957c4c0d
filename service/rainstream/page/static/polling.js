// Work that repeats while the tab is visible. One round ends before the next begins.

const INTERVAL_MS = 1000;

/** Starts the rounds, and returns a function that asks for one now. */
export function poll(round) {
  let timer, busy = false, again = false;

  async function run() {
    clearTimeout(timer);
    again = busy;
    if (busy || document.hidden) return;
    busy = true;
    const began = performance.now();
    try {
      await round();
    } finally {
      busy = false;
      // Slow rounds, as for a matrix of a million cells, leave the service and the browser time to rest.
      const spent = performance.now() - began;
      timer = setTimeout(run, again ? 0 : Math.max(INTERVAL_MS - spent, Math.min(spent, 2 * INTERVAL_MS)));
    }
  }

  document.addEventListener("visibilitychange", run);
  timer = setTimeout(run);
  return run;
}
