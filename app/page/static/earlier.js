// What the page starts with, and the way back to other work.

import { byId, html, note } from "./dom.js";
import { open } from "./files.js";
import { names, unplaced } from "./instance.js";
import { say } from "./messages.js";
import { announce, replace, resume, state, undo, workOf } from "./state.js";
import { isInherited, leaveInherited, otherWork } from "./storage.js";
import { fit } from "./zoom.js";

function title({ instance, changed }) {
  const { treatment = [], outcome = [] } = instance.effects?.[0] ?? instance;
  const question = treatment.length && outcome.length ? `${treatment.join(", ")} on ${outcome.join(", ")}, ` : "";
  const time = new Date(changed).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  return `${question}${names(instance).length} variables, ${time}`;
}

function listOtherWork() {
  const [menu, others] = [byId("other-work"), otherWork().filter((each) => !isInherited(each))];
  menu.replaceChildren(menu.firstElementChild, ...others.map((each) => html("option", {}, title(each))));
  menu.hidden = !others.length;
  menu.onchange = () => {
    const chosen = others[menu.selectedIndex - 1];
    menu.selectedIndex = 0;
    resume(workOf(chosen));
    fit();
  };
}

// A new start of the server shows its file. A reload keeps the work, and says so if that is not the file.
function beginWith(file) {
  const offer = (words, label, act) => say("start", note(words, " ", html("button", { onclick: act }, label)));
  const differs = JSON.stringify(unplaced(state.instance)) !== JSON.stringify(unplaced(file.instance));
  const showFile = () => {
    replace(file);
    fit();
  };
  if (state.run !== file.run) {
    const hadWork = differs && (names(state.instance).length || state.text);
    if (hadWork) leaveInherited();
    state.run = file.run;
    showFile();
    if (hadWork) offer(`this is ${file.name}, as the file has it`, "Go back to your earlier work", undo);
  } else {
    announce();
    if (differs) offer(`this is your work in the browser, which differs from ${file.name}`, "Show the file", showFile);
  }
}

export function begin(file) {
  if (file) beginWith(file);
  else if (!state.past.length && !names(state.instance).length) open({ example: "tutoring" });
  else announce();
  listOtherWork();
  addEventListener("storage", () => document.activeElement === byId("other-work") || listOtherWork());
}
