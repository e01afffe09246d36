// The picture, and what the mouse and the keys do to it.

import { arrow, byId, redraw, svg } from "./dom.js";
import { box, frame, path, route } from "./geometry.js";
import {
  addEdge,
  addVariable,
  edges,
  names,
  removeEdge,
  renameVariable,
  roleOf,
  sameEdge,
  setValue,
  valueOf,
} from "./instance.js";
import { edit, state } from "./state.js";
import { fitView } from "./zoom.js";

const KEY_STEPS = { ArrowLeft: [-12, 0], ArrowRight: [12, 0], ArrowUp: [0, -12], ArrowDown: [0, 12] };
const canvas = byId("canvas");
export const view = { tool: "move", variable: null, edge: null, plan: null, onSelect: () => {} };
let boxes = new Map();
let drag = null; // the variable under the mouse, where it was pressed, and where it now is

// The look and the words for what the plan does with a variable.
function partInPlan(name) {
  const numbers = (view.plan?.experiments ?? []).flatMap((each, index) => (each.includes(name) ? [index + 1] : []));
  const which = view.plan?.experiments.length > 1 ? ` ${numbers.join(", ")}` : "";
  if (numbers.length) return ["assigned", `intervene${which}`];
  return view.plan?.measure?.includes(name) ? ["bought", "record"] : [];
}

function nodeElement(name) {
  const { label, tag, x, y, width, height } = boxes.get(name);
  const [role, [look]] = [roleOf(state.instance, name), partInPlan(name)];
  const outline = (inset) =>
    svg("rect", {
      x: inset - width / 2,
      y: inset - height / 2,
      width: width - 2 * inset,
      height: height - 2 * inset,
      rx: role === "treatment" ? 0 : 13 - inset,
    });
  return svg(
    "g",
    {
      class: ["node", role, look, name === view.variable && "selected"].filter(Boolean).join(" "),
      transform: `translate(${x} ${y})`,
      tabindex: 0,
      role: "button",
      "aria-label": `${name} ${tag}`.trim(),
      "data-key": name,
      onpointerdown: (event) => press(name, event),
      onkeydown: (event) => keyOnVariable(name, event),
    },
    svg("title", {}, name),
    outline(0),
    role === "outcome" && outline(3),
    svg("text", { y: tag ? -6 : 0 }, label),
    tag && svg("text", { class: "tag", y: 10 }, tag),
  );
}

function edgeElement(edge, points) {
  const isSelected = view.edge && sameEdge(edge, view.edge);
  return svg(
    "g",
    {
      class: `edge${edge[1] === "<->" ? " both" : ""}${isSelected ? " selected" : ""}`,
      tabindex: 0,
      role: "button",
      "aria-label": arrow(edge),
      onpointerdown: () => select(null, edge),
      onkeydown: (event) => {
        if (event.key === "Enter") select(null, edge);
        if (["Delete", "Backspace"].includes(event.key)) edit((instance) => removeEdge(instance, edge));
      },
    },
    svg("path", { class: "grip", d: path(points) }),
    svg("path", { d: path(points) }),
  );
}

export function draw() {
  const { instance } = state;
  const place = (name) => (drag?.name === name && drag.at) || valueOf(instance, "positions", name) || [0, 0];
  const tag = (name) => [roleOf(instance, name), partInPlan(name)[1]].filter(Boolean).join(", ");
  boxes = new Map(names(instance).map((name) => [name, box(name, tag(name), place(name))]));
  const curves = edges(instance).map((edge) => [edge, route(edge, boxes)]);
  redraw(byId("edges"), curves.map(([edge, points]) => edgeElement(edge, points)));
  redraw(byId("nodes"), names(instance).map(nodeElement));
  if (drag) return; // the view must hold still under the mouse
  const corners = [...boxes.values()].flatMap(({ x, y, width }) => [
    [x - width / 2, y - 24],
    [x + width / 2, y + 24],
  ]);
  const points = [...corners, ...curves.flatMap(([, points]) => points)];
  fitView(frame(points, canvas.clientWidth, canvas.clientHeight));
}

export function showFeared(feared) {
  const drawable = feared.filter(([u, , v]) => boxes.has(u) && boxes.has(v)).slice(0, 60);
  const line = (edge) =>
    svg("path", { d: path(route(edge, boxes, 0.06, canvas.viewBox.baseVal)), class: edge[1] === "<->" ? "both" : "" });
  byId("feared").replaceChildren(...drawable.map(line));
}

export function select(variable, edge = null) {
  Object.assign(view, { variable, edge });
  draw();
  view.onSelect();
}

// With a drawing tool, the second variable that is chosen ends an edge from the first.
function choose(name) {
  const from = view.variable;
  if (view.tool === "move" || from === null) return select(name);
  select(null);
  edit((instance) => addEdge(instance, [from, view.tool, name]));
}

function keyOnVariable(name, event) {
  const step = KEY_STEPS[event.key];
  if (step) move(name, [boxes.get(name).x + step[0], boxes.get(name).y + step[1]]);
  else if (["Enter", " "].includes(event.key)) choose(name);
  else if (["Delete", "Backspace"].includes(event.key)) edit((instance) => renameVariable(instance, name));
  else return;
  event.preventDefault();
}

function move(name, position) {
  edit((instance) => setValue(instance, "positions", name, position.map(Math.round)), true);
}

function pointOf(event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(canvas.getScreenCTM().inverse());
  return [x, y];
}

function press(name, event) {
  event.preventDefault();
  event.currentTarget.focus();
  const [x, y] = pointOf(event);
  drag = { name, pressed: [x, y], offset: [boxes.get(name).x - x, boxes.get(name).y - y], hasMoved: false };
}

addEventListener("pointermove", (event) => {
  if (!drag) return;
  const [x, y] = pointOf(event);
  drag.hasMoved ||= Math.hypot(x - drag.pressed[0], y - drag.pressed[1]) > 5;
  if (!drag.hasMoved) return;
  if (view.tool !== "move") return byId("feared").replaceChildren(svg("path", { d: path([drag.pressed, [x, y]]) }));
  drag.at = [x + drag.offset[0], y + drag.offset[1]];
  draw();
});

addEventListener("pointerup", (event) => {
  if (!drag) return;
  const { name, at, hasMoved } = drag;
  drag = null;
  showFeared([]);
  const target = document.elementFromPoint(event.clientX, event.clientY)?.closest(".node")?.dataset.key;
  if (!hasMoved) choose(name);
  else if (at) move(name, at);
  else if (target !== undefined) edit((instance) => addEdge(instance, [name, view.tool, target]));
});

// Without a place, the new variable gets the free cell of a grid that is nearest to the others.
export function add(name, position) {
  const first = [...boxes.values()][0] ?? { x: 0, y: 0 };
  const cells = Array.from({ length: 441 }, (_, k) => [(k % 21) - 10, Math.floor(k / 21) - 10]);
  cells.sort((a, b) => Math.hypot(...a) - Math.hypot(...b) || b[0] - a[0] || b[1] - a[1]);
  const isFree = ([x, y]) => [...boxes.values()].every((box) => Math.abs(box.x - x) > 140 || Math.abs(box.y - y) > 70);
  position ??= cells.map(([i, j]) => [first.x + 180 * i, first.y + 100 * j]).find(isFree) ?? [0, 0];
  edit((instance) => addVariable(instance, name, position.map(Math.round)));
}

canvas.addEventListener("pointerdown", (event) => event.target === canvas && select(null));
canvas.addEventListener("dblclick", (event) => {
  if (event.target !== canvas) return;
  let number = 1;
  while (boxes.has(`v${number}`)) number++;
  add(`v${number}`, pointOf(event));
  select(`v${number}`);
  byId("selection").querySelector("input")?.select();
});
new ResizeObserver(draw).observe(canvas);
