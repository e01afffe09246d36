"""Minimum vertex cuts, in exact integers."""

from collections.abc import Iterable, Sequence
from itertools import chain

Arc = tuple[int, int]


def minimum_vertex_cut(
    weights: Sequence[int | None], arcs: Iterable[Arc], sources: Iterable[int], sinks: Iterable[int]
) -> list[int] | None:
    """The lightest vertices that meet every path from a source to a sink, ends included.

    A weight of None marks a vertex that cannot be cut. The answer is None if no cut exists.
    """
    count = len(weights)
    endless = 1 + sum(weight or 0 for weight in weights)
    # Vertex v is entered at v and left at count + v.
    root, source, sink = 2 * count, 2 * count + 1, 2 * count + 2
    links = [(v, count + v) for v in range(count)]
    links.append((root, source))
    links += [(count + u, v) for u, v in arcs]
    links += [(source, v) for v in sources]
    links += [(count + v, sink) for v in sinks]
    capacities = [endless if weight is None else weight for weight in weights]
    capacities += [endless] * (len(links) - count)
    source_side = _native_side if endless < 2**62 else _big_number_side
    flow, side = source_side(links, capacities, root, sink)
    return None if flow >= endless else [v for v in range(count) if v in side and count + v not in side]


def _native_side(links: list[Arc], capacities: list[int], source: int, sink: int) -> tuple[int, set[int]]:
    import numpy as np
    from ortools.graph.python import max_flow

    network = max_flow.SimpleMaxFlow()
    ends = np.fromiter(chain.from_iterable(links), np.int32).reshape(-1, 2)
    network.add_arcs_with_capacity(ends[:, 0], ends[:, 1], np.array(capacities, dtype=np.int64))
    network.add_arc_with_capacity(source, sink, 0)
    if network.solve(source, sink) != network.OPTIMAL:
        raise RuntimeError("the maximum flow solver failed")
    return network.optimal_flow(), set(network.get_source_side_min_cut())


def _big_number_side(links: list[Arc], capacities: list[int], source: int, sink: int) -> tuple[int, set[int]]:
    import networkx as nx

    network = nx.DiGraph()
    network.add_node(sink)
    network.add_weighted_edges_from(((u, v, c) for (u, v), c in zip(links, capacities, strict=True)), "capacity")
    flow, (side, _) = nx.minimum_cut(network, source, sink)
    return flow, side
