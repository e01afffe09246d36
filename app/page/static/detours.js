// A way round everything, for an edge that no simple curve can take: A* on a lattice, then pulled taut.

import { distance } from "./geometry.js";
import { laneOf, STEP } from "./ground.js";

const STRIDE = 5;
const CLEARANCE = 6;
const MOST_VISITS = 60_000;
const HASTE = 2; // a little longer a way, found far sooner
const [TURN, SHARED, SHARED_END] = [3, 60, 30]; // as lengths of way
const MOVES = [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]]
  .map(([i, j]) => ({ i, j, length: STRIDE * Math.hypot(i, j), lane: laneOf(i, j) }));

class Heap {
  #items = [];

  push(item) {
    const items = this.#items;
    let k = items.length;
    for (; k > 0 && items[(k - 1) >> 1].rank > item.rank; k = (k - 1) >> 1) items[k] = items[(k - 1) >> 1];
    items[k] = item;
  }

  pop() {
    const items = this.#items;
    const [first, last] = [items[0], items.pop()];
    let k = 0;
    for (let child = 1; child < items.length; child = 2 * k + 1) {
      if (items[child + 1]?.rank < items[child].rank) child++;
      if (items[child].rank >= last.rank) break;
      items[k] = items[child];
      k = child;
    }
    if (items.length) items[k] = last;
    return first;
  }
}

// Null if there is none, or it takes too long to find.
export function latticeWay(ground, from, to) {
  if (ground.room(to.x, to.y, from, to) < CLEARANCE) return null; // it is under the box that is being dragged
  const [queue, visited] = [new Heap(), new Set()];
  const key = (i, j) => i * 32768 + j;
  let here = { i: 0, j: 0, x: from.x, y: from.y, length: 0, isInside: true };
  for (; here && distance(here.x, here.y, to) > 0; here = queue.pop()) {
    if (visited.has(key(here.i, here.j))) continue;
    if (visited.add(key(here.i, here.j)).size > MOST_VISITS) return null;
    for (const move of MOVES) {
      const [i, j] = [here.i + move.i, here.j + move.j];
      const [x, y] = [from.x + STRIDE * i, from.y + STRIDE * j];
      if (visited.has(key(i, j)) || ground.room(x, y, from, to) < CLEARANCE) continue;
      const [isInside, left] = [distance(x, y, from) <= 0, distance(x, y, to)];
      let length = here.length + move.length;
      if (!isInside) length += TURN * (move !== here.move) + SHARED * ground.isTaken(x, y, move.lane);
      if (isInside !== here.isInside || left <= 0) length += SHARED_END * ground.isEndTaken([x, y]);
      queue.push({ i, j, x, y, move, length, isInside, rank: length + HASTE * left, before: here });
    }
  }
  const way = [];
  for (; here; here = here.before) way.unshift([here.x, here.y]);
  return way.length ? [...way, [to.x, to.y]] : null;
}

export function line([x, y], [endX, endY]) {
  const steps = Math.ceil(Math.hypot(endX - x, endY - y) / STEP) || 1;
  return Array.from({ length: steps + 1 }, (_, k) => [x + (endX - x) * k / steps, y + (endY - y) * k / steps]);
}

// Only the corners that cannot be cut.
export function taut(way, canCut) {
  const corners = [way[0]];
  for (let start = 0; start < way.length - 1;) {
    let end = way.length - 1;
    while (end > start + 1 && !canCut(line(way[start], way[end]))) end -= Math.ceil((end - start) / 8);
    corners.push(way[start = end]);
  }
  return corners;
}

// Each point moves to the mean of so many to either side.
export function rounded(corners, reach) {
  const points = [corners[0], ...corners.slice(1).flatMap((corner, k) => line(corners[k], corner).slice(1))];
  return points.map((_, k) => {
    const side = Math.min(reach, k, points.length - 1 - k);
    const near = points.slice(k - side, k + side + 1);
    return [0, 1].map((axis) => near.reduce((sum, point) => sum + point[axis], 0) / near.length);
  });
}
