"""The absent edges that a plan and its formulas rest on."""

from collections.abc import Iterable, Iterator, Sequence

from mcid.designs.formulas import Formula
from mcid.graphs.absent_edges import AbsentEdge, AbsentEdges, Claim
from mcid.graphs.admg import ADMG
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.errors import InputError
from mcid.graphs.formulas.robustness import still_holds
from mcid.graphs.identification import Checker, Effect, Vertices, all_districts
from mcid.models.edges import CAUSE, CONFOUNDER, Arrow
from mcid.models.problem import Problem

MAX_VARIABLES = 1000  # which have over a million absent edges


def as_arrow(graph: ADMG, edge: AbsentEdge) -> Arrow:
    return Arrow.of(graph.names[edge.tail], CAUSE if edge.is_cause else CONFOUNDER, graph.names[edge.head])


def require_small(graph: ADMG) -> None:
    if len(graph) > MAX_VARIABLES:
        raise InputError(f"the diagram has {len(graph):,} variables, and the limit for this is {MAX_VARIABLES:,}")


class Risks:
    """For the data of these experiments, of which the empty one is observation, with these variables recorded."""

    def __init__(self, problem: Problem, recorded: Iterable[str], experiments: Iterable[Iterable[str]]) -> None:
        self.edges = AbsentEdges(problem.whole, recorded)
        seen = self.edges.seen
        self._effects = [Effect(*map(seen.vertices, effect)) for effect in problem.named_effects]
        self.data = [seen.vertices(experiment) for experiment in experiments]

    def identifies(self, graph: ADMG) -> bool:
        checker = Checker(graph, all_districts(graph, self._effects))
        return all(next(serving, None) is not None for _, serving in checker.servers(self.data))

    def survives(self, edge: AbsentEdge) -> bool:
        return self.identifies(self.edges.graph_with(self.edges.additions(edge)))

    def fatal(self, clock: Clock = UNLIMITED) -> Iterator[AbsentEdge]:
        return self.fatal_among(self.edges, clock)

    def fatal_among(self, edges: Iterable[AbsentEdge], clock: Clock = UNLIMITED) -> Iterator[AbsentEdge]:
        return self.edges.breaking(self.identifies, edges, clock)

    def table_has(self, experiment: Vertices, variables: Iterable[int]) -> bool:
        return True


def formulas_hold(seen: ADMG, formulas: Sequence[Formula]) -> Claim:
    tests = [still_holds(seen, formula.graph, formula.asked, formula.expression) for formula in formulas]
    return lambda wider: all(test(wider) for test in tests)
