"""The paper's heuristic: its adjustment cut on each district's hull, with the district itself not cuttable."""

from mcid.graphs.adjustment import two_copy_cut
from mcid.graphs.bitsets import bits
from mcid.graphs.clock import Clock
from mcid.graphs.hedges import Hull
from mcid.models.part import Part
from mcid.solvers.baselines.grouping import by_cuts
from mcid.solvers.search import Search


def cut(part: Part, hull: Hull, within: int, clock: Clock) -> int | None:
    graph = part.problem.graph
    district, parents, kept = map(part.graph.originals, (hull.own, hull.parents & within, hull.own | within))
    others = kept - district - parents
    # The paper keeps the edges out of the district. Its factor does not depend on them, and they can only add cost.
    directed = ((u, v) for u in sorted(others) for v in graph.children[u] & kept)
    costs = {part.graph.vertices[bit]: part.costs[bit] for bit in bits(within & part.usable)}
    chosen = two_copy_cut(graph, kept, directed, dict.fromkeys(others, 0), costs, parents, district, clock)
    return None if chosen is None else part.graph.mask(chosen.intervened)


def run(search: Search) -> None:
    by_cuts(search, cut)
