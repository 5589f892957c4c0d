// Making, downloading and stopping a drive.

import { pathOf, request, withQuery } from "./api.js";
import { saveLarge } from "./download.js";
import { ask, pair, refusal } from "./form.js";
import { plural, withUnit } from "./format.js";
import { select } from "./selection.js";
import { announce } from "./summary.js";

const SHAPES = { cosine: "Cosine", linear: "Linear", "": "None: turning points only" };
const RESTS = { start: "The load's own start", given: "A given load", none: "Its own first and last loads" };
const FORMATS = { f32: "Float32, little-endian (.f32)", csv: "CSV (.csv)", rpc3: "RPC III (.drv)" };

export function askDrive({ kind, id, name, unit, clipped }) {
  const when = (inputs) => inputs["waveform.shape"].value, per = (time) => `${unit || "load"}/${time}`;
  ask({
    title: `Make a drive from ${name || id}`,
    text: "The drive plays the loops of the count as it is now, shuffled. Nothing moves until a rig connects.",
    fields: [
      { name: "name", label: "Name", type: "text", hint: name || id },
      { name: "waveform.shape", label: "Waveform", options: SHAPES },
      { name: "repeats", label: "Repeats", value: 1 },
      { name: "seed", label: "Seed", type: "text", hint: "random" }, // As text it keeps all 64 bits.
      { name: "load_limits.0", label: withUnit("Lower load limit", unit), hint: "no limit" },
      { name: "load_limits.1", label: withUnit("Upper load limit", unit), hint: "no limit" },
      { name: "waveform.sample_rate", label: "Sample rate [Hz]", value: 1024, required: true, when },
      { name: "waveform.frequency", label: "Cycle frequency [Hz]", value: 10, when },
      { name: "waveform.max_rate", label: withUnit("Highest rate", per("s")), hint: "no limit", when },
      { name: "waveform.max_acceleration", label: withUnit("Highest acceleration", per("s²")), hint: "no limit", when },
      { name: "rest", label: "Start and end at", options: RESTS, when },
      { name: "waveform.rest", label: withUnit("Rest load", unit), required: true, when: (inputs) => when(inputs) && inputs.rest.value === "given" },
      {
        name: "allow_clipped",
        label: `Play it although it clipped${clipped ? ` at ${plural(clipped, "sample")}` : ""}, so that its largest loops are too small`,
        type: "checkbox",
        wide: true,
        // A channel may clip while the form is open. The service's refusal then brings this field out.
        when: (inputs) => clipped || inputs.allow_clipped.checked,
      },
    ],
    actions: {
      async "Make drive"(read) {
        const { load_limits: limits, rest, ...body } = read();
        if (rest === "start") body.waveform.rest = rest;
        const absent = limits && ["0", "1"].find((end) => !(end in limits));
        if (absent) throw refusal(`load_limits.${absent}`, "Give both limits, or neither.");
        Object.assign(body, { [kind]: id, load_limits: pair(limits) });
        const drive = await request("v1/drives", { method: "POST", body, patient: true });
        select({ kind: "drive", id: drive.id });
      },
    },
  });
}

export function askDownload({ id, name, unit }) {
  const when = (inputs) => inputs.format.value === "rpc3";
  ask({
    title: `Download ${name || id}`,
    text: "The whole signal. Downloading does not move the drive's position.",
    fields: [
      { name: "format", label: "Format", options: FORMATS },
      { name: "full_scale", label: withUnit("Full scale", unit), hint: "from the drive's extremes", when },
    ],
    actions: {
      async Download(read) {
        announce((await saveLarge(withQuery(pathOf("drive", id, "/signal"), read()))) ?? "", "warn");
      },
    },
  });
}

export function askStop({ id, name }) {
  ask({
    title: `Stop ${name || id} for good?`,
    text: "A stopped drive cannot be resumed. The rig still plays what it has been sent: this is no emergency stop.",
    actions: { "Stop for good": () => request(pathOf("drive", id, "/stop"), { method: "POST" }) },
    danger: true,
  });
}
