// Calls to the service. Paths are relative, so the page also works below a prefix of a reverse proxy.

const PATIENCE_MS = 20_000;

/** A problem document, or with the status 0 a request that got no answer. */
export class Problem extends Error {
  constructor(status, { code, detail, field }) {
    super(detail);
    Object.assign(this, { status, code, field });
  }

  /** Whether the same request may well work a moment later. */
  get passing() {
    return this.code === "unreachable" || this.status === 503;
  }
}

export const pathOf = (kind, id, tail = "") => `v1/${kind}s/${encodeURIComponent(id)}${tail}`;

export function withQuery(path, query) {
  return `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value != null))}`;
}

// A seed has 64 bits and a JavaScript number only 53, so a long one stays text.
const asJson = async (response) =>
  JSON.parse((await response.text()).replace(/"seed":(\d{16,})(?=[,}])/g, '"seed":"$1"') || "null");

/** Resolves to what `read` makes of the response. Fails only with a `Problem`. */
export async function request(path, { method = "GET", body, headers, read = asJson, patient = false } = {}) {
  const signal = patient ? undefined : AbortSignal.timeout(PATIENCE_MS);
  let response;
  try {
    response = await fetch(path, { method, headers, signal, body: JSON.stringify(body), cache: "no-store" });
    if (response.ok) return await read(response);
  } catch {
    const doubt = method === "GET" || /\/(damage|history)(\?|$)/.test(path) ? "" : " The request may or may not have been carried out.";
    throw new Problem(0, { code: "unreachable", detail: `The service does not answer.${doubt}` });
  }
  const problem = await response.json().catch(() => null);
  const fromProxy = { code: "unreachable", detail: `The answer was HTTP ${response.status}.` };
  throw new Problem(response.status, problem?.code ? problem : fromProxy);
}
