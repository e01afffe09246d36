"""Whether a picture shows the graph that it is meant to, judged from its coordinates alone."""

from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

TOUCHING, LONGEST_TOUCH = 2, 30  # two edges lie on each other if they are so close for so long


def evenly(points):
    """A point for each unit of length."""
    points = np.array(points, float)
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    return np.column_stack([np.interp(np.linspace(0, along[-1], int(along[-1]) + 2), along, axis) for axis in points.T])


def faults_of(boxes, edges, rounding=0):
    """Each box is (x, y, width, height) about its centre, by name. Each edge is (tail, head, points)."""
    names, frames = list(boxes), np.array(list(boxes.values()), float)
    found = [
        f"{names[a]} overlaps {names[b]}"
        for a, b in combinations(range(len(names)), 2)
        if (abs(frames[a, :2] - frames[b, :2]) < (frames[a, 2:] + frames[b, 2:]) / 2).all()
    ]
    lines = [evenly(points) for *_, points in edges]
    for (tail, head, _), line in zip(edges, lines, strict=True):
        outside = abs(line[:, None] - frames[:, :2]) - frames[:, 2:] / 2 + rounding
        crossed = {names[k] for k in np.flatnonzero((np.linalg.norm(outside.clip(0), axis=2) <= rounding).any(0))}
        found += [f"{tail} to {head} crosses {name}" for name in sorted(crossed - {tail, head})]
        if outside[0, names.index(tail)].max() > rounding + 6 or outside[-1, names.index(head)].max() > rounding + 6:
            found.append(f"{tail} to {head} does not join them")
    trees = list(map(KDTree, lines))
    for a, b in combinations(range(len(edges)), 2):
        if trees[a].count_neighbors(trees[b], TOUCHING):
            is_close = trees[b].query(lines[a])[0] < TOUCHING
            longest = np.diff(np.flatnonzero(np.concatenate([[True], ~is_close, [True]]))).max() - 1
            if longest > min(LONGEST_TOUCH, 0.8 * len(is_close)):
                found.append(f"{edges[a][:2]} lies on {edges[b][:2]} for {longest}")
    return found
