// The live page. One round of polling keeps the lists fresh, and another the selection.

import { markFailed, markLive, SILENCE_MS } from "./connection.js";
import * as countView from "./count_view.js";
import { find, show } from "./dom.js";
import * as driveView from "./drive_view.js";
import { CHANNELS, COUNTS, DRIVES } from "./lists.js";
import { PagedList } from "./paged_list.js";
import { poll } from "./polling.js";
import { linkTo, selection } from "./selection.js";
import { askForToken, isLoggingIn, learnScopes, session, startSession } from "./session.js";
import { announce } from "./summary.js";
import * as welcome from "./welcome.js";

const refreshLists = poll(listRound), refreshDetail = poll(detailRound);
const lists = [CHANNELS, COUNTS, DRIVES].map((description) => new PagedList(description, refreshLists));
const views = [countView.view, driveView.view];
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
  if (!selection().kind) selectFirst();
  else if (recovered) refreshDetail();
}

function selectFirst() {
  const list = lists.find(({ items }) => items.length);
  if (list) location.replace(linkTo({ kind: list.kind, id: list.items[0].id }));
  else if (!lists[0].filtered) showOnly(null);
}

/** With no view, an empty service gets its welcome. */
function showOnly(wanted, problem = "") {
  for (const view of views) view.hidden = view !== wanted;
  show(find("#detail-problem"), problem);
  find("#detail-problem").hidden = !problem;
  if (wanted || lists[0].items.length || lists[0].filtered) welcome.view.hidden = true;
  else welcome.showWelcome(session.protected);
}

async function detailRound() {
  const chosen = selection(), hash = location.hash;
  if (!chosen.kind || document.body.dataset.connection !== "live") return;
  const { view, prepare } = chosen.kind === "drive" ? driveView : countView;
  const watchdog = setTimeout(() => view.classList.add("stale"), SILENCE_MS);
  try {
    const render = await prepare(chosen);
    if (hash !== location.hash) return;
    showOnly(view);
    render();
    view.classList.remove("stale");
    view.inert = false;
    const arrived = subject && subject !== subjectOf(chosen);
    subject = subjectOf(chosen);
    if (arrived) find(".summary", view).scrollIntoView({ block: "nearest" });
  } catch (problem) {
    if (hash !== location.hash) return;
    const passing = problem.code === "unreachable" || problem.status === 503;
    view.classList.add("stale");
    showOnly(passing && subject === subjectOf(chosen) ? view : null, `Cannot show this ${chosen.kind}: ${problem.message}`);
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
  refreshDetail();
});
addEventListener("changed", () => {
  refreshLists();
  refreshDetail();
});
find("#filter").oninput = ({ target }) => lists[0].filter(target.value.trim());
show(find("#host"), location.host);
startSession(refreshLists, (problem) => announce(`Could not log out: ${problem.message}`));
