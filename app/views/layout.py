"""Where a picture's nodes go and how its edges bend. Lengths are in points, and y grows downward."""

from collections.abc import Mapping, Sequence, Set
from itertools import combinations, pairwise
from statistics import fmean

import numpy as np

from mcid.graphs.arrays import Array

Pair = tuple[int, int]
Sizes = Mapping[int, tuple[float, float]]

LAYER_GAP = 46
NODE_GAP = 30
LANE = 10  # the room kept for an edge that passes through a layer
CLEARANCE = 5
ROUNDING = 11
ON_A_NODE, ON_AN_EDGE = 1000, 100  # worse than any bend, since the picture would show another graph
STRETCHES = (1, 1.25, 1.6, 2.1)
TOUCHING, LONGEST_TOUCH = 2.3, 24  # two edges lie on each other if they are so close for so long
# How far a curve's two control points lie to the side, as shares of its length: even bows first, then lopsided ones.
_SIDEWAYS = (0, 0.08, 0.16, 0.25, 0.36, 0.5, 0.7, 1)
BENDS = [(sign * a, sign * b) for a in _SIDEWAYS for b in _SIDEWAYS for sign in (1, -1) if abs(a - b) < 0.37]
BENDS += [(sign * a, -sign * b) for a in _SIDEWAYS[1:5] for b in _SIDEWAYS[1:5] for sign in (1, -1)]


def layered(
    order: Sequence[int], sizes: Sizes, directed: Sequence[Pair], bidirected: Sequence[Pair]
) -> dict[int, Array]:
    """Causes above their effects (Sugiyama's method). `order` is topological."""
    depth = dict.fromkeys(order, 0)
    for v in order:
        depth[v] = max((depth[u] + 1 for u, w in directed if w == v), default=0)
    for v in reversed(order):
        children = [depth[w] for u, w in directed if u == v]
        if len(children) > sum(w == v for _, w in directed):
            depth[v] = min(children) - 1
    links: list[Pair] = []
    for u, v in directed:
        lanes = [-len(depth) - i for i in range(depth[v] - depth[u] - 1)]
        depth.update({lane: depth[u] + 1 + i for i, lane in enumerate(lanes)})
        links += pairwise([u, *lanes, v])
    rows = [[v for v in depth if depth[v] == d] for d in sorted(set(depth.values()))]
    near: dict[int, list[int]] = {v: [] for v in depth}
    for u, v in [*links, *bidirected]:
        near[u].append(v)
        near[v].append(u)
    rows = _untangled(rows, near, links, depth)
    crowding = min(2.0, max(1.0, (len(directed) + 1.5 * len(bidirected)) / (1.8 * len(order))))
    x = _spread(rows, near, {v: sizes[v][0] + NODE_GAP * crowding if v in sizes else LANE for v in depth})
    step = max(height for _, height in sizes.values()) + LAYER_GAP * crowding**0.5
    step = max(step, min(1.6 * step, (max(x.values()) - min(x.values())) / (1.8 * len(rows))))
    return {v: np.array([x[v], step * i]) for i, row in enumerate(rows) for v in row if v in sizes}


def _untangled(
    rows: list[list[int]], near: dict[int, list[int]], links: list[Pair], depth: dict[int, int]
) -> list[list[int]]:
    """Barycentre sweeps from several seeded starts; the order with the fewest crossings."""
    random = np.random.default_rng(0)
    between = [np.array([link for link in links if depth[link[0]] == depth[row[0]]]).reshape(-1, 2) for row in rows]
    best, fewest = rows, np.inf
    for _ in range(12):
        place = {v: (i + 0.5) / len(row) for row in rows for i, v in enumerate(row)}
        for sweep in range(8):
            for row in rows[:: 1 if sweep % 2 else -1]:
                side = [[u for u in near[v] if (depth[u] <= depth[v]) == bool(sweep % 2)] or [v] for v in row]
                wish = {v: fmean(place[u] for u in others) for v, others in zip(row, side, strict=True)}
                row.sort(key=wish.__getitem__)
                place.update({v: (i + 0.5) / len(row) for i, v in enumerate(row)})
            crossings = 0
            for ends in between:
                top, bottom = (np.array([place[v] for v in ends[:, side]]) for side in (0, 1))
                crossings += int(((top[:, None] - top) * (bottom[:, None] - bottom) < 0).sum())
            if crossings < fewest:
                best, fewest = [row.copy() for row in rows], crossings
        rows = [random.permutation(row).tolist() for row in rows]
    return best


def _spread(rows: list[list[int]], near: dict[int, list[int]], width: dict[int, float]) -> dict[int, float]:
    """Pull each node toward its neighbours, keeping its row's order and spacing."""
    from scipy.optimize import isotonic_regression

    x = dict.fromkeys(width, 0.0)
    for row in (rows + rows[::-1]) * 12:
        offsets = np.cumsum([0, *((width[u] + width[v]) / 2 for u, v in pairwise(row))])
        wishes = np.array([fmean(x[u] for u in near[v] or [v]) for v in row])
        # Least squares under the spacing is isotonic regression.
        x.update(zip(row, offsets + isotonic_regression(wishes - offsets).x, strict=True))
    return x


def scaled(positions: Mapping[int, tuple[float, float]], sizes: Sizes) -> dict[int, Array] | None:
    """The file's own positions, stretched until no two nodes touch; None if that would take a huge page."""
    nodes = list(sizes)
    points = np.array([positions[v] for v in nodes])
    points = (points - points.min(0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    room = np.array([sizes[v] for v in nodes]) / 2 + (14, 12)
    first, second = np.array(list(combinations(range(len(nodes)), 2))).reshape(-1, 2).T
    apart = abs(points[first] - points[second]) / (room[first] + room[second])
    page = np.array([1.0, 0.72]) * 75 * len(nodes) ** 0.5
    options = [page * (wider, taller) for wider in np.arange(1, 4, 0.1) for taller in np.arange(1, 3, 0.1)]
    for extent in sorted(options, key=lambda extent: (extent / page) @ (extent / page)):
        if ((apart * extent).max(1) >= 1).all():
            return dict(zip(nodes, points * extent, strict=True))
    return None


def with_room(
    edges: Sequence[tuple[int, int, bool]], centres: Mapping[int, Array], sizes: Sizes, square: Set[int]
) -> tuple[dict[int, Array], list[Array], bool]:
    """The centres, moved apart until each edge has a course of its own; the curves; and whether that was reached."""
    for stretch in STRETCHES:
        apart = {v: stretch * centre for v, centre in centres.items()}
        curves = routed(edges, apart, sizes, square)
        if is_clear := _is_clear(edges, curves, _Boxes(apart, sizes, square)):
            break
    return apart, curves, is_clear


class _Boxes:
    def __init__(self, centres: Mapping[int, Array], sizes: Sizes, square: Set[int]) -> None:
        self._nodes = list(sizes)
        self._middles = np.array([centres[v] for v in sizes])
        self._rounding = np.array([0 if v in square else ROUNDING for v in sizes])
        self._cores = np.array(list(sizes.values())) / 2 - self._rounding[:, None]

    def between(self, curve: Array, tail: int, head: int) -> tuple[Array, Array]:
        """The part that its own two boxes leave visible, and how near that comes to each of the others."""
        across, down = (np.maximum(abs(curve[:, [k]] - self._middles[:, k]) - self._cores[:, k], 0) for k in (0, 1))
        distance, ends = np.sqrt(across**2 + down**2) - self._rounding, list(map(self._nodes.index, (tail, head)))
        visible = (distance[:, ends] > 1.5).all(1)
        return curve[visible], np.delete(distance[visible], ends, axis=1).min(0, initial=np.inf)


def routed(
    edges: Sequence[tuple[int, int, bool]], centres: Mapping[int, Array], sizes: Sizes, square: Set[int]
) -> list[Array]:
    """For each (tail, head, is bidirected), the points of the gentlest curve that clears the other nodes and edges."""
    from scipy.spatial import KDTree

    boxes, curves = _Boxes(centres, sizes, square), dict[int, Array]()
    drawn, tips = np.empty((0, 2)), np.full((1, 2), np.inf)
    length = [float(np.hypot(*(centres[u] - centres[v]))) for u, v, _ in edges]
    for i in sorted(range(len(edges)), key=lambda i: (edges[i][2], length[i])):
        (u, v, arc), earlier = edges[i], KDTree(drawn)
        least, curves[i] = np.inf, np.array([centres[u], centres[v]])
        for penalty, bend in sorted((_bend_penalty(bend, arc), bend) for bend in BENDS):
            if penalty >= least:
                break
            curve, room = boxes.between(_bezier(centres[u], centres[v], bend), u, v)
            penalty += ON_A_NODE * (room <= 1).sum() + 8 * (room < CLEARANCE).sum()
            if penalty < least and len(curve) > 1:
                apart = earlier.query(curve, distance_upper_bound=4)[0]
                penalty += 14 * (apart < 4).mean() + ON_AN_EDGE * _lies_on_another(curve, apart)
                penalty += 4 * (abs(curve[[0, -1] if arc else [-1], None] - tips).max(2) < 6).any(1).sum()
                if penalty < least:
                    least, curves[i] = penalty, curve
        drawn = np.concatenate([drawn, curves[i]])
        tips = np.concatenate([tips, curves[i][[0, -1] if arc else [-1]]])
    return [curves[i] for i in range(len(edges))]


def _is_clear(edges: Sequence[tuple[int, int, bool]], curves: Sequence[Array], boxes: _Boxes) -> bool:
    from scipy.spatial import KDTree

    trees = list(map(KDTree, curves))
    if any((boxes.between(curve, u, v)[1] <= 1).any() for (u, v, _), curve in zip(edges, curves, strict=True)):
        return False
    touching = (pair for pair in combinations(trees, 2) if pair[0].count_neighbors(pair[1], TOUCHING))
    return not any(_lies_on_another(one.data, other.query(one.data)[0]) for one, other in touching)


def _lies_on_another(curve: Array, apart: Array) -> bool:
    """`apart` is each point's distance from it."""
    along = np.append(0, np.hypot(*np.diff(curve, axis=0).T).cumsum())
    return bool((along - np.maximum.accumulate(np.where(apart < TOUCHING, 0, along))).max() > LONGEST_TOUCH)


def _bend_penalty(bend: tuple[float, float], arc: bool) -> float:
    """A cause is best straight, and a confounder an even bow."""
    first, second = bend
    wanted = 0.32 if arc else 0
    return 5 * abs(abs(first + second) - wanted) + 9 * abs(first - second) + 2 * (any(bend) and not arc)


def _bezier(start: Array, end: Array, bend: tuple[float, float]) -> Array:
    along = end - start
    aside = np.array([along[1], -along[0]])
    first, second = start + along / 3 + bend[0] * aside, end - along / 3 + bend[1] * aside
    t = np.linspace(0, 1, max(121, int(np.hypot(*along) * (0.5 + max(map(abs, bend))))))[:, None]
    curve: Array = (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end
    return curve
