// The runs, channels and counts that the user has ticked. A pick is `[kind, id, name]`, and a run's has its stream too.

import { request } from "./api.js";
import { find, show } from "./dom.js";
import { ask } from "./form.js";
import { plural } from "./format.js";
import { linkTo, select, selection } from "./selection.js";
import { offer } from "./session.js";
import { announce } from "./summary.js";
import { switchColumn } from "./table.js";

const MOST = 256; // As many as the service superposes at once.

export const keyOfPick = ([kind, id, , stream]) => JSON.stringify([kind, id, stream]);

export function pick(changed, wanted) {
  const keys = new Set(changed.map(keyOfPick));
  const picks = [...selection().picks.filter((one) => !keys.has(keyOfPick(one))), ...(wanted ? changed : [])];
  if (picks.length > MOST) announce(`At most ${MOST} can be ticked, so only the first ${MOST} are.`, "warn");
  location.replace(linkTo({ picks: picks.slice(0, MOST) }));
}

export function pickColumn(pickOf) {
  const describe = (item) => {
    const own = pickOf(item), key = keyOfPick(own);
    return [`Tick ${own[2]}`, selection().picks.some((one) => keyOfPick(one) === key)];
  };
  const properties = { title: "Tick to compare or superpose" };
  return switchColumn("", properties, describe, (item, wanted) => pick([pickOf(item)], wanted));
}

export function showPicks() {
  const { picks } = selection();
  find("#picks").hidden = !picks.length;
  show(find("#picks strong"), `${picks.length} ticked`);
  show(find("#picks span"), picks.map(([, , name]) => name).join(", "));
  offer(find("#superpose"));
}

function askWeights() {
  const { picks } = selection();
  const weights = picks.map(([, , label], index) => ({ name: `superpose.${index}.weight`, label, value: 1, required: true }));
  ask({
    title: `Superpose ${plural(picks.length, "count")}`,
    text: "Each weight says how often that load occurs in the design life. The result is a new frozen count.",
    fields: [
      { name: "name", label: "Name", type: "text", hint: "made from the names and weights", wide: true },
      ...weights,
      { name: "common_grid", label: "Move counts on different grids to the coarsest of them", type: "checkbox", wide: true },
    ],
    actions: {
      async Superpose(read) {
        const { superpose: weighted, ...rest } = read();
        const superpose = picks.map(([kind, id, , stream], index) => ({ [kind]: id, run: stream && [stream], ...weighted[index] }));
        const count = await request("v1/counts", { method: "POST", body: { superpose, ...rest }, patient: true });
        select({ kind: "count", id: count.id, picks: [] });
      },
    },
  });
}

find("#compare").onclick = () => select({ kind: "compare", id: "ticked" });
find("#superpose").onclick = askWeights;
find("#untick").onclick = () => select({ picks: [] });
