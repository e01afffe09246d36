"""The independences that a graph implies in one table."""

from collections.abc import Iterator, Set
from typing import NamedTuple

from mcid.graphs.admg import ADMG, reach, reach_within
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.identification import OBSERVATION, Vertices, neighbours_of
from mcid.graphs.separation import connected

SMALL_GRAPH = 60  # variables, up to which each pair gets its own minimal set of conditions


class Independence(NamedTuple):
    first: int
    second: int
    given: Vertices


def under(graph: ADMG, experiment: Vertices) -> ADMG:
    """The graph of an experiment's table. How its variables were assigned together is not assumed."""
    if not experiment:
        return graph
    assigned = graph.named(experiment)
    directed = [(u, v) for u, v in graph.directed_edges() if v not in assigned]
    bidirected = [(u, v) for u, v in graph.bidirected_edges() if u not in assigned and v not in assigned]
    return ADMG(graph.names, directed, bidirected + [(u, v) for u in assigned for v in assigned if u < v])


def separated(
    graph: ADMG, left: Set[int], right: Set[int], given: Set[int], experiment: Vertices = OBSERVATION
) -> bool:
    return not right or right.isdisjoint(connected(graph, left, given, experiment, lambda v: True))


def implied(graph: ADMG, clock: Clock = UNLIMITED) -> Iterator[Independence]:
    """At most one for each pair."""
    earlier: list[int] = []
    for v in graph.order:
        clock.tick()
        if len(graph) <= SMALL_GRAPH:
            apart = (u for u in earlier if u not in graph.parents[v] and u not in graph.siblings[v])
            yield from filter(None, (_with_fewest_conditions(graph, u, v) for u in apart))
        else:
            district = reach_within({v}, graph.siblings, {*earlier, v})
            blanket = frozenset(district | neighbours_of(district, graph.parents)) - {v}
            yield from (Independence(u, v, blanket) for u in earlier if u not in blanket)
        earlier.append(v)


def _with_fewest_conditions(graph: ADMG, u: int, v: int) -> Independence | None:
    """If any set separates two variables, their ancestors do; and of those, the ones that both sides can reach."""
    ancestors = reach((u, v), graph.parents)
    given = ancestors - {u, v}
    for start, end in ((v, u), (u, v)):
        reached = connected(graph, {start}, given, OBSERVATION, ancestors.__contains__)
        if end in reached:
            return None
        given &= reached
    return Independence(u, v, frozenset(given))
