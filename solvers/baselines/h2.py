"""H2 of Akbari et al. (2022): cut the district from its siblings in the hull's directed graph."""

from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull
from mcid.models.part import Part
from mcid.solvers.baselines.grouping import by_cuts
from mcid.solvers.baselines.h1 import cut_between
from mcid.solvers.search import Search


def cut(part: Part, hull: Hull, within: int, clock: Clock) -> int | None:
    return cut_between(part, within, part.graph.children, hull.siblings, hull.parents, clock)


def run(search: Search) -> None:
    by_cuts(search, cut)
