"""H1 of Akbari et al. (2022): cut the district from its parents in the hull's bidirected graph."""

from mcid.graphs.bitsets import Adjacency, bits, mask_of
from mcid.graphs.clock import Clock
from mcid.graphs.cuts import minimum_vertex_cut
from mcid.graphs.hedges import Hull
from mcid.models.part import Part
from mcid.solvers.baselines.grouping import by_cuts
from mcid.solvers.search import Search


def cut_between(part: Part, within: int, neighbours: Adjacency, sources: int, sinks: int, clock: Clock) -> int | None:
    members = bits(within)
    place = {bit: i for i, bit in enumerate(members)}
    chosen = minimum_vertex_cut(
        [part.costs[bit] if part.usable >> bit & 1 else None for bit in members],
        clock.ticking((place[bit], place[other]) for bit in members for other in bits(neighbours[bit] & within)),
        map(place.__getitem__, bits(sources & within)),
        map(place.__getitem__, bits(sinks & within)),
    )
    return None if chosen is None else mask_of(members[i] for i in chosen)


def cut(part: Part, hull: Hull, within: int, clock: Clock) -> int | None:
    return cut_between(part, within, part.graph.siblings, hull.parents, hull.siblings, clock)


def run(search: Search) -> None:
    by_cuts(search, cut)
