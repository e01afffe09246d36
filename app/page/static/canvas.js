// What the mouse and the keys do to the picture.

import { byId, svg } from "./dom.js";
import { box, nearestFree, path, separated } from "./geometry.js";
import { addEdge, addVariable, removeEdge, setValue } from "./instance.js";
import { boxes, draw, showFeared, view } from "./picture.js";
import { edit, rename } from "./state.js";
import { holdStill, nearestInSight, pointAt } from "./zoom.js";

const KEY_STEPS = { ArrowLeft: [-12, 0], ArrowRight: [12, 0], ArrowUp: [0, -12], ArrowDown: [0, 12] };
const DELETING = ["Delete", "Backspace"];
const [NEW_GAP, NEW_STRIDE] = [62, 50];
const canvas = byId("canvas");
let press = null; // the variable under the mouse, and where it was pressed

const isDrawing = () => ["->", "<->"].includes(view.tool);
const pointOf = (event) => pointAt(event.clientX, event.clientY);
const nameAt = (element) => element?.closest(".node")?.dataset.key;
const edgeAt = (element) => JSON.parse(element.closest(".edge")?.dataset.key ?? "null");

export function select(variable, edge = null) {
  Object.assign(view, { variable, edge });
  draw();
  canvas.dispatchEvent(new Event("selected"));
}

// With a drawing tool, the second variable that is chosen ends an edge from the first.
function choose(name) {
  const from = view.variable;
  if (view.tool === "adjust") {
    edit((_, work) => {
      const others = work.adjusted.filter((each) => each !== name);
      work.adjusted = work.adjusted.includes(name) ? others : [...others, name];
    });
  } else if (isDrawing() && from !== null) {
    select(null);
    edit((instance) => addEdge(instance, [from, view.tool, name]));
  } else select(name);
}

// It stays just there, and any that it touches gives way.
function put(instance, name, own) {
  holdStill();
  for (const [each, { x, y }] of separated(new Map([...boxes, [name, own]]), name)) {
    setValue(instance, "positions", each, [x, y]);
  }
}

function move(name, [x, y]) {
  edit((instance) => put(instance, name, { ...boxes.get(name), x: Math.round(x), y: Math.round(y) }));
}

export function add(name, position) {
  edit((instance) => {
    addVariable(instance, name);
    if (position) return put(instance, name, box(name, position.map(Math.round)));
    const others = [...boxes.values()];
    const middle = ["x", "y"].map((axis) =>
      Math.round(others.reduce((sum, each) => sum + each[axis] / others.length, 0))
    );
    const { x, y } = nearestFree(box(name, middle), others, NEW_GAP, NEW_STRIDE);
    setValue(instance, "positions", name, [x, y]);
  });
}

canvas.addEventListener("keydown", (event) => {
  const [name, edge, step] = [nameAt(event.target), edgeAt(event.target), KEY_STEPS[event.key]];
  if (event.key === "Escape") canvas.focus();
  if (name === undefined && !edge) return;
  if (DELETING.includes(event.key)) edge ? edit((instance) => removeEdge(instance, edge)) : rename(name);
  else if (["Enter", " "].includes(event.key)) edge ? select(null, edge) : choose(name);
  else if (step && !edge) move(name, [boxes.get(name).x + step[0], boxes.get(name).y + step[1]]);
  else return;
  event.preventDefault();
});

canvas.addEventListener("pointerdown", (event) => {
  const name = nameAt(event.target);
  if (name === undefined) {
    const edge = edgeAt(event.target);
    canvas.focus(); // which enters a name that is half typed, before its field goes
    return select(null, edge);
  }
  event.preventDefault();
  const [[x, y], own] = [pointOf(event), boxes.get(name)];
  // The keys act on what has the focus, so the mouse gives it only to what it selects.
  (view.tool === "move" ? event.target.closest(".node") : canvas).focus();
  if (!boxes.has(name)) return; // taking the focus renamed it
  if (view.tool === "move") select(name);
  if (event.button === 0) press = { name, start: [x, y], offset: [own.x - x, own.y - y], hasMoved: false };
});

addEventListener("pointermove", (event) => {
  if (!press || view.tool === "adjust") return;
  const [x, y] = pointOf(event);
  press.hasMoved ||= Math.hypot(x - press.start[0], y - press.start[1]) > 5;
  if (!press.hasMoved) return;
  if (isDrawing()) return byId("feared").replaceChildren(svg("path", { d: path([press.start, [x, y]]) }));
  view.dragged = { name: press.name, at: nearestInSight([x + press.offset[0], y + press.offset[1]]) };
  draw();
});

function release(event) {
  if (!press) return;
  const [{ name, hasMoved }, at] = [press, view.dragged?.at];
  press = view.dragged = null;
  showFeared([]);
  const target = nameAt(document.elementFromPoint(event.clientX, event.clientY));
  if (at) move(name, at);
  else if (event.type === "pointercancel") return;
  else if (!hasMoved) choose(name);
  else if (target !== undefined) edit((instance) => addEdge(instance, [name, view.tool, target]));
  draw();
}

addEventListener("pointerup", release);
addEventListener("pointercancel", release);

canvas.addEventListener("dblclick", (event) => {
  if (event.target !== canvas) return;
  let number = 1;
  while (boxes.has(`v${number}`)) number++;
  add(`v${number}`, pointOf(event));
  if (view.tool !== "move") return;
  select(`v${number}`);
  byId("selection").querySelector("input").select();
});
