// Ties the parts together, and starts.

import { refreshAnswers, refreshSize } from "./answers.js";
import { add, draw, select, view } from "./canvas.js";
import { byId, html } from "./dom.js";
import { open, openFile, refreshText, save, showMessages } from "./files.js";
import { isNewName, setOption, showForms, showSelection } from "./forms.js";
import { edges, names, sameEdge } from "./instance.js";
import { ask, cancel, limits } from "./server.js";
import { announce, edit, onChange, redo, replace, state, store, undo } from "./state.js";

const TARGET_HINTS = { error: "0.05", power: "0.8", spend: "10000" };
const on = (id, event, listener) => byId(id).addEventListener(event, listener);

// A row of buttons of which one is pressed.
function oneOf(key, choose) {
  const buttons = [...document.querySelectorAll(`[data-${key}]`)];
  for (const button of buttons) {
    button.addEventListener("click", () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      choose(button.dataset[key]);
    });
  }
  buttons[0].click();
}

function showTargetKind() {
  byId("detecting").hidden = byId("target-kind").value !== "power";
  byId("target-value").placeholder = TARGET_HINTS[byId("target-kind").value];
}

function setParticipantCost() {
  edit((instance) => setOption(instance, "participant_cost", byId("participant").value.trim()));
}

function setTarget(event) {
  event.preventDefault();
  const kind = byId("target-kind").value;
  const typed = (id) => byId(`target-${id}`).value.trim() || undefined;
  byId("target-value").value = typed("value") ?? TARGET_HINTS[kind];
  state.target = {
    [kind]: typed("value"),
    detect: kind === "power" ? typed("detect") : undefined,
    existing: typed("existing"),
  };
  store();
  setParticipantCost();
  refreshSize();
}

function showTarget() {
  const kind = Object.keys(TARGET_HINTS).find((key) => state.target?.[key]) ?? "error";
  byId("target-kind").value = kind;
  for (const [id, key] of [["value", kind], ["detect", "detect"], ["existing", "existing"]]) {
    byId(`target-${id}`).value = state.target?.[key] ?? "";
  }
  showTargetKind();
}

async function arrange() {
  const reply = await ask("arrange", { instance: state.instance });
  if (reply?.error) showMessages(reply.error);
  else if (reply) edit((instance) => (instance.positions = reply.instance.positions), true);
}

onChange((onlyMoved) => {
  cancel("arrange");
  if (!names(state.instance).includes(view.variable)) view.variable = null;
  if (view.edge && !edges(state.instance).some((edge) => sameEdge(edge, view.edge))) view.edge = null;
  byId("undo").disabled = !state.past.length;
  byId("redo").disabled = !state.future.length;
  draw();
  if (onlyMoved) return;
  showForms();
  refreshAnswers();
  refreshText();
});

view.onSelect = showSelection;
oneOf("tool", (tool) => {
  view.tool = tool;
  select(null);
});
oneOf("tab", (id) => {
  for (const panel of byId("panels").children) panel.hidden = panel.id !== id;
});
for (const button of document.querySelectorAll("[data-save]")) {
  button.addEventListener("click", () => save(button.dataset.save));
}
on("new", "click", () => replace({}));
on("undo", "click", undo);
on("redo", "click", redo);
on("arrange", "click", arrange);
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
on("participant", "change", setParticipantCost);
on("target", "submit", setTarget);
on("target-kind", "change", () => {
  byId("target-value").value = "";
  showTargetKind();
});
addEventListener("keydown", (event) => {
  if (event.key === "Escape") select(null);
  if (event.key.toLowerCase() !== "z" || !(event.ctrlKey || event.metaKey) || event.target.matches("input, textarea")) {
    return;
  }
  event.preventDefault();
  (event.shiftKey ? redo : undo)();
});

const start = await (await fetch("api/start")).json();
limits.bytes = start.most_bytes;
byId("examples").append(...start.examples.map((name) => html("option", { value: name }, name)));
showTarget();
if (start.file && JSON.stringify(start.file) !== state.file) {
  state.file = JSON.stringify(start.file);
  replace(start.file.instance, start.file.notes); // earlier work is one undo away
} else if (!state.past.length && !names(state.instance).length) {
  open({ example: "tutoring" });
} else {
  announce();
}
