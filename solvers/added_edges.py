"""A bound on the cheapest design under each of many added edges, with a design that mostly meets it.

A design's experiments and purchases together hit every hedge, so the cheapest set that hits some hedges is a bound.
Hedges of the diagram are hedges with any edge more, and many edges bring the same new one. So the sets are kept in a
tree, whose branches are those new hedges, and an edge follows the branches that hold for it until no hedge is left.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice

from mcid.graphs.absent_edges import AbsentEdge
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.bitsets import bits, mask_of
from mcid.graphs.clock import Clock
from mcid.graphs.hedges import BitGraph
from mcid.graphs.identification import OBSERVATION, Vertices, unconditional
from mcid.graphs.recording import SplitHull
from mcid.models.amounts import Amount
from mcid.models.problem import Choice, Problem
from mcid.solvers.hitting import cheapest_hitting

MOST_HEDGES = 150  # of the diagram itself; with more, branch and cut is the better way
MOST_ROUNDS = 12  # of the search for one set, and for one edge
HEDGES_A_ROUND = 10
SET_UP = -1


@dataclass
class _Node:
    hedges: list[int]  # beside the diagram's own
    hit: int | None  # the cheapest set that hits them all; None if that took too long
    branches: dict[int, "_Node"] = field(default_factory=dict)


class AddedEdges:
    """A variable with no cost cannot be intervened on. The constraints are left out, which keeps the bound true."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock, linked = problem, clock, problem.linked_graph
        costs = {v: cost for v, cost in enumerate(problem.vertex_costs) if not isinstance(cost, float | None)}
        costs |= {link: problem.prices[v] for v, link in problem.links.items()}
        order = [*sorted(costs, key=costs.__getitem__), *(v for v in range(len(linked)) if v not in costs)]
        self.graph = graph = BitGraph(linked, order, set(order))
        self._usable, self._links = (1 << len(costs)) - 1, graph.mask(problem.links.values())
        self._link_of = {graph.position[v]: graph.position[link] for v, link in problem.links.items()}
        self._costs: dict[int, Amount] = {SET_UP: problem.experiment_cost} | {
            graph.position[v]: costs[v] for v in costs
        }
        held = bits(self._usable & ~self._links)
        self._needs = {bit: [SET_UP, self._link_of[bit]] if bit in self._link_of else [SET_UP] for bit in held}
        self._members = (1 << len(order)) - 1 & ~graph.mask(OBSERVATION.union(*problem.available_design))
        graph.pack()
        self._own_hulls, self._own_hedges = self._hulls(()), list[int]()
        self._root: _Node | None = None

    def _hulls(self, edges: Collection[AbsentEdge]) -> list[SplitHull]:
        """For each effect, with these edges added to the problem's graph."""
        problem, at = self.problem, self.graph.position
        directed = [(at[u], at[v]) for u, is_cause, v in edges if is_cause]
        bidirected = [(at[u], at[v]) for u, is_cause, v in edges if not is_cause]
        bidirected += [(self._link_of[u], v) for u, v in directed if u in self._link_of]
        graph = self.graph.with_edges(directed, bidirected)
        wider = problem.graph.with_edges(
            [(u, v) for u, is_cause, v in edges if is_cause], [(u, v) for u, is_cause, v in edges if not is_cause]
        )
        return [SplitHull(graph, region, self._links, self._members) for region in self._regions(wider)]

    def _regions(self, graph: ADMG) -> Iterable[int]:
        for treatment, outcome, _ in (unconditional(graph, effect) for effect in self.problem.asked):
            relevant = reach(outcome, graph.parents, avoiding=treatment)
            yield self.graph.mask(
                [*relevant, *map(self.problem.links.__getitem__, relevant & self.problem.links.keys())]
            )

    def _node(self, hedges: list[int]) -> _Node:
        for _ in range(MOST_ROUNDS if hedges else MOST_HEDGES):
            self.clock.tick()
            sets = [bits(hedge & self._usable) for hedge in (*self._own_hedges, *hedges)]
            if len(self._own_hedges) > MOST_HEDGES or not all(sets):
                break
            hit = mask_of(cheapest_hitting(sets, self._costs, self._needs) - {SET_UP})
            left = (each for hull in self._own_hulls for each in hull.varied(hull.members & ~hit, self._usable))
            if not (more := list(islice(left, HEDGES_A_ROUND))):
                return _Node(hedges, hit)
            self._own_hedges += more
        return _Node(hedges, None)

    def cheapest(self, edges: Collection[AbsentEdge]) -> Choice | None:
        """No design costs less than this one, which the caller must check. None if none was found quickly."""
        node = self._root = self._root or self._node([])
        hulls = self._hulls(edges) if node.hit is not None else []
        for _ in range(MOST_ROUNDS):
            if node.hit is None:
                return None
            hull, left = next(((hull, left) for hull in hulls if (left := hull.left_by(node.hit))), (None, 0))
            if hull is None:
                return self._choice(node.hit)
            hedge = next((known for known in node.branches if not known & ~left and hull.prune(known)), 0)
            if not hedge:
                hedge = hull.shrink(hull.find(left)[0], self._usable)
                node.branches[hedge] = self._node([*node.hedges, hedge])
            node = node.branches[hedge]
        return None

    def _choice(self, hit: int) -> Choice:
        held, links = self.graph.originals(hit & ~self._links), self.graph.originals(hit & self._links)
        bought = self.problem.always_bought | {v for v, link in self.problem.links.items() if link in links}
        return Choice([held] if held else [], bought)

    def purchases_of_a_hedge(self, edges: Collection[AbsentEdge], choice: Choice) -> Vertices | None:
        """Of which one must be bought, if these experiments are to do. None if their union leaves no hedge."""
        links = [self.problem.links[v] for v in choice.bought & self.problem.links.keys()]
        hit = self.graph.mask(OBSERVATION.union(*choice.experiments, links))
        for hull in self._hulls(edges):
            if hedge := hull.find(hull.members & ~hit)[0]:
                return self._choice(hull.shrink(hedge, self._links) & self._links).bought - self.problem.always_bought
        return None
