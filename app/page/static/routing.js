// The course of each edge: the gentlest that crosses no other box and lies on no other edge.

import { latticeWay, line, rounded, taut } from "./detours.js";
import { distance } from "./geometry.js";
import { Ground, laneOf, STEP } from "./ground.js";
import { edgeKey } from "./instance.js";

const CLEARANCE = 4;
const LONGEST_SHARED = 22; // two edges that cross at a narrow angle share about so much
const BESIDE = 5; // an edge that runs so close is legible, but not pleasant
const LONG_EDGE = 300; // a longer one bows no wider
const GLANCE = 30; // between the points of a first look at a curve
const [ON_AN_EDGE, OUT_OF_SIGHT, ON_AN_END] = [1000, 60, 25];
const WRIGGLE = 6; // points to either side
const UNSEEN = 0.1;
const ROUNDINGS = [24, 12, 6, 3, 1, 0];

// How far a curve's two control points lie to the side, as shares of its length, and how far its two ends do.
function shapes(liked) {
  const sides = [0, 0.08, 0.16, 0.26, 0.38, 0.52].flatMap((share) => share ? [share, -share] : [0]);
  const bends = sides.flatMap((a) => sides.filter((b) => Math.abs(a - b) < 0.33).map((b) => [a, b]));
  const all = bends.flatMap(([a, b]) =>
    (a === b ? [[0, 0], [12, 12], [-12, -12], [0, 14], [0, -14], [14, 0], [-14, 0]] : [[0, 0]]).map((ends) => {
      const penalty = 30 * Math.abs(Math.abs(a + b) / 2 - liked) + 25 * Math.abs(a - b) +
        3 * Boolean(!liked && (a || b));
      return { bend: [a, b], ends, penalty: penalty + (Math.abs(ends[0]) + Math.abs(ends[1])) / 12 };
    })
  );
  return all.sort((one, other) => one.penalty - other.penalty);
}

const SHAPES = { "->": shapes(0), "<->": shapes(0.26) }; // a cause is best straight, and a confounder an even bow

function curve(from, to, { bend, ends }, spacing) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy) || 1;
  const [first, second] = bend.map((share, k) => ends[k] + share * Math.min(length, LONG_EDGE));
  const steps = Math.ceil(Math.hypot(length, 2 * first, 2 * second) / spacing);
  const points = [];
  for (let step = 0; step <= steps; step++) {
    const [t, s] = [step / steps, 1 - step / steps];
    const aside = (s * s * s * ends[0] + 3 * s * t * (s * first + t * second) + t * t * t * ends[1]) / length;
    points.push([from.x + dx * t + dy * aside, from.y + dy * t - dx * aside]);
  }
  return points;
}

function between(points, from, to) {
  const end = points.findIndex(([x, y]) => distance(x, y, to) < 1);
  const seen = end < 0 ? points : points.slice(0, end);
  return seen.slice(seen.findLastIndex(([x, y]) => distance(x, y, from) < 1) + 1);
}

// Infinite on a box, and from `limit` on.
function faults(ground, points, from, to, limit) {
  if (points.some(([x, y]) => ground.room(x, y, from, to) < CLEARANCE)) return Infinity;
  let [sum, shared] = [0, 0];
  for (let k = 1; k < points.length; k++) {
    const [x, y] = points[k];
    const [dx, dy] = [x - points[k - 1][0], y - points[k - 1][1]];
    const [length, lane] = [Math.sqrt(dx * dx + dy * dy), laneOf(dx, dy)];
    const [asideX, asideY] = [BESIDE * dy / length, -BESIDE * dx / length];
    shared = ground.isTaken(x, y, lane) ? shared + length : 0;
    if (shared) sum += shared > LONGEST_SHARED ? ON_AN_EDGE : 0.6;
    else if (ground.isTaken(x + asideX, y + asideY, lane) || ground.isTaken(x - asideX, y - asideY, lane)) sum += 0.2;
    if (ground.room(x, y, from, to) < 10) sum += 1.2;
    if (sum >= limit) return Infinity;
  }
  return sum;
}

// A way can wriggle along another edge without ever running in its direction, and is no easier to read for that.
function zigzagsAlong(ground, points) {
  let shared = 0;
  return rounded(points, WRIGGLE).some(([x, y], k, smooth) => {
    const [dx, dy] = k ? [x - smooth[k - 1][0], y - smooth[k - 1][1]] : [0, 0];
    shared = k && ground.isTaken(x, y, laneOf(dx, dy)) ? shared + Math.hypot(dx, dy) : 0;
    return shared > 2 * LONGEST_SHARED;
  });
}

// It is drawn on the ground. With `isInSight`, it keeps there if it can.
export function route(ground, [u, mark, v], isInSight = null) {
  const [from, to] = [ground.boxes.get(u), ground.boxes.get(v)];
  let best = { score: Infinity, points: line([from.x, from.y], [to.x, to.y]) }; // for one that is dragged over a box
  const consider = (whole, penalty, limit = ON_AN_EDGE) => {
    const points = between(whole, from, to);
    if (points.length < 2) return;
    let score = penalty + faults(ground, points, from, to, Math.min(best.score - penalty, limit));
    if (score >= best.score) return;
    score += ON_AN_END * (ground.isEndTaken(points[0]) + ground.isEndTaken(points.at(-1)));
    if (isInSight && !points.every(isInSight)) score += OUT_OF_SIGHT;
    if (score < best.score) best = { score, points };
  };
  for (const shape of SHAPES[mark]) {
    const isWorthDrawing = shape.penalty < best.score &&
      curve(from, to, shape, GLANCE).every(([x, y]) => ground.room(x, y, from, to) >= CLEARANCE);
    if (isWorthDrawing) consider(curve(from, to, shape, STEP), shape.penalty);
  }
  const way = best.score === Infinity && latticeWay(ground, from, to);
  if (way) {
    const corners = taut(way, (points) => faults(ground, between(points, from, to), from, to, 12) < Infinity);
    for (const [k, reach] of ROUNDINGS.entries()) if (8 * k < best.score) consider(rounded(corners, reach), 8 * k);
    for (const reach of best.score === Infinity ? [2, 0] : []) consider(rounded(way, reach), 0, Infinity);
    ground.isCrowded ||= zigzagsAlong(ground, best.points);
  }
  ground.isCrowded ||= best.score >= ON_AN_EDGE;
  ground.take(best.points);
  return best.points;
}

// Short causes choose first. The courses of the layout `before`, if one is given, hold wherever they still can.
export function routed(edges, boxes, before = null) {
  const [ground, courses] = [new Ground(boxes), new Map()];
  const isAsBefore = (name) => JSON.stringify(before.ground.boxes.get(name)) === JSON.stringify(boxes.get(name));
  for (const edge of before ? edges : []) {
    const [points, from, to] = [before.courses.get(edgeKey(edge)), boxes.get(edge[0]), boxes.get(edge[2])];
    if (!points || !isAsBefore(edge[0]) || !isAsBefore(edge[2])) continue;
    if (points.some(([x, y]) => ground.room(x, y, from, to) < CLEARANCE)) continue;
    courses.set(edgeKey(edge), points);
    ground.isCrowded ||= before.ground.isCrowded && faults(ground, points, from, to, ON_AN_EDGE) === Infinity;
    ground.take(points);
  }
  const span = ([u, , v]) => Math.hypot(boxes.get(u).x - boxes.get(v).x, boxes.get(u).y - boxes.get(v).y);
  for (const edge of edges.toSorted((a, b) => a[1].length - b[1].length || span(a) - span(b))) {
    if (!courses.has(edgeKey(edge))) courses.set(edgeKey(edge), route(ground, edge));
  }
  return { ground, courses };
}

// Without the points that change nothing on the screen.
export function thinned(points) {
  if (points.length < 3) return points;
  const [[x, y], [endX, endY]] = [points[0], points.at(-1)];
  const aside = points.map((point) => Math.abs((point[0] - x) * (endY - y) - (point[1] - y) * (endX - x)));
  const most = Math.max(...aside);
  if (most <= UNSEEN * Math.hypot(endX - x, endY - y)) return [points[0], points.at(-1)];
  const corner = aside.indexOf(most);
  return [...thinned(points.slice(0, corner + 1)), ...thinned(points.slice(corner)).slice(1)];
}
