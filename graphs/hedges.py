"""Hedges of one district, on bit sets: pruning, and the search for short minimal ones.

A hedge is written as its variables outside the district, so 0 means that there is none.
"""

import copy
import functools
import importlib
import sys
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType

from mcid.graphs.admg import ADMG, Neighbours
from mcid.graphs.bitsets import Adjacency, adjacent, bits, flood, mask_of
from mcid.graphs.errors import InputError
from mcid.graphs.identification import Checker, Vertices

MAX_HULL = 50_000
# Proving a hedge minimal is quadratic in its length. A longer hedge is as valid, so the effort is capped.
SHRINK_EFFORT = 4_000
FIRST_PRUNINGS, MOST_COMPILED = 50, 20_000


@functools.cache
def _compiled() -> ModuleType | None:
    try:
        return importlib.import_module("mcid.graphs._pruning") if sys.byteorder == "little" else None
    except ImportError:
        return None


class BitGraph:
    """A few vertices of a graph, renumbered in the given order, with the edges among those in `linked`."""

    def __init__(self, graph: ADMG, vertices: list[int], linked: set[int]) -> None:
        if len(vertices) > MAX_HULL:
            raise InputError(f"the hedges span {len(vertices):,} variables; the limit is {MAX_HULL:,}")
        self.vertices = vertices
        self.position = {v: bit for bit, v in enumerate(vertices)}
        single = {v: 1 << self.position[v] for v in linked}.__getitem__

        def masks(neighbours: Neighbours) -> Adjacency:
            return Adjacency(len(vertices), lambda bit: sum(map(single, neighbours[vertices[bit]] & linked)))

        self.parents = masks(graph.parents)
        self.children = masks(graph.children)
        self.siblings = masks(graph.siblings)
        self.width = (len(vertices) + 63) // 64 * 8  # in bytes
        self.compiled: Callable[..., bytes] | None = None
        self.compiled_split: Callable[..., bytes] | None = None
        self._matrices: list[bytes] = []  # of the parents, the siblings and the children, once they are packed
        self._prunings = 0

    def count_pruning(self, work: int = 1) -> None:
        """Packing the whole graph for the compiled pruning pays only once a search has lasted."""
        self._prunings += work
        if 0 <= self._prunings - len(self.vertices) - FIRST_PRUNINGS < work:
            self.pack()

    def pack(self) -> None:
        size, kinds = len(self.vertices), (self.parents, self.siblings, self.children)
        if size <= MOST_COMPILED and _compiled():
            rows = (b"".join(kind[bit].to_bytes(self.width, "little") for bit in range(size)) for kind in kinds)
            self._use([each.ljust(8 * self.width**2, b"\0") for each in rows])

    def _use(self, matrices: list[bytes]) -> None:
        if module := _compiled():
            self._matrices = matrices
            self.compiled = functools.partial(module.prune, *matrices[:2])
            self.compiled_split = functools.partial(module.split, *matrices)

    def with_edges(self, directed: Iterable[tuple[int, int]], bidirected: Iterable[tuple[int, int]]) -> "BitGraph":
        """A copy with more edges between bits."""
        other = copy.copy(self)
        kinds = other.parents, other.siblings, other.children = [
            each.copy() for each in (self.parents, self.siblings, self.children)
        ]
        matrices, width = list(map(bytearray, self._matrices)), self.width
        for edges, into, out_of in ((directed, 0, 2), (bidirected, 1, 1)):
            for kind, bit, neighbour in (each for u, v in edges for each in ((into, v, u), (out_of, u, v))):
                kinds[kind][bit] |= 1 << neighbour
                if matrices:
                    matrices[kind][bit * width : (bit + 1) * width] = kinds[kind][bit].to_bytes(width, "little")
        if matrices:
            other._use(list(map(bytes, matrices)))
        return other

    def mask(self, vertices: Iterable[int]) -> int:
        return mask_of(map(self.position.__getitem__, vertices))

    def originals(self, mask: int) -> Vertices:
        return frozenset(map(self.vertices.__getitem__, bits(mask)))


class Hull:
    """A district (`own`), the variables that each experiment serving it needs (`forced`), and the other hedges' union.

    Where the search has a choice it takes the highest bit, so callers number the variables cheapest first.
    """

    def __init__(self, graph: BitGraph, own: int, members: int, forced: int = 0) -> None:
        self.graph = graph
        self.own = own
        self.members = members
        self.forced = forced
        self.parents = adjacent(own, graph.parents) & members
        self.siblings = adjacent(own, graph.siblings) & members

    def prune(self, within: int, required: int = 0) -> int:
        """The union of the hedges inside `within`. If each of them is known to hold `required`, it can end early."""
        if not within & self.siblings:
            return 0
        graph = self.graph
        if graph.compiled:
            width = graph.width
            starts = self.parents.to_bytes(width, "little"), self.siblings.to_bytes(width, "little")
            kept = int.from_bytes(graph.compiled(*starts, within.to_bytes(width, "little")), "little")
            return kept if kept & required == required else 0
        graph.count_pruning()
        parents, children, siblings = graph.parents, graph.children, graph.siblings
        kept = flood(self.parents, parents, children, within)
        while kept & required == required and kept:
            within = flood(self.siblings, siblings, siblings, kept)
            if within == kept:
                return kept
            if within & required != required:
                break
            kept = flood(self.parents, parents, children, within)
            if within == kept:
                return kept
        return 0

    def left_by(self, experiment: int) -> int:
        return self.prune(self.members & ~experiment)

    def district(self, experiment: int) -> int:
        """What an experiment that serves it must keep out of."""
        return self.own

    def served_by(self, experiment: int) -> bool:
        return not (experiment & self.own or self.forced & ~experiment or self.left_by(experiment))

    def returns(self, bit: int, within: int) -> bool:
        """Whether `within`, which has no hedge without `bit`, has one."""
        return bool(self.grow(bit, within) or self.prune(within, 1 << bit))

    def grow(self, start: int, within: int, longest: int = MAX_HULL) -> int:
        """A short hedge through bit `start`: while a member lacks a path of either kind, add a short one.

        Each variable added needs both paths in turn, so paths go where they can through variables that have the other
        one already, or are a step from it. That halves the length in sparse graphs.
        If `within` is pruned, only `longest` can make it fail. Otherwise 0 just says that it met a dead end.
        """
        graph = self.graph
        parents, children, siblings = graph.parents, graph.children, graph.siblings
        hedge = undirected = unconfounded = 1 << start
        above, beside = self.parents, self.siblings  # where a new member would have a directed, a bidirected path
        near_above = expanded = 0
        while True:
            while joined := undirected & above:
                undirected ^= joined
                above |= adjacent(joined, parents)
            while joined := unconfounded & beside:
                unconfounded ^= joined
                beside |= adjacent(joined, siblings)
            if undirected:
                path = _shortest_path(undirected, above, children, parents, within & beside)
                path = path or _shortest_path(undirected, above, children, parents, within, beside)
            elif not unconfounded:
                return hedge
            elif not (path := _shortest_path(unconfounded, beside, siblings, siblings, within & above)):
                near_above |= above | adjacent(above & within & ~expanded, parents)
                expanded = above
                path = _shortest_path(unconfounded, beside, siblings, siblings, within & near_above, above)
                path = path or _shortest_path(unconfounded, beside, siblings, siblings, within, near_above)
            hedge |= path
            if not path or hedge.bit_count() > longest:
                return 0
            undirected |= path
            unconfounded |= path

    def shrink(
        self, hedge: int, droppable: int = -1, first: Callable[[int], float] | None = None, needed: int = 0
    ) -> int:
        """A minimal hedge inside `hedge`. Bits are dropped in the order of the key `first`, then lowest first.

        `needed` holds bits known to be in every hedge inside `hedge`.
        """
        size = hedge.bit_count()
        if size == 1 or (size == 2 and not hedge & self.parents & self.siblings):
            return hedge
        candidates = bits(hedge & droppable)[::-1]
        if first:
            candidates.sort(key=first)
        tries = SHRINK_EFFORT // size
        for bit in candidates:
            if (hedge & ~needed) >> bit & 1 and tries:
                tries -= 1
                if smaller := self.prune(hedge ^ 1 << bit, needed):
                    hedge = smaller
                else:
                    needed = self._entailed(hedge, needed, bit)
        return hedge

    def _entailed(self, hedge: int, needed: int, bit: int) -> int:
        """Add a bit that every hedge inside `hedge` needs, and with it each only child or only sibling on its way."""
        graph = self.graph
        fresh = [bit]
        needed |= 1 << bit
        for v in fresh:
            for onward, anchored in ((graph.children, self.parents), (graph.siblings, self.siblings)):
                ways = onward[v] & hedge
                if ways.bit_count() == 1 and not (anchored >> v & 1 or ways & needed):
                    needed |= ways
                    fresh.append(ways.bit_length() - 1)
        return needed

    def pair_hedges(self, within: int) -> Iterator[int]:
        """Hedges of two that can be listed with no search."""
        return iter(())

    def starts(self, within: int) -> int:
        """Bits of which every hedge inside `within` has one: the parents or the siblings, whichever are fewer."""
        return min(self.parents & within, self.siblings & within, key=int.bit_count)

    def find(self, within: int, tries: int = 1) -> tuple[int, int]:
        """A short hedge inside `within`, 0 if there is none, and a subset of `within` that holds all its hedges."""
        starts = self.starts(within)
        if not starts:
            return 0, 0
        # Growing is far cheaper than pruning, and mostly succeeds without it.
        best = self.grow(starts.bit_length() - 1, within)
        if not best:
            within = self.prune(within)
            return self.find(within, tries)
        for _ in range(tries - 1):
            starts ^= 1 << starts.bit_length() - 1
            if not starts or best.bit_count() <= 2:
                break
            best = self.grow(starts.bit_length() - 1, within, best.bit_count() - 1) or best
        return best, within

    def varied(self, within: int, usable: int) -> Iterator[int]:
        """Minimal hedges inside `within`, each avoiding at least the cheapest usable bit of the earlier ones."""
        while True:
            hedge, within = self.find(within, tries=3)
            if not hedge:
                return
            hedge = self.shrink(hedge, usable)
            yield hedge
            hittable = hedge & usable
            if not hittable:
                return
            # Short hedges abound where they exist, and disjoint ones tell a solver more.
            within &= ~(hittable if hittable.bit_count() <= 4 else hittable & -hittable)


def _shortest_path(
    sources: int, goal: int, forward: Adjacency, backward: Adjacency, within: int, liked: int = 0
) -> int:
    """The bits of a shortest path from next to `sources` into `goal`, through `liked` where it can; 0 if none."""
    levels = []
    rest = within & ~sources
    level = adjacent(sources, forward) & rest
    while not level & goal:
        if not level:
            return 0
        levels.append(level)
        rest ^= level
        level = adjacent(level, forward) & rest
    path = 0
    choices = level & goal
    while True:
        bit = (choices & liked or choices).bit_length() - 1
        path |= 1 << bit
        if not levels:
            return path
        choices = levels.pop() & backward[bit]


def witness(query: Checker, district: Vertices, experiment: Vertices) -> Vertices:
    """One small hedge that the experiment leaves, with its district; empty if it leaves none."""
    members = query.hull(district, experiment)
    if len(members) == len(district):
        return frozenset()
    if len(members) > MAX_HULL:
        return frozenset(members)
    graph = BitGraph(query.graph, sorted(members), members)
    hull = Hull(graph, graph.mask(district), graph.mask(members - district))
    return graph.originals(hull.shrink(hull.find(hull.members, tries=8)[0])) | district
