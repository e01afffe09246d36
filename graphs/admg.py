"""Acyclic directed mixed graphs over numbered vertices."""

import copy
import gc
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from mcid.graphs.errors import InputError, excerpt, shown, suggestion

MAX_EDGES = 5_000_000

Edge = tuple[str, str]
Neighbours = Sequence[set[int]]


@contextmanager
def collector_paused() -> Iterator[None]:
    """Building many containers triggers full collections that find nothing and make reading superlinear."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class ADMG:
    """Vertices are positions in `names`. `labels` holds the user's own objects for names that were not strings."""

    def __init__(
        self,
        names: Iterable[str],
        directed: Iterable[Edge] = (),
        bidirected: Iterable[Edge] = (),
        labels: Mapping[str, Hashable] | None = None,
    ) -> None:
        self.names = list(dict.fromkeys(names))
        self.labels = dict(labels or {})
        self.index = index = {name: v for v, name in enumerate(self.names)}
        with collector_paused():
            self.parents: list[set[int]] = [set() for _ in index]
            self.children: list[set[int]] = [set() for _ in index]
            self.siblings: list[set[int]] = [set() for _ in index]
            for edges, forward, backward in (
                (directed, self.children, self.parents),
                (bidirected, self.siblings, self.siblings),
            ):
                for tail, head in edges:
                    u, v = index[tail], index[head]
                    forward[u].add(v)
                    backward[v].add(u)
        for v, siblings in enumerate(self.siblings):
            if v in siblings:
                name = shown(self.names[v])
                raise InputError(f"the edge {name} <-> {name} joins a variable to itself")
        self.order = self._topological_order()

    def __len__(self) -> int:
        return len(self.names)

    def vertex(self, name: object) -> int:
        try:
            return self.index[str(name)]
        except KeyError:
            raise unknown_name(name, self.names) from None

    def vertices(self, names: Iterable[object]) -> frozenset[int]:
        return frozenset(map(self.vertex, names))

    def named(self, vertices: Iterable[int]) -> list[str]:
        return sorted(self.names[v] for v in vertices)

    def label(self, v: int) -> Hashable:
        return self.labels.get(self.names[v], self.names[v])

    def labelled(self, vertices: Iterable[int]) -> list[Hashable]:
        return [self.labels.get(name, name) for name in self.named(vertices)]

    def directed_edges(self) -> list[Edge]:
        names = self.names
        return [(names[u], names[v]) for u, heads in enumerate(self.children) for v in sorted(heads)]

    def bidirected_edges(self) -> list[Edge]:
        names = self.names
        return [(names[u], names[v]) for u, others in enumerate(self.siblings) for v in sorted(others) if u < v]

    def with_edges(self, directed: Collection[tuple[int, int]], bidirected: Iterable[tuple[int, int]]) -> "ADMG":
        """A copy with more edges, which shares all that they do not touch."""
        other = copy.copy(self)
        other.parents, other.children, other.siblings = list(self.parents), list(self.children), list(self.siblings)
        for edges, forward, backward in (
            (directed, other.children, other.parents),
            (bidirected, other.siblings, other.siblings),
        ):
            for u, v in edges:
                forward[u], backward[v] = forward[u] | {v}, backward[v] | {u}
        if directed:
            other.order = other._topological_order()
        return other

    def _topological_order(self) -> list[int]:
        waiting = [len(parents) for parents in self.parents]
        order = [v for v, count in enumerate(waiting) if not count]
        for u in order:
            for v in self.children[u]:
                waiting[v] -= 1
                if not waiting[v]:
                    order.append(v)
        if len(order) < len(waiting):
            raise InputError(f"the graph has a directed cycle: {self._cycle(waiting)}")
        return order

    def _cycle(self, waiting: list[int]) -> str:
        """Every vertex still waiting has a waiting parent, so walking up must come round."""
        step_of: dict[int, int] = {}
        v = next(v for v, count in enumerate(waiting) if count)
        while v not in step_of:
            step_of[v] = len(step_of)
            v = min(u for u in self.parents[v] if waiting[u])
        path = [shown(self.names[u]) for u in [v, *reversed(list(step_of)[step_of[v] :])]]
        if len(path) > 40:
            path[20:-20] = [f"({len(path) - 40:,} more)"]
        return " -> ".join(path)


def unknown_name(name: object, known: Iterable[str]) -> InputError:
    return InputError(f"{excerpt(name)} is not a variable of the graph{suggestion(name, known)}")


def reach(start: Iterable[int], neighbours: Neighbours, avoiding: Iterable[int] = ()) -> set[int]:
    """`start` and all that it reaches without entering `avoiding`."""
    reached = set(start)
    seen = reached.union(avoiding)
    frontier = list(reached)
    while frontier and len(seen) < len(neighbours):
        if found := neighbours[frontier.pop()] - seen:
            seen |= found
            reached |= found
            frontier += found
    return reached


def reach_within(start: frozenset[int] | set[int], neighbours: Neighbours, within: set[int]) -> set[int]:
    """The part of `within` that `start` reaches inside it."""
    rest = within - start
    frontier = list(start)
    while frontier and rest:
        if found := neighbours[frontier.pop()] & rest:
            rest -= found
            frontier += found
    return within - rest


def districts(graph: ADMG, within: Iterable[int]) -> list[frozenset[int]]:
    """The bidirected components of the subgraph on `within`, by lowest vertex."""
    rest = set(within)
    found = []
    for seed in sorted(rest):
        if seed in rest:
            rest.remove(seed)
            members = [seed]
            for v in members:
                joined = graph.siblings[v] & rest
                rest -= joined
                members += joined
            found.append(frozenset(members))
    return found
