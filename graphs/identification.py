"""The query's districts, hedge hulls, and the checker that verifies every design.

All of it works on the original graph with plain sets, and shares no code with the solvers' bit sets.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mcid.graphs.admg import ADMG, districts, reach, reach_within
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.separation import connected

Vertices = frozenset[int]
OBSERVATION: Vertices = frozenset()
FEW = 8  # experiments, past which they are looked up by variable


class Effect(NamedTuple):
    """P(outcome | do(treatment), given)"""

    treatment: Vertices
    outcome: Vertices
    given: Vertices = frozenset()


def neighbours_of(district: Iterable[int], neighbours: Sequence[set[int]]) -> set[int]:
    """The neighbours of `district` outside it."""
    return set().union(*(neighbours[v] for v in district)).difference(district)


def prune(graph: ADMG, district: Vertices, within: set[int]) -> set[int]:
    """Keep the ancestors of the district, keep its bidirected component, and repeat: the union of its hedges."""
    kept = reach_within(district, graph.parents, within)
    while True:
        for neighbours in (graph.siblings, graph.parents):
            smaller = reach_within(district, neighbours, kept)
            if len(smaller) == len(kept):
                return kept
            kept = smaller


class Checker:
    """Whether data serves these districts, which may overlap."""

    def __init__(self, graph: ADMG, districts: list[Vertices]) -> None:
        self.graph = graph
        self.districts = districts
        self._components: dict[int, set[int]] = {}

    def hull(self, district: Vertices, experiment: Vertices = OBSERVATION) -> set[int]:
        """The union of the hedges that an experiment outside the district leaves; the district itself if none."""
        graph = self.graph
        if any(neighbours_of(district, kind) <= experiment for kind in (graph.siblings, graph.parents)):
            return set(district)
        return prune(graph, district, self._component(district) - experiment)

    def forced(self, district: Vertices) -> Vertices:
        """The variables that are both parent and sibling of the district, and so hedges by themselves."""
        return frozenset(neighbours_of(district, self.graph.parents) & neighbours_of(district, self.graph.siblings))

    def serves(self, experiment: Vertices, district: Vertices) -> bool:
        if not experiment.isdisjoint(district) or not self.forced(district) <= experiment:
            return False
        return len(self.hull(district, experiment)) == len(district)

    def servers(self, experiments: Sequence[Vertices]) -> Iterator[tuple[Vertices, Iterator[Vertices]]]:
        """Each district, with those of the experiments that serve it, in their order."""
        holding: dict[int, list[int]] = {}
        for k, experiment in enumerate(experiments if len(experiments) > FEW else ()):
            for v in experiment:
                holding.setdefault(v, []).append(k)

        def serving(district: Vertices) -> Iterator[Vertices]:
            numbers: Iterable[int] = range(len(experiments))
            # Only an experiment that meets the hull can hit its hedges.
            if holding and (outside := self.forced(district) or self.hull(district) - district):
                numbers = sorted({k for v in outside for k in holding.get(v, ())})
            yield from (experiments[k] for k in numbers if self.serves(experiments[k], district))

        return ((district, serving(district)) for district in self.districts)

    def first_servers(self, experiments: Sequence[Vertices]) -> Iterator[tuple[Vertices, Vertices | None]]:
        """Each district, with the first data that serves it, observation before any experiment."""
        return ((district, next(data, None)) for district, data in self.servers([OBSERVATION, *experiments]))

    def unserved(self, experiments: Sequence[Vertices]) -> list[Vertices]:
        """The checker: the effect is identified exactly when this is empty."""
        return [district for district, server in self.first_servers(experiments) if server is None]

    def _component(self, district: Vertices) -> set[int]:
        seed = next(iter(district))
        if seed not in self._components:
            component = reach(district, self.graph.siblings)
            self._components.update(dict.fromkeys(component, component))
        return self._components[seed]


class Query(Checker):
    """One effect, brought to the form P(outcome | do(treatment)).

    A condition that acts as an intervention joins the treatment. The others, `given`, join the outcome: the effect is
    identified exactly when that joint is (Kivva, Etesami and Kiyavash 2023).
    """

    def __init__(self, graph: ADMG, asked: Effect) -> None:
        self.asked = asked
        self.treatment, self.given = _exchanged(graph, asked)
        self.outcome = asked.outcome | self.given
        self.relevant = reach(self.outcome, graph.parents, avoiding=self.treatment)
        super().__init__(graph, districts(graph, self.relevant))


def all_districts(graph: ADMG, effects: Iterable[Effect], clock: Clock = UNLIMITED) -> list[Vertices]:
    """Each once, in order. A variable with no sibling is a district in every effect, so it is looked at only once."""
    found: dict[Vertices, None] = {}
    lone: set[int] = set()
    for effect in effects:
        clock.tick()
        treatment, outcome, _ = unconditional(graph, effect, clock)
        fresh = reach(outcome, graph.parents, avoiding=treatment) - lone
        found.update(dict.fromkeys(districts(graph, fresh)))
        lone.update(v for v in fresh if not graph.siblings[v])
    return list(found)


def without_causal_path(graph: ADMG, effects: Sequence[Effect]) -> list[Effect]:
    """Those whose treatment reaches none of their other variables. One pass serves them all."""
    doubtful = [e for e in effects if all(graph.parents[v].isdisjoint(e.treatment) for v in e.outcome)]
    if not doubtful:
        return []
    reaching = [0] * len(graph)  # by vertex, a bit for each effect whose treatment reaches it
    for number, effect in enumerate(doubtful):
        for v in effect.treatment:
            reaching[v] |= 1 << number
    for v in graph.order:
        for child in graph.children[v] if reaching[v] else ():
            reaching[child] |= reaching[v]
    return [e for number, e in enumerate(doubtful) if not any(reaching[v] >> number & 1 for v in e.outcome | e.given)]


def unconditional(graph: ADMG, effect: Effect, clock: Clock = UNLIMITED) -> Effect:
    """An effect with no conditions that is identified exactly when this one is."""
    treatment, given = _exchanged(graph, effect, clock)
    return Effect(treatment, effect.outcome | given)


def _exchanged(graph: ADMG, effect: Effect, clock: Clock = UNLIMITED) -> tuple[Vertices, Vertices]:
    """Rule 2 of the do-calculus, for as long as it applies."""
    treatment, outcome, given = effect
    within = reach(outcome | given, graph.parents).__contains__ if given else None
    before = None
    while within and given != before:
        before = given
        for z in sorted(before):
            clock.tick()
            others = treatment | (given - {z})
            if outcome.isdisjoint(connected(graph, {z}, others, treatment, within, {z}, graph.children[z])):
                treatment, given = treatment | {z}, given - {z}
    return treatment, given
