// What a new edge must keep off: the boxes, the edges that are drawn already, and their ends.

import { corners, distance } from "./geometry.js";

export const STEP = 2.5; // between an edge's points, and the side of a cell that remembers which way edges run in it
const DIRECTIONS = 12;
const CELLS = 32; // along the side of a plot, which holds its cells and lists the boxes and the ends near it
const FARTHEST = 12; // from a box, that is ever asked about
const END_ROOM = 8;

const cellOf = (coordinate) => Math.round(coordinate / STEP);
const plotOf = (i, j) => Math.floor(i / CELLS) * 32768 + Math.floor(j / CELLS);
const inPlot = (i, j) => (i & CELLS - 1) * CELLS + (j & CELLS - 1);

// A bit for each direction, which an edge shares with its reverse.
export function laneOf(dx, dy) {
  return 1 << Math.round(Math.atan2(dy, dx) / Math.PI * DIRECTIONS + DIRECTIONS) % DIRECTIONS;
}

function withNeighbours(lane) {
  return lane | lane << 1 | lane >> 1 | lane >> DIRECTIONS - 1 | (lane & 1) << DIRECTIONS - 1;
}

export class Ground {
  isCrowded = false; // whether an edge found no course of its own
  #plots = new Map();
  #below;

  // What is drawn on this one leaves the ground `below` as it was.
  constructor(boxes, below = null) {
    this.boxes = boxes;
    this.#below = below;
    for (const box of boxes.values()) for (const plot of this.#plotsNear(...corners(box))) plot.boxes.push(box);
  }

  #plot(i, j) {
    let plot = this.#plots.get(plotOf(i, j));
    if (!plot) this.#plots.set(plotOf(i, j), plot = { boxes: [], ends: [], lanes: new Uint16Array(CELLS * CELLS) });
    return plot;
  }

  *#plotsNear(first, last) {
    const [left, top] = first.map((each) => Math.floor(cellOf(each - FARTHEST) / CELLS) * CELLS);
    const [right, bottom] = last.map((each) => cellOf(each + FARTHEST));
    for (let i = left; i <= right; i += CELLS) for (let j = top; j <= bottom; j += CELLS) yield this.#plot(i, j);
  }

  // The distance to the nearest box but these two, if there is one close by.
  room(x, y, from, to) {
    let least = FARTHEST;
    for (const box of this.#plot(cellOf(x), cellOf(y)).boxes) {
      if (box !== from && box !== to) least = Math.min(least, distance(x, y, box, 0));
    }
    return least;
  }

  // Whether an edge runs here in about this direction. One that crosses is no hindrance.
  isTaken(x, y, lane) {
    const i = cellOf(x);
    const j = cellOf(y);
    return Boolean(this.#plot(i, j).lanes[inPlot(i, j)] & lane || this.#below?.isTaken(x, y, lane));
  }

  // A tail under another edge's arrowhead would look like a head itself.
  isEndTaken([x, y]) {
    const isClose = (end) => Math.abs(end[0] - x) < END_ROOM && Math.abs(end[1] - y) < END_ROOM;
    return this.#plot(cellOf(x), cellOf(y)).ends.some(isClose) || Boolean(this.#below?.isEndTaken([x, y]));
  }

  take(points) {
    for (const end of [points[0], points.at(-1)]) for (const plot of this.#plotsNear(end, end)) plot.ends.push(end);
    for (let k = 1; k < points.length; k++) {
      const [x, y] = points[k];
      const lanes = withNeighbours(laneOf(x - points[k - 1][0], y - points[k - 1][1]));
      for (let i = cellOf(x) - 1; i <= cellOf(x) + 1; i++) {
        for (let j = cellOf(y) - 1; j <= cellOf(y) + 1; j++) this.#plot(i, j).lanes[inPlot(i, j)] |= lanes;
      }
    }
  }
}
