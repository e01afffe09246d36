// Boxes, and curves between them that keep clear of the others.

const LONGEST = 26;
const HEIGHT = 30;
const TAGGED_HEIGHT = 42;
const LONG_EDGE = 300; // a longer one bows no wider
const STEPS = 60;
const BENDS = { "->": [0, 0.12, -0.12, 0.24, -0.24, 0.4, -0.4, 0.6, -0.6], "<->": [0.32, -0.32, 0.5, -0.5, 0.7, -0.7] };
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "14px system-ui, sans-serif";

export function box(name, tag, [x, y]) {
  const label = [...name].length > LONGEST ? `${[...name].slice(0, LONGEST - 1).join("")}…` : name;
  const width = Math.max(16, ruler.measureText(label).width, 0.85 * ruler.measureText(tag).width) + 22;
  return { label, tag, x, y, width, height: tag ? TAGGED_HEIGHT : HEIGHT };
}

function isInside([x, y], box, margin) {
  return Math.abs(x - box.x) < box.width / 2 + margin && Math.abs(y - box.y) < box.height / 2 + margin;
}

function curve(from, to, share) {
  const bend = share * Math.min(1, LONG_EDGE / Math.hypot(to.x - from.x, to.y - from.y));
  const aside = [(to.y - from.y) * bend, (from.x - to.x) * bend];
  const points = Array.from({ length: STEPS + 1 }, (_, step) => {
    const t = step / STEPS;
    const lift = 2 * t * (1 - t);
    return [from.x + (to.x - from.x) * t + aside[0] * lift, from.y + (to.y - from.y) * t + aside[1] * lift];
  });
  return points.filter((point) => !isInside(point, from, 2) && !isInside(point, to, 2));
}

// `aside` keeps a feared edge off one that is already drawn, and `view` keeps it in sight.
export function route([u, mark, v], boxes, aside = 0, view = null) {
  const [from, to] = [boxes.get(u), boxes.get(v)];
  const others = [...boxes.values()].filter((box) => box !== from && box !== to);
  let best = { faults: Infinity, points: [] };
  for (const bend of BENDS[mark]) {
    const points = curve(from, to, bend + aside);
    const hits = others.filter((box) => points.some((point) => isInside(point, box, 6))).length;
    const isLost = ([x, y]) => x < view.x || y < view.y || x > view.x + view.width || y > view.y + view.height;
    const faults = hits + (view && points.some(isLost) ? others.length + 1 : 0);
    if (faults < best.faults) best = { faults, points };
    if (!faults) break;
  }
  return best.points;
}

export function path(points) {
  return points.map(([x, y], index) => `${index ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
}

// The view that holds all the points, and magnifies them little.
export function frame(points, width, height) {
  const [xs, ys] = [0, 1].map((axis) => (points.length ? points.map((point) => point[axis]) : [0]));
  const [left, right, top, bottom] = [xs, ys].flatMap((all) => [
    all.reduce((a, b) => Math.min(a, b)),
    all.reduce((a, b) => Math.max(a, b)),
  ]);
  const scale = Math.max(0.85, (right - left + 30) / width, (bottom - top + 20) / height);
  return [(left + right - width * scale) / 2, (top + bottom - height * scale) / 2, width * scale, height * scale];
}
