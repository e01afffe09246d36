// A closer look at a crowded picture: the wheel or + and - magnify it, and dragging its background moves it.

import { byId } from "./dom.js";

const MOST = 6;
const KEY_FACTORS = { "+": 1.3, "=": 1.3, "-": 1 / 1.3, "0": 0 };
const canvas = byId("canvas");
let whole = [0, 0, 1, 1];
let factor = 1;
let isPanning = false;
let centre = [0, 0];

function show() {
  const [left, top, width, height] = whole;
  const within = (value, start, length) =>
    Math.min(Math.max(value, start + length / factor / 2), start + length - length / factor / 2);
  centre = [within(centre[0], left, width), within(centre[1], top, height)];
  const size = [width / factor, height / factor];
  canvas.setAttribute("viewBox", [centre[0] - size[0] / 2, centre[1] - size[1] / 2, ...size].join(" "));
}

export function fitView(box) {
  whole = box;
  show();
}

// The point of the window that is given stays where it is.
function magnify(by, x, y) {
  const point = new DOMPoint(x, y).matrixTransform(canvas.getScreenCTM().inverse());
  const before = factor;
  factor = Math.min(Math.max(factor * by, 1), MOST);
  centre = [point.x, point.y].map((fixed, axis) => fixed + (centre[axis] - fixed) * before / factor);
  show();
}

canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  magnify(Math.exp(-event.deltaY / 400), event.clientX, event.clientY);
});
canvas.addEventListener("keydown", (event) => {
  const { x, y, width, height } = event.target.getBoundingClientRect();
  if (event.key in KEY_FACTORS && !event.ctrlKey) magnify(KEY_FACTORS[event.key], x + width / 2, y + height / 2);
});
canvas.addEventListener("pointerdown", (event) => (isPanning = event.target === canvas), true);
canvas.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1 || !isPanning) return;
  const scale = canvas.getScreenCTM().a;
  centre = [centre[0] - event.movementX / scale, centre[1] - event.movementY / scale];
  show();
});
