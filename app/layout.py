"""Where a picture's nodes go and how its edges bend. Lengths are in points, and y grows downward."""

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from statistics import fmean
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
Pair = tuple[int, int]
Sizes = Mapping[int, tuple[float, float]]

LAYER_GAP = 46
NODE_GAP = 30
LANE = 10  # the room kept for an edge that passes through a layer
CLEARANCE = 5
BENDS = np.array([0, *(sign * b for b in (0.1, 0.2, 0.3, 0.42, 0.55, 0.7, 0.9, 1.15) for sign in (1, -1))])
_T = np.linspace(0, 1, 121)[:, None]


def layered(order: Sequence[int], sizes: Sizes, directed: Sequence[Pair], bidirected: Sequence[Pair]) -> dict[int, Array]:
    """Causes above their effects (Sugiyama's method). `order` is topological."""
    depth = dict.fromkeys(order, 0)
    for v in order:
        depth[v] = max((depth[u] + 1 for u, w in directed if w == v), default=0)
    for v in reversed(order):
        children = [depth[w] for u, w in directed if u == v]
        if len(children) > sum(w == v for _, w in directed):
            depth[v] = min(children) - 1
    links = []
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
    x = _spread(rows, near, {v: sizes[v][0] + NODE_GAP if v in sizes else LANE for v in depth})
    step = max(height for _, height in sizes.values()) + LAYER_GAP
    step = max(step, min(1.6 * step, (max(x.values()) - min(x.values())) / (1.8 * len(rows))))
    return {v: np.array([x[v], step * i]) for i, row in enumerate(rows) for v in row if v in sizes}


def _untangled(rows: list[list[int]], near: dict[int, list[int]], links: list[Pair], depth: dict[int, int]) -> list[list[int]]:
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
    x = dict.fromkeys(width, 0.0)
    for row in (rows + rows[::-1]) * 12:
        offsets = np.cumsum([0, *((width[u] + width[v]) / 2 for u, v in pairwise(row))])
        # Least squares under the spacing is isotonic regression: pool the neighbours that would overlap.
        pools: list[list[float]] = []
        for v, offset in zip(row, offsets, strict=True):
            pools.append([fmean(x[u] for u in near[v] or [v]) - offset])
            while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
                pools[-2:] = [pools[-2] + pools[-1]]
        x.update(zip(row, offsets + [fmean(pool) for pool in pools for _ in pool], strict=True))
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


def routed(edges: Sequence[tuple[int, int, bool]], centres: Mapping[int, Array], sizes: Sizes) -> list[Array]:
    """For each (tail, head, is bidirected), the points of the gentlest curve that clears the other nodes and edges."""
    nodes = list(sizes)
    middles = np.array([centres[v] for v in nodes])
    halves = np.array([sizes[v] for v in nodes]) / 2
    curves: dict[int, Array] = {}
    drawn = np.empty((0, 2))
    tips = np.empty((0, 2))
    length = [float(np.hypot(*(centres[u] - centres[v]))) for u, v, _ in edges]
    for i in sorted(range(len(edges)), key=lambda i: (edges[i][2], length[i])):
        u, v, arc = edges[i]
        start, end = centres[u], centres[v]
        normal = np.array([end[1] - start[1], start[0] - end[0]])
        ends = [nodes.index(u), nodes.index(v)]
        options = []
        for bend in BENDS[3:] if arc else BENDS:
            curve = (1 - _T) ** 2 * start + 2 * _T * (1 - _T) * ((start + end) / 2 + bend * normal) + _T**2 * end
            outside = (abs(curve[:, None] - middles) - halves).max(2)
            visible = (outside[:, ends] > 1.5).all(1)
            if visible.sum() < 2:
                continue
            curve, others = curve[visible], np.delete(outside[visible], ends, axis=1)
            penalty = 40 * (others < 0).any(0).sum() + 8 * (others < CLEARANCE).any(0).sum() + 6 * abs(bend)
            penalty += 2 * bool(bend)
            if len(drawn):
                penalty += 14 * (abs(curve[::3, None] - drawn).max(2).min(1) < 4).mean()
                penalty += 1.5 * (abs(curve[[0, -1] if arc else [-1], None] - tips).max(2) < 5).any(1).sum()
            options.append((penalty, len(options), curve))
        curves[i] = curve = min(options)[2] if options else np.array([start, end])
        drawn = np.concatenate([drawn, curve[:: max(1, int(500 / max(length[i], 1)))]])
        tips = np.concatenate([tips, curve[[0, -1] if arc else [-1]]])
    return [curves[i] for i in range(len(edges))]
