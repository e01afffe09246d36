// What is said below the picture. Each subject has a place of its own, so that none can wipe out another.

import { byId } from "./dom.js";

const said = new Map(["server", "storage", "text", "action", "start", "notes"].map((subject) => [subject, []]));

export function say(subject, ...elements) {
  const texts = (all) => all.map((each) => each.outerHTML).join();
  const wanted = elements.flat().filter(Boolean);
  if (texts(wanted) === texts(said.get(subject))) return; // a screen reader would say it all again
  said.set(subject, wanted);
  byId("messages").replaceChildren(...[...said.values()].flat());
}
