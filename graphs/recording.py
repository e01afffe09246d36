"""Variables that are recorded only if bought, with no projecting inside the search.

An unrecorded variable acts as a recorded one that is a sibling of each of its children. Those edges go through an
extra vertex, its *link*, so buying the variable removes one vertex, as an intervention does. A *region* is a district
while nothing is bought. Its *atoms* are the districts once everything is, and its *ports* the atoms that
are confounded with a variable outside it.
"""

import copy
from array import array
from collections.abc import Callable, Iterator, Mapping

from mcid.graphs.admg import ADMG
from mcid.graphs.bitsets import adjacent, bits, flood
from mcid.graphs.hedges import MAX_HULL, SHRINK_EFFORT, BitGraph, Hull

SPLIT_PRUNING = 10  # times the work of a plain one
REMEMBERED_BYTES = 50_000  # of the keys of a region's remembered districts


def with_links(graph: ADMG, links: Mapping[int, int]) -> ADMG:
    """`links` gives the priced vertices the next numbers in turn."""
    linked = copy.copy(graph)
    linked.names = graph.names + [graph.names[v] for v in links]
    linked.order = [*links.values(), *graph.order]
    linked.children = [*graph.children, *({v} for v in links)]
    linked.parents = [*map(set, graph.parents), *(set() for _ in links)]
    linked.siblings = [*map(set, graph.siblings), *({v, *graph.children[v]} for v in links)]
    for v, link in links.items():
        linked.parents[v].add(link)
        for sibling in linked.siblings[link]:
            linked.siblings[sibling].add(link)
    return linked


class SplitHull(Hull):
    """The hedges of a region, whose districts depend on which links are left; with `own`, only that atom's.

    A hedge is written as its variables outside the district, and the links that hold the district together.
    """

    def __init__(self, graph: BitGraph, region: int, links: int, members: int, own: int = 0) -> None:
        super().__init__(graph, own, members & ~own)
        self.region = region
        self.links = links
        self.real = region & ~links
        self._after: dict[int, list[Hull]] = {}
        self._packed: bytes | None = None
        self._treatments = adjacent(self.real, graph.parents) & members & ~region

    def _component(self, start: int, within: int) -> int:
        return flood(start, self.graph.siblings, self.graph.siblings, within)

    def atoms(self) -> Iterator[int]:
        rest = self.real
        while rest:
            rest ^= (atom := self._component(rest & -rest, rest))
            yield atom

    def ports(self) -> list[Hull]:
        """Each district that has a hedge holds one."""
        graph = self.graph
        exits = adjacent(self.members & ~self.region, graph.siblings) & self.region
        exits |= adjacent(exits & self.links, graph.children)
        return [self._port(atom) for atom in self.atoms() if atom & exits]

    def _port(self, atom: int) -> Hull:
        port = copy.copy(self)  # what was worked out for the region holds for each of its atoms
        port._after, port._packed = {}, None
        Hull.__init__(port, self.graph, atom, self.members & ~atom)
        return port

    def pair_hedges(self, within: int) -> Iterator[int]:
        """Each link that confounds a treatment with one of its children in the region is a hedge with it alone."""
        graph = self.graph
        for treatment in () if self.own else bits(self._treatments & within):
            children = graph.children[treatment] & self.real
            for link in bits(graph.siblings[treatment] & self.links & self.region & within):
                if graph.siblings[link] & children:
                    yield 1 << treatment | 1 << link

    def links_to(self, data: int) -> Iterator[tuple[int, int]]:
        """Each variable of `data` in the atom's district, with the links on a shortest path to it."""
        siblings, rest = self.graph.siblings, self.region & ~(data & self.links) & ~self.own
        if not data & rest:
            return
        levels = [self.own]
        while level := adjacent(levels[-1], siblings) & rest:
            rest ^= level
            for bit in bits(level & data):
                path, at = 0, bit
                for earlier in reversed(levels):
                    at = (siblings[at] & earlier).bit_length() - 1
                    path |= 1 << at
                yield bit, path & self.links
            levels.append(level)

    def districts(self, within: int) -> Iterator[Hull]:
        """The plain hull of each district that may have a hedge inside `within`."""
        graph = self.graph
        within &= self.members
        inside = self.real | within & self.links & self.region
        if not (treatments := within & self._treatments):
            return
        seeds = self.own
        if not seeds:
            near = self._component(treatments, within | inside)
            seeds = flood(treatments, graph.children, graph.parents, near) & self.real
        while seeds:
            district = self._component(seeds & -seeds, inside)
            seeds &= ~district
            yield Hull(graph, district, within & ~district)

    def districts_after(self, bought: int) -> list[Hull]:
        """Few purchases bear on any one region, so a search meets the same ones again and again."""
        if (key := bought & self.members) not in self._after:
            if len(self._after) * self.graph.width > REMEMBERED_BYTES:
                self._after.clear()
            self._after[key] = list(self.districts(~bought))
        return self._after[key]

    def _by_compiled(self, within: int, *for_shrinking: object) -> int:
        graph = self.graph
        assert graph.compiled_split
        if self._packed is None:
            sets = self.real, self.links, self.region, self.own, self._treatments, self.members
            self._packed = b"".join(each.to_bytes(graph.width, "little") for each in sets)
        found = graph.compiled_split(self._packed, within.to_bytes(graph.width, "little"), *for_shrinking)
        return int.from_bytes(found, "little")

    def prune(self, within: int, required: int = 0) -> int:
        if self.graph.compiled_split:
            return self._by_compiled(within & self.members)
        self.graph.count_pruning(SPLIT_PRUNING)
        found = 0
        for hull in self.districts(within):
            if hedges := hull.prune(hull.members):
                found |= hedges | hull.own & self.links
        return found

    def district(self, experiment: int) -> int:
        return self.own and self._component(self.own, self.region & ~(experiment & self.links))

    def served_by(self, experiment: int) -> bool:
        return not (experiment & self.district(experiment) or self.left_by(experiment))

    def returns(self, bit: int, within: int) -> bool:
        return bool(self.find(within)[0])

    def grow(self, start: int, within: int, longest: int = MAX_HULL) -> int:
        return self.find(within)[0]

    def find(self, within: int, tries: int = 1) -> tuple[int, int]:
        for hull in self.districts(within):
            if hedge := hull.find(hull.members, tries)[0]:
                return hedge | hull.own & self.links, within
        return 0, 0

    def shrink(
        self, hedge: int, droppable: int = -1, first: Callable[[int], float] | None = None, needed: int = 0
    ) -> int:
        """Most links of a district are not needed, so whole stretches are dropped at a time."""
        candidates = bits(hedge & droppable & ~needed)[::-1]
        if first:
            candidates.sort(key=first)
        stretch, tries = len(candidates) // 2 or 1, SHRINK_EFFORT * 10 // (len(candidates) + 1)
        if self.graph.compiled_split:
            return self._by_compiled(hedge, array("i", candidates).tobytes(), tries)
        while candidates and tries:
            tries -= 1
            smaller = self.prune(hedge & ~sum(1 << bit for bit in candidates[:stretch]))
            if smaller:
                hedge = smaller
                candidates = [bit for bit in candidates if hedge >> bit & 1]
                stretch = min(2 * stretch, len(candidates) // 2) or 1
            elif stretch > 1:
                stretch //= 2
            else:
                del candidates[0]
        return hedge
