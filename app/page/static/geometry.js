// The variables' boxes: their size, and places where they leave each other room.

const LONGEST = 26;
const NARROWEST = 80;
const HEIGHT = 42; // whatever the plan writes in a box, so that a new plan moves nothing
const GAP = 20; // between two boxes, which leaves room for an edge
const ROUNDING = 13;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "14px system-ui, sans-serif";

export function box(name, [x, y], isSquare = false) {
  const label = [...name].length > LONGEST ? `${[...name].slice(0, LONGEST - 1).join("")}…` : name;
  const width = Math.max(NARROWEST, Math.ceil(ruler.measureText(label).width) + 22);
  return { label, x, y, width, height: HEIGHT, rounding: isSquare ? 0 : ROUNDING };
}

// From the outline; inside it, 0 or less.
export function distance(x, y, box, rounding = box.rounding) {
  const across = Math.max(Math.abs(x - box.x) - box.width / 2 + rounding, 0);
  const down = Math.max(Math.abs(y - box.y) - box.height / 2 + rounding, 0);
  return Math.sqrt(across * across + down * down) - rounding;
}

function isFree(box, others, gap) {
  return others.every((other) =>
    Math.abs(box.x - other.x) >= (box.width + other.width) / 2 + gap || Math.abs(box.y - other.y) >= HEIGHT + gap
  );
}

// Along a sunflower's spiral, on which three places are seldom in line.
export function nearestFree(box, others, gap = GAP, stride = 6) {
  for (let k = 0;; k++) {
    const [radius, angle] = [stride * Math.sqrt(k), 2.39996 * k];
    const [x, y] = [1.5 * Math.cos(angle), Math.sin(angle)].map((share) => Math.round(radius * share));
    const moved = { ...box, x: box.x + x, y: box.y + y };
    if (isFree(moved, others, gap)) return moved;
  }
}

// Boxes that would touch give way, all but `fixed`.
export function separated(boxes, fixed) {
  const settled = new Map();
  const names = [...boxes.keys()].sort((a, b) => (b === fixed) - (a === fixed));
  for (const name of names) if (isFree(boxes.get(name), [...settled.values()], GAP)) settled.set(name, boxes.get(name));
  for (const name of names) {
    if (!settled.has(name)) settled.set(name, nearestFree(boxes.get(name), [...settled.values()]));
  }
  return new Map([...boxes.keys()].map((name) => [name, settled.get(name)]));
}

export function corners({ x, y, width, height }) {
  return [[x - width / 2, y - height / 2], [x + width / 2, y + height / 2]];
}

export function coordinates(points) {
  return points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
}

export const path = (points) => `M${coordinates(points).replaceAll(" ", "L")}`;
