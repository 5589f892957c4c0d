// The head of a channel, count or drive: its name, figures and notes, and the outcome of an action.

import { element, fill, find, show } from "./dom.js";

/** `figures` are `[label, text, classes]` and `notes` are `[text, classes]`. False ones are left out. */
export function showSummary(view, { title, state, about, figures, notes }) {
  show(find(".title h2", view), title);
  show(find(".title span", view), ...state);
  show(find(".about", view), about.filter(Boolean).join(" · "));
  const makeFigure = () => element("div", {}, element("dt"), element("dd"));
  fill(find(".figures", view), figures.filter(Boolean), makeFigure, (node, [label, text, className = ""]) => {
    show(node.firstChild, label);
    show(node.lastChild, text, className);
  });
  fill(find(".notes", view), notes.filter(Boolean), () => element("li"), (node, note) => show(node, ...note));
}

export function announce(text, tone = "bad") {
  Object.assign(find("#message"), { hidden: !text, className: `notice ${tone}` });
  show(find("#message span"), text);
}

find("#message button").onclick = () => announce("");
