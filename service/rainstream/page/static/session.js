// Logging in and out, and what the token allows. The service keeps the login in a cookie that scripts cannot read.

import { request } from "./api.js";
import { markLoggedOut } from "./connection.js";
import { find, show } from "./dom.js";

const form = find("#login");

export const session = { scopes: null, protected: false };

/** Enables a button if `possible` and if the token has the scope in its `data-scope`. */
export function offer(button, possible = true) {
  const allowed = session.scopes?.includes(button.dataset.scope);
  button.disabled = !allowed || !possible;
  button.title = allowed ? "" : `This needs a token with the scope ${button.dataset.scope}`;
}

export async function learnScopes() {
  Object.assign(session, await request("v1/login"));
  show(find("#scopes"), session.protected ? `Scopes: ${session.scopes.join(", ")}` : "");
  find("#log-out").hidden = !session.protected;
}

export const isLoggingIn = () => !form.hidden;

export function askForToken(reason = "") {
  session.scopes = null;
  markLoggedOut();
  find("dialog")?.close();
  find("main").hidden = find("#picks").hidden = find("#log-out").hidden = true;
  show(find("#scopes"), "");
  show(find("#login-problem"), reason);
  form.hidden = false;
  form.elements.token.focus();
}

async function logIn(token) {
  const refusal = "The service does not know this token.";
  if (!/^[!-~]+$/.test(token)) throw new Error(refusal);
  try {
    await request("v1/login", { method: "POST", headers: { Authorization: `Bearer ${token}` } });
  } catch (problem) {
    throw problem.status === 401 ? new Error(refusal) : problem;
  }
  await request("v1/login").catch((problem) => {
    throw problem.status === 401 ? new Error("The browser refused the login cookie. Allow cookies here.") : problem;
  });
}

export function startSession(onLogin, onProblem) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const token = form.elements.token.value.trim();
    form.reset();
    logIn(token).then(
      () => {
        form.hidden = true;
        onLogin();
      },
      (problem) => askForToken(problem.message),
    );
  });
  // Loading the page again leaves none of the data in it.
  find("#log-out").onclick = () => request("v1/login", { method: "DELETE" }).then(() => location.reload(), onProblem);
}
