// Whether what the page shows is live, and if not, why.

import { find, show } from "./dom.js";
import { moment } from "./format.js";

// A cut cable gives no error for a long time, so silence counts as an outage too.
export const SILENCE_MS = 5000;

let lastHeard = null, watchdog;

function enter(state, label, tone, outage = "") {
  document.body.dataset.connection = state;
  document.title = outage ? `${label} · Rainstream` : "Rainstream";
  show(find("#connection"), label, `state ${tone}`);
  show(find("#outage"), outage);
  find("#outage").hidden = !outage;
}

function interrupted(label, reason) {
  clearTimeout(watchdog);
  const since = lastHeard ? ` The figures below are from ${moment(lastHeard)}.` : "";
  enter("lost", label, "bad", `${label}. ${reason}${since} The page keeps trying.`);
}

function watch() {
  clearTimeout(watchdog);
  watchdog = setTimeout(() => {
    if (document.hidden) enter("connecting", "Paused while hidden", "");
    else interrupted("No answer", "The service is starting, busy or out of reach.");
  }, SILENCE_MS);
}

export function markLive() {
  lastHeard = Date.now();
  enter("live", "Live", "good");
  watch();
}

export function markLoggedOut() {
  clearTimeout(watchdog);
  enter("connecting", "Not logged in", "");
}

export function markFailed({ code, message }) {
  if (code === "unreachable") interrupted("Connection lost", message);
  else interrupted(code?.startsWith("store_") ? "Store unavailable" : "Service unavailable", `Reason: ${message}.`);
}

watch();
