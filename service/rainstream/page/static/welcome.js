// What an empty service shows: commands that send the first samples to this very address.

import { element, find } from "./dom.js";

export const view = find("#welcome");

const steps = view.appendChild(element("div", { className: "view" }));

export function showWelcome(needsToken) {
  view.hidden = false;
  if (steps.dataset.token === String(needsToken)) return;
  steps.dataset.token = needsToken;
  const url = new URL(".", location.href).href.slice(0, -1), channel = `${url}/v1/channels/first`;
  const windows = navigator.userAgent.includes("Windows");
  const token = windows ? "%RAINSTREAM_TOKEN%" : "$RAINSTREAM_TOKEN";
  const curl = needsToken ? `curl -H "Authorization: Bearer ${token}"` : "curl";
  const json = (text) => (windows ? `"${text.replaceAll('"', '\\"')}"` : `'${text}'`);
  const ways = {
    [`With curl${windows ? ", in the Command Prompt" : ""}`]: [
      `${curl} -X PUT ${channel} -d ${json('{"lower": -10, "upper": 10, "unit": "kN"}')}`,
      `${curl} ${channel}/samples -d ${json("[0, 5, 1, 6, -4, 3, -2, 8, -7, 2, 0]")}`,
    ],
    "From a file: text, RPC III, MDF, TDMS or .npy": [`rainstream push recording.csv --url ${url}`],
    "From Python": [
      "import numpy as np",
      "from rainstream.client import Client",
      "",
      `with Client("${url}") as client:`,
      '    client.create_channel("noise", lower=-10, upper=10, unit="kN")',
      '    with client.logger("noise") as logger:',
      "        logger.send(np.random.default_rng().normal(0, 1.5, 100_000))",
    ],
  };
  steps.replaceChildren(
    ...(needsToken ? [element("p", {}, "First set RAINSTREAM_TOKEN to a token with the scope ingest.")] : []),
    ...Object.entries(ways).flatMap(([title, lines]) => [element("h3", {}, title), element("pre", {}, lines.join("\n"))]),
  );
}
