// The part of the picture that is in sight. It follows the diagram until the user moves something, and again after Fit.

import { byId } from "./dom.js";

const [LEAST, MOST, MOST_UNASKED] = [0.08, 4, 1.15]; // pixels for a unit of the picture
const MARGIN = 16;
const KEY_FACTORS = { "+": 1.3, "=": 1.3, "-": 1 / 1.3 };
const canvas = byId("canvas");
let [left, top, scale] = [0, 0, 1];
let content = [];
let isFollowing = true;
let isPanning = false;

const extent = () => [canvas.clientWidth / scale, canvas.clientHeight / scale];
const show = () => canvas.setAttribute("viewBox", [left, top, ...extent()].join(" "));

export function isInSight([x, y]) {
  const [width, height] = extent();
  return x >= left && x <= left + width && y >= top && y <= top + height;
}

export function nearestInSight([x, y]) {
  const [width, height] = extent();
  return [Math.min(Math.max(x, left), left + width), Math.min(Math.max(y, top), top + height)];
}

export function fit() {
  const [xs, ys] = [0, 1].map((axis) => {
    const all = content.length ? content.map((point) => point[axis]) : [0];
    return [all.reduce((a, b) => Math.min(a, b)) - MARGIN, all.reduce((a, b) => Math.max(a, b)) + MARGIN];
  });
  scale = Math.min(MOST_UNASKED, canvas.clientWidth / (xs[1] - xs[0]), canvas.clientHeight / (ys[1] - ys[0])) || 1;
  [left, top] = [xs, ys].map(([low, high], axis) => (low + high - extent()[axis]) / 2);
  isFollowing = true;
  show();
}

export const holdStill = () => (isFollowing = false);

// What Fit must show. A variable that turns up out of sight is looked for even if the view holds still.
export function follow(points, arrivals, isAnotherDiagram) {
  content = points;
  if (isFollowing || isAnotherDiagram || !arrivals.every(isInSight)) fit();
}

export function pointAt(clientX, clientY) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(canvas.getScreenCTM().inverse());
  return [x, y];
}

// The point of the window that is given stays where it is.
function magnify(by, clientX, clientY) {
  const [[x, y], before] = [pointAt(clientX, clientY), scale];
  scale = Math.min(Math.max(scale * by, Math.min(LEAST, scale)), MOST);
  [left, top] = [x + (left - x) * before / scale, y + (top - y) * before / scale];
  holdStill();
  show();
}

canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  magnify(Math.exp(-event.deltaY / 400), event.clientX, event.clientY);
});
canvas.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey) return;
  const { x, y, width, height } = event.target.getBoundingClientRect();
  if (event.key in KEY_FACTORS) magnify(KEY_FACTORS[event.key], x + width / 2, y + height / 2);
  if (event.key === "0") fit();
});
canvas.addEventListener("pointerdown", (event) => (isPanning = event.target === canvas), true);
canvas.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1 || !isPanning) return;
  [left, top] = [left - event.movementX / scale, top - event.movementY / scale];
  holdStill();
  show();
});
new ResizeObserver(() => (isFollowing ? fit() : show())).observe(canvas);
