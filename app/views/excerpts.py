"""The part of a large graph that is worth drawing."""

from collections.abc import Iterator
from itertools import chain

from mcid.graphs.admg import ADMG
from mcid.graphs.hedges import witness
from mcid.graphs.identification import OBSERVATION, Vertices, neighbours_of
from mcid.models.problem import Choice, Design, Problem

WHOLE_GRAPH = (40, 90)  # variables, edges
EXCERPT = (24, 45)


def is_small(graph: ADMG) -> bool:
    edges = sum(map(len, graph.parents)) + sum(map(len, graph.siblings)) // 2
    return len(graph) <= WHOLE_GRAPH[0] and edges <= WHOLE_GRAPH[1]


def worth_drawing(problem: Problem, choice: Choice) -> set[int]:
    """Of a large graph: the outcome, the design, the hedges that it breaks, and what is nearest."""
    graph = problem.graph
    chosen: set[int] = set()
    edges = 0
    for v in _by_importance(problem, *choice):
        if v not in chosen:
            edges += sum(len(kind[v] & chosen) for kind in (graph.parents, graph.children, graph.siblings))
            if len(chosen) >= EXCERPT[0] or edges > EXCERPT[1]:
                break
            chosen.add(v)
    return chosen


def _by_importance(problem: Problem, design: Design, bought: Vertices) -> Iterator[int]:
    graph, query = problem.graph, problem.checker()
    relevant = OBSERVATION.union(*query.districts)
    acting = sorted({v for each in problem.queries() for v in neighbours_of(each.relevant, graph.parents)})
    yield from sorted(problem.measured)[:6]
    yield from sorted(problem.conditioned)[:6]
    yield from chain.from_iterable(map(sorted, [*design, bought]))
    # Breadth first from the outcome, so that following `toward` is a shortest causal path.
    toward: dict[int, int | None] = dict.fromkeys(sorted(problem.measured | problem.conditioned))
    nearest = list(toward)
    for v in nearest:
        fresh = [u for u in sorted(graph.parents[v]) if u not in toward] if v in relevant else []
        toward.update(dict.fromkeys(fresh, v))
        nearest += fresh
    for treatment in acting[:6]:
        step: int | None = treatment
        while step is not None:
            yield step
            step = toward[step]
    servers = dict(query.first_servers(design))
    for district in query.unserved(problem.available_design):
        server = servers[district] or OBSERVATION
        for without in [server - {v} for v in sorted(server)] or [OBSERVATION]:
            yield from sorted(witness(query, district, without))
    yield from sorted(neighbours_of(acting, graph.parents))
    yield from nearest
    yield from sorted(problem.treated)
