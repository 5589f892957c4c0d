// A form in a dialog. It stays open until its request has worked, and shows an error at the field that caused it.

import { Problem } from "./api.js";
import { element, show } from "./dom.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/**
 * A field is `{name, label, type, options, value, hint, required, wide, when}`. Its name is its path in the
 * request, such as `waveform.rest`. Its type is number unless given. It counts only while `when(inputs)` holds.
 * `values` is a request that fills the fields.
 * `actions` maps a button's label to an async function, which is given a function that reads the fields.
 */
export function ask({ title, text, fields = [], values, actions, danger = false }) {
  const given = (name) => name.split(".").reduce((part, key) => part?.[key], values);
  const rows = fields.map((field) => makeRow({ value: given(field.name), ...field }));
  const inputs = Object.fromEntries(rows.map(({ name, input }) => [name, input]));
  const general = element("p", { className: "problem", role: "alert" });
  const cancel = element("button", { type: "button", autofocus: danger, onclick: () => dialog.close() }, "Cancel");
  const buttons = Object.keys(actions).map((label) => element("button", { value: label }, label));
  buttons[0].className = danger ? "danger" : "primary";
  const form = element(
    "form",
    { noValidate: true },
    element("h2", {}, title),
    element("p", { className: "quiet" }, text),
    ...rows.map(({ node }) => node),
    general,
    element("div", { className: "actions" }, ...buttons, cancel),
  );
  const dialog = element("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);

  form.onchange = () => {
    for (const { node, when } of rows) node.hidden = when ? !when(inputs) : false;
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    show(general, "");
    for (const row of rows) mark(row, "");
    for (const button of buttons) button.disabled = true;
    try {
      await actions[(event.submitter ?? buttons[0]).value](() => bodyOf(rows));
      dialog.close();
      dispatchEvent(new Event("changed"));
    } catch (problem) {
      const row = rows.find(({ name }) => name === problem.field || name.startsWith(`${problem.field}.`));
      for (const button of buttons) button.disabled = false;
      if (row) {
        // The label names the field better than its path in the request does.
        mark(row, problem.message.replace(`${problem.field}: `, "").replace(`${problem.field} must`, "Must"));
        row.node.hidden = false;
      } else show(general, problem.message);
      (row?.input ?? buttons[0]).focus();
    }
  };
  form.onchange();
  document.body.append(dialog);
  dialog.showModal();
}

function makeRow(field) {
  const { name, type, options, value, hint = "" } = field, id = `field-${name}`;
  const input = options
    ? element("select", { id }, ...Object.entries(options).map(([value, text]) => element("option", { value }, text)))
    : element("input", { id, type: type === "checkbox" ? type : "text", placeholder: hint, autocomplete: "off" });
  if (value != null) input.value = value;
  const problem = element("span", { className: "problem", id: `${id}-problem` });
  input.setAttribute("aria-describedby", problem.id);
  const label = element("label", { htmlFor: id }, field.label);
  const node = element("div", { className: field.wide ? "field wide" : "field" }, label, input, problem);
  if (type === "checkbox") label.append(input);
  return { ...field, node, input, problem };
}

function mark({ input, problem }, message) {
  input.ariaInvalid = Boolean(message);
  show(problem, message);
}

export const refusal = (field, detail) => new Problem(422, { code: "invalid", field, detail });

function valueOf({ name, type, options, input, required }) {
  if (type === "checkbox") return input.checked;
  const text = input.value.trim();
  if (!text && required) throw refusal(name, "This is needed.");
  if (!text || options || type === "text") return text || undefined;
  // A limit that was mistyped must never be dropped or misread: 1,500 is 1.5 to some and 1500 to others.
  if (!NUMBER.test(text) || !isFinite(text)) throw refusal(name, "Write a number such as 1500, 2.5 or 2e6.");
  return Number(text);
}

function bodyOf(rows) {
  const body = {};
  for (const row of rows) {
    const value = row.node.hidden ? undefined : valueOf(row), path = row.name.split("."), last = path.pop();
    if (value !== undefined) path.reduce((part, key) => (part[key] ??= {}), body)[last] = value;
  }
  return body;
}

/** The fields `limits.0` and `limits.1` as a list. */
export const pair = (limits) => limits && [limits[0], limits[1]];
