// The live page. One round of polling keeps the lists fresh, and another the selection.

import { markFailed, markLive, SILENCE_MS } from "./connection.js";
import * as compareView from "./compare_view.js";
import * as countView from "./count_view.js";
import { find, show } from "./dom.js";
import * as driveView from "./drive_view.js";
import { CHANNELS, COUNTS, DRIVES, SETS } from "./lists.js";
import { PagedList } from "./paged_list.js";
import { showPicks } from "./picks.js";
import { poll } from "./polling.js";
import { askSlopes } from "./rating.js";
import { bindChoices, linkTo, select, selection } from "./selection.js";
import { askForToken, isLoggingIn, learnScopes, session, startSession } from "./session.js";
import { announce } from "./summary.js";
import * as welcome from "./welcome.js";

const refreshLists = poll(listRound), refreshDetail = poll(detailRound);
const lists = [CHANNELS, SETS, COUNTS, DRIVES].map((description) => new PagedList(description, refreshLists));
const VIEWS = { channel: countView, count: countView, drive: driveView, compare: compareView, rank: compareView, set: compareView };
const views = Object.values(VIEWS).map(({ view }) => view);
let subject; // The kind and id in the detail.

async function listRound() {
  if (isLoggingIn()) return;
  try {
    if (document.body.dataset.connection !== "live") await learnScopes(); // A restart can change them.
    await Promise.all(lists.map((list) => list.refresh()));
  } catch (problem) {
    if (problem.code === "unauthorized") return askForToken();
    if (problem.code === "forbidden") return askForToken("This token lacks the scope read, which the page needs.");
    return markFailed(problem);
  }
  const recovered = document.body.dataset.connection !== "live";
  markLive();
  find("main").hidden = false;
  showPicks();
  if (!selection().kind) selectFirst();
  else if (recovered) refreshDetail();
}

function selectFirst() {
  const list = lists.find(({ items }) => items.length);
  if (list) location.replace(linkTo({ kind: list.kind, id: list.items[0].id }));
  else if (!lists[0].contains) showOnly(null);
}

/** With no view, an empty service gets its welcome. */
function showOnly(wanted, problem = "") {
  for (const view of views) view.hidden = view !== wanted;
  show(find("#detail-problem"), problem);
  find("#detail-problem").hidden = !problem;
  if (wanted || lists[0].items.length || lists[0].contains) welcome.view.hidden = true;
  else welcome.showWelcome(session.protected);
}

async function detailRound() {
  const chosen = selection(), hash = location.hash;
  if (!chosen.kind || document.body.dataset.connection !== "live") return;
  const { view, prepare } = VIEWS[chosen.kind];
  const watchdog = setTimeout(() => view.classList.add("stale"), SILENCE_MS);
  try {
    const render = await prepare(chosen);
    if (hash !== location.hash) return;
    showOnly(view);
    render();
    view.classList.remove("stale");
    view.inert = false;
    for (const button of view.querySelectorAll(".slopes")) show(button, `Slope${chosen.slopes[1] ? "s" : ""} ${chosen.slopes.join(" ")}`);
    const arrived = subject && subject !== subjectOf(chosen);
    subject = subjectOf(chosen);
    if (arrived) find(".summary", view).scrollIntoView({ block: "nearest" });
  } catch (problem) {
    if (hash !== location.hash) return;
    view.classList.add("stale");
    showOnly(problem.passing && subject === subjectOf(chosen) ? view : null, `Cannot show this ${chosen.kind}: ${problem.message}`);
  } finally {
    clearTimeout(watchdog);
  }
}

function subjectOf({ kind, id }) {
  return `${kind} ${id}`;
}

addEventListener("hashchange", () => {
  // Until the new selection has loaded, the buttons would still act on the old one.
  if (subject !== subjectOf(selection())) {
    announce("");
    for (const view of views) view.inert = true;
  }
  for (const list of lists) list.render();
  showPicks();
  refreshDetail();
});
addEventListener("changed", () => {
  refreshLists();
  refreshDetail();
});
find("#filter").oninput = ({ target }) => lists[0].filter(target.value.trim());
find("#rank").onclick = () => select({ kind: "rank", id: lists[0].contains || "*" });
for (const button of document.querySelectorAll(".slopes")) button.onclick = askSlopes;
bindChoices();
show(find("#host"), location.host);
startSession(refreshLists, (problem) => announce(`Could not log out: ${problem.message}`));
