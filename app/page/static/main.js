// Ties the parts together, and starts.

import { refreshAnswers, showStaleness } from "./answers.js";
import { add, select } from "./canvas.js";
import { showChoices } from "./choices.js";
import { byId, html, note, problem } from "./dom.js";
import { begin } from "./earlier.js";
import { open, openFile, save } from "./files.js";
import { isNewName, showForms, showSelection } from "./forms.js";
import { edges, names, only, sameEdge } from "./instance.js";
import { say } from "./messages.js";
import { draw, view } from "./picture.js";
import { ask, cancel, server } from "./server.js";
import { showSizing } from "./sizing.js";
import { edit, onChange, redo, replace, state, undo } from "./state.js";
import { chooseGraph, refreshText } from "./text.js";
import { fit } from "./zoom.js";

const GONE = "there is no answer from mcid serve. Start it again, and the page will catch up. Your work is kept here " +
  "meanwhile, and the instance can be saved";
const on = (id, event, listener) => byId(id).addEventListener(event, listener);

// A row of buttons of which one is pressed.
function oneOf(key, choose) {
  const buttons = [...document.querySelectorAll(`[data-${key}]`)];
  for (const button of buttons) {
    button.setAttribute("aria-pressed", button === buttons[0]);
    button.addEventListener("click", () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      choose(button.dataset[key]);
    });
  }
}

async function arrange() {
  const reply = await ask("arrange", { instance: only(state.instance) });
  if (!reply) return;
  if (reply.error) return say("action", problem(reply.error));
  edit((instance) => (instance.positions = reply.instance.positions));
  fit();
}

function showFields() {
  showForms();
  showSizing();
}

onChange(() => {
  cancel("arrange");
  if (!names(state.instance).includes(view.variable)) view.variable = null;
  if (view.edge && !edges(state.instance).some((edge) => sameEdge(edge, view.edge))) view.edge = null;
  byId("undo").disabled = !state.past.length;
  byId("redo").disabled = !state.future.length;
  refreshAnswers();
  refreshText();
  draw();
  showFields();
  showChoices(state.typing ?? {}, chooseGraph);
  say("action");
  say("start");
  say("notes", state.notes.map((words) => note(words)));
  say("storage", !state.isKept && problem("the browser has no room to keep this work, so save the instance"));
});

server.onChange = () => {
  say("server", server.isGone && problem(GONE));
  refreshAnswers(!server.isGone);
  refreshText(!server.isGone);
};
oneOf("tool", (tool) => {
  view.tool = tool;
  select(null);
  refreshAnswers();
});
oneOf("tab", (id) => {
  for (const panel of byId("panels").children) panel.hidden = panel.id !== id;
});
for (const button of document.querySelectorAll("[data-save]")) {
  button.addEventListener("click", () => save(button.dataset.save));
}
on("canvas", "selected", showSelection);
on("new", "click", () => {
  replace({ instance: {} });
  fit();
});
on("undo", "click", undo);
on("redo", "click", redo);
on("arrange", "click", arrange);
on("fit", "click", fit);
on("open", "click", () => byId("file").click());
on("file", "change", ({ target }) => {
  openFile(target.files[0]);
  target.value = "";
});
on("examples", "change", ({ target }) => target.value && open({ example: target.value }));
on("examples", "blur", ({ target }) => (target.value = ""));
on("add", "submit", (event) => {
  event.preventDefault();
  const name = byId("new-name").value.trim();
  if (!isNewName(name)) return;
  add(name);
  byId("new-name").value = "";
});
addEventListener("committed", showFields); // a field that was refused shows the work's value again
for (const event of ["input", "committed", "focusout"]) addEventListener(event, showStaleness);
addEventListener("beforeunload", () => document.activeElement.blur()); // which enters what is half typed
addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    if (byId("selection").contains(event.target)) event.target.blur();
    select(null);
  }
  const isInText = event.target.matches("input:not([type=checkbox]), textarea");
  if (event.key.toLowerCase() !== "z" || !(event.ctrlKey || event.metaKey) || isInText) return;
  event.preventDefault();
  (event.shiftKey ? redo : undo)();
});

const start = await (await fetch("api/start")).json();
server.mostBytes = start.most_bytes;
byId("examples").append(...start.examples.map((name) => html("option", { value: name }, name)));
begin(start.file);
