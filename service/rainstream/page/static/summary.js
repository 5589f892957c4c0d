// The head of a view: its name, figures, warnings and notes, and the outcome of an action.

import { element, fill, find, show } from "./dom.js";

/** `figures` are `[label, text, classes]`. False figures, warnings and notes are left out. `origin` makes nodes. */
export function showSummary(view, { title, state, about, origin, figures, warnings = [], notes = [], assumptions = [] }) {
  show(find(".title h2", view), title);
  show(find(".title span", view), ...state);
  show(find(".about", view), about.filter(Boolean).join(" · "));
  const sources = element("p", { className: "origin quiet" }, ...(origin?.() ?? []));
  if (!sources.isEqualNode(find(".origin", view))) find(".origin", view).replaceWith(sources);
  const makeFigure = () => element("div", {}, element("dt"), element("dd"));
  fill(find(".figures", view), figures.filter(Boolean), makeFigure, (node, [label, text, className = ""]) => {
    show(node.firstChild, label);
    show(node.lastChild, text, className);
  });
  const toned = (texts, tone) => texts.filter(Boolean).map((text) => [text, tone]);
  const unsaid = notes.filter((note) => !warnings.some((warning) => warning && warning.startsWith(note)));
  showNotes(view, [...toned(warnings, "bad warning"), ...toned(unsaid, "warn")]);
  find("details", view).hidden = !assumptions.length;
  fill(find("details ul", view), assumptions, () => element("li"), show);
}

/** `notes` are `[text, classes]`, or false. */
export function showNotes(panel, notes) {
  fill(find(".notes", panel), notes.filter(Boolean), () => element("li"), (node, note) => show(node, ...note));
}

export function announce(text, tone = "bad") {
  Object.assign(find("#message"), { hidden: !text, className: `notice ${tone}` });
  show(find("#message span"), text);
}

/** A handler for a button, which says that it could not `what` if `action` fails. */
export const report = (what, action) => () => action().catch((problem) => announce(`Could not ${what}: ${problem.message}`));

find("#message button").onclick = () => announce("");
for (const summary of document.querySelectorAll(".summary")) summary.append(find("#summary-parts").content.cloneNode(true));
