// Saving files. An error is thrown to the caller, and never lands on the disk as a file.

import { request } from "./api.js";
import { element } from "./dom.js";

/** For a file that fits in memory. */
export async function saveSmall(path, name, options) {
  const href = URL.createObjectURL(await request(path, { ...options, read: (response) => response.blob(), patient: true }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Looks at the answer's head, then lets the browser stream it to the disk. Resolves to the service's warning. */
export async function saveLarge(path) {
  const read = async (response) => {
    await response.body.cancel();
    return response.headers.get("Rainstream-Warning");
  };
  const warning = await request(path, { read, patient: true });
  element("a", { href: path, download: "" }).click();
  return warning;
}
