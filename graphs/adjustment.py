"""Adjustment, with or without an experiment: the criterion, a minimal set, and the cut that designs both."""

from collections.abc import Iterable, Mapping, Set
from itertools import chain, pairwise
from typing import NamedTuple

from mcid.graphs.admg import ADMG, reach
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.cuts import minimum_vertex_cut
from mcid.graphs.errors import listed, shown
from mcid.graphs.identification import Effect, Vertices, neighbours_of
from mcid.graphs.separation import causal_path, connected, open_path, spelled


class Cut(NamedTuple):
    adjusted: Vertices
    intervened: Vertices


class AdjustmentQuery:
    """An effect with its treatment made minimal: those that act on the outcome other than through the rest.

    Its conditions are always adjusted for, and neither they nor the other covariates may then follow the treatment.
    """

    def __init__(self, graph: ADMG, effect: Effect) -> None:
        self.graph = graph
        self.effect = effect
        self.outcome, self.given = effect.outcome, effect.given
        self.relevant = reach(effect.outcome, graph.parents, avoiding=effect.treatment)
        self.treatment = frozenset(neighbours_of(self.relevant, graph.parents))
        affected = reach(self.treatment, graph.children)
        self.mediators = affected & self.relevant
        self.untouched = self.relevant | reach(effect.given, graph.parents, avoiding=effect.treatment)

    def forbidden(self, experiment: Set[int] = frozenset()) -> set[int]:
        """What may not be adjusted for: the query's variables, the mediators, and what follows from those."""
        below = reach(
            self.effect.treatment if self.given else self.mediators,
            self.graph.children,
            avoiding=self.treatment | experiment,
        )
        return below | self.treatment | self.outcome

    def ancestors(self, experiment: Set[int] = frozenset(), more: Set[int] = frozenset()) -> set[int]:
        """The ancestors of the query's variables once the experiment has cut its variables from their parents."""
        free = reach((self.treatment | self.outcome | more) - experiment, self.graph.parents, avoiding=experiment)
        return free | neighbours_of(free, self.graph.parents) | self.treatment

    def _open_from(self, start: Set[int], given: Set[int], experiment: Set[int]) -> set[int]:
        within = self.ancestors(experiment, given).__contains__
        held = (given | experiment) - self.treatment
        return connected(self.graph, start, held, experiment, within, self.treatment, self.relevant)

    def is_valid(self, experiment: Vertices, adjust_for: Set[int]) -> bool:
        """The complete adjustment criterion (Shpitser, VanderWeele and Robins 2010), in the experiment's graph."""
        adjust_for = adjust_for | self.given
        if not experiment.isdisjoint(self.untouched) or not self.forbidden(experiment).isdisjoint(adjust_for):
            return False
        return self.is_closed_by(experiment, (adjust_for | experiment) - self.treatment)

    def is_closed_by(self, experiment: Vertices, held: Set[int]) -> bool:
        """Whether these alone, without what was randomised, block each path that is not causal."""
        within = self.ancestors(experiment, held).__contains__
        reached = connected(
            self.graph, self.treatment, held, experiment, within, self.treatment, self.relevant, until=self.outcome
        )
        return self.outcome.isdisjoint(reached)

    def fault(self, experiment: Vertices, adjust_for: Vertices) -> str | None:
        """Why this set is not valid, in words; None if it is. Only the set is held, and not what was randomised."""
        graph, held = self.graph, adjust_for | self.given
        if cut := experiment & self.untouched:
            return f"the experiment sets {listed(graph.named(cut))}, which the effect leaves to nature"
        if wrong := held & self.forbidden(experiment):
            return self._why_forbidden(min(wrong), experiment)
        path = open_path(graph, self.treatment, self.outcome, held, experiment, self.treatment, self.relevant)
        if path is None:
            return None
        colliders = [v for (into, v), (onward, _) in pairwise(path) if into.endswith(">") and onward.startswith("<")]
        if colliders:
            return f"it opens the path {spelled(graph, path)}, at {listed(graph.named(colliders))}"
        return f"it leaves open the path {spelled(graph, path)}"

    def _why_forbidden(self, v: int, experiment: Vertices) -> str:
        name = shown(self.graph.names[v])
        if v in self.treatment | self.outcome:
            return f"{name} is in the effect itself"
        down = causal_path(self.graph, self.effect.treatment, {v}, experiment)
        if v in self.mediators:
            onward = causal_path(self.graph, {v}, self.outcome, experiment | self.effect.treatment)
            return f"{name} is on the causal path {spelled(self.graph, down + onward[1:])}, and would block it"
        return (
            f"{name} follows from the treatment, by {spelled(self.graph, down)}, and would open a path that is not "
            "causal"
        )

    def minimal_set(self, experiment: Vertices) -> Vertices | None:
        """A set from which nothing can be dropped, or None. If any set is valid, the allowed ancestors are."""
        chosen = self.ancestors(experiment, self.given) - self.forbidden(experiment) - experiment - self.given
        if not self.is_valid(experiment, chosen):
            return None
        for side in (self.outcome, self.treatment):
            chosen &= self._open_from(side, chosen | self.given, experiment)
        return frozenset(chosen)

    def cheapest_set(self, experiment: Vertices, prices: Mapping[int, int]) -> Vertices | None:
        """The valid set of least price in this data, and of those a smallest; None if none is valid."""
        if self.minimal_set(experiment) is None:
            return None
        kept = self.ancestors(experiment)
        adjust = {v: prices.get(v, 0) * len(kept) + 1 for v in kept - self.forbidden(experiment)}
        held = dict.fromkeys(experiment, 0)
        adjust |= dict.fromkeys(experiment - self.treatment, 0)
        edges = [(u, v) for u, v in self._edges(kept) if v not in experiment]
        cut = two_copy_cut(self.graph, kept, edges, adjust, held, self.treatment, self.outcome)
        return None if cut is None else cut.adjusted - experiment

    def _edges(self, kept: Set[int]) -> list[tuple[int, int]]:
        parents = self.graph.parents
        return [(u, v) for v in kept for u in parents[v] if not (u in self.treatment and v in self.relevant)]

    def cheapest_cut(self, costs: Mapping[int, int], prices: Mapping[int, int]) -> Vertices | None:
        """The experiment of a minimum cut between treatment and outcome; `costs` holds what may be intervened on."""
        kept = self.ancestors()
        count = len(kept) + 1
        # Cost decides; then the fewest interventions, then the fewest variables adjusted for.
        intervene = {v: ((cost + prices.get(v, 0)) * count + 1) * count for v, cost in costs.items()}
        adjust = {v: prices.get(v, 0) * count * count + 1 for v in kept - self.forbidden()}
        cut = two_copy_cut(self.graph, kept, self._edges(kept), adjust, intervene, self.treatment, self.outcome)
        return None if cut is None else cut.intervened


def two_copy_cut(
    graph: ADMG,
    kept: Set[int],
    directed: Iterable[tuple[int, int]],
    adjust: Mapping[int, int],
    intervene: Mapping[int, int],
    sources: Set[int],
    sinks: Set[int],
    clock: Clock = UNLIMITED,
) -> Cut | None:
    """The paper's network: a copy of each variable to adjust for it, and one to intervene on it. None if no cut exists.

    The second copy joins the variable to its parents, and those to each other, as moralising would. The hidden parent
    behind a bidirected edge can never be cut, so it is a plain link between second copies.
    """
    order = sorted(kept)
    first = {v: i for i, v in enumerate(order)}
    second = {v: i + len(order) for v, i in first.items()}
    links = chain(((first[v], second[v]) for v in order), ((first[u], second[v]) for u, v in directed))
    arcs = chain(
        (arc for link in links for arc in (link, link[::-1])),
        ((second[u], second[v]) for v in order for u in graph.siblings[v] & kept),
    )
    weights = [adjust.get(v) for v in order] + [intervene.get(v) for v in order]
    cut = minimum_vertex_cut(weights, clock.ticking(arcs), [first[v] for v in sources], [first[v] for v in sinks])
    if cut is None:
        return None
    return Cut(*(frozenset(order[i % len(order)] for i in cut if i // len(order) == copy) for copy in (0, 1)))
