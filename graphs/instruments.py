"""Instruments: variables that move the treatment, and reach the outcome in no other way.

Cut the first edges of the causal paths. An instrument is then separated from the outcome by its covariates, while it is
still connected to the treatment; and none of them follows from those paths (Henckel, Buttenschön and Maathuis 2024).
"""

from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

from mcid.graphs.adjustment import two_copy_cut
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.errors import shown
from mcid.graphs.identification import Effect, Vertices, neighbours_of
from mcid.graphs.separation import causal_path, connected, open_path, spelled

ONLY_ONE_EFFECT = "an instrument is for one treatment and one outcome, with no condition"


class Instrument(NamedTuple):
    vertex: int
    adjust_for: Vertices
    experiment: Vertices  # of the table that it is used in


def takes_instruments(effects: list[Effect]) -> bool:
    return len(effects) == 1 and list(map(len, effects[0])) == [1, 1, 0]


class InstrumentQuery:
    def __init__(self, graph: ADMG, effect: Effect) -> None:
        self.graph, self.treatment, self.outcome = graph, effect.treatment, effect.outcome
        upstream = reach(self.outcome, graph.parents, avoiding=self.treatment)
        self.on_paths = (upstream & reach(self.treatment, graph.children)) | self.outcome
        self._after = reach(self.on_paths, graph.children) | self.treatment
        # No covariate can stand between the causal paths and what has an edge into them.
        self._touching = neighbours_of(self.on_paths, graph.parents) | neighbours_of(self.on_paths, graph.siblings)

    def forbidden(self, experiment: Vertices) -> set[int]:
        """As an instrument, and as a covariate."""
        if self._after.isdisjoint(experiment):
            return self._after
        return reach(self.on_paths, self.graph.children, avoiding=experiment) | self.treatment

    def leaves_the_effect(self, experiment: Vertices) -> bool:
        """Whether the treatment still acts in this experiment as it does by nature."""
        return experiment.isdisjoint(self.on_paths | self.treatment)

    def candidates(self) -> Iterator[int]:
        """Nearest the treatment first."""
        graph, queue = self.graph, list(self.treatment)
        seen = self.on_paths | self.treatment
        for v in queue:
            for neighbours in (graph.parents, graph.siblings, graph.children):
                found = sorted(neighbours[v] - seen)
                seen.update(found)
                queue += found
                yield from (w for w in found if graph.children[w].isdisjoint(self.on_paths))

    def _ancestors(self, start: Set[int], experiment: Vertices) -> set[int]:
        """Once the experiment and the first edges of the causal paths are cut."""
        parents = self.graph.parents
        free = reach(self.outcome, parents, avoiding=experiment | self.treatment)
        free |= reach(start - experiment, parents, avoiding=experiment)
        return free | (neighbours_of(free, parents) & experiment) | start

    def _reached(self, start: Set[int], given: Set[int], experiment: Vertices, within: Set[int]) -> set[int]:
        return connected(self.graph, start, given, experiment, within.__contains__, self.treatment, self.on_paths)

    def is_connected(self, start: int, end: Set[int], given: Set[int], experiment: Vertices) -> bool:
        within = self._ancestors({start, *end, *given}, experiment)
        return not end.isdisjoint(self._reached({start}, given, experiment, within))

    def is_valid(self, instrument: Instrument) -> bool:
        z, given, experiment = instrument
        return (
            self.leaves_the_effect(experiment)
            and z not in given
            and self.forbidden(experiment).isdisjoint({z, *given})
            and not self.is_connected(z, self.outcome, given, experiment)
            and self.is_connected(z, self.treatment, given, experiment)
        )

    def with_all_covariates(self, z: int, experiment: Vertices, unrecorded: Vertices = frozenset()) -> Instrument:
        """If these leave a path to the outcome open, so do any."""
        given = self._ancestors({z}, experiment) - self.forbidden(experiment) - unrecorded - {z}
        return Instrument(z, frozenset(given), experiment)

    def nearest(self, z: int, experiment: Vertices, unrecorded: Vertices = frozenset()) -> Instrument | None:
        """With the covariates nearest the outcome, which leave it most of its hold on the treatment.

        If a diagram has any instrument, one has these covariates (van der Zander, Textor and Liśkiewicz 2015).
        """
        if z in self.forbidden(experiment) or (z in self._touching and z not in experiment):
            return None
        within = self._ancestors({z}, experiment)
        given = within - self.forbidden(experiment) - unrecorded - {z}
        if z in (beside_outcome := self._reached(self.outcome, given, experiment, within)):
            return None
        given &= beside_outcome
        given &= self._reached({z}, given, experiment, within)
        return found if self.is_valid(found := Instrument(z, frozenset(given), experiment)) else None

    def cheapest(self, z: int, experiment: Vertices, prices: Mapping[int, int]) -> Instrument | None:
        """With the separating covariates of least price. None also if those cut it from the treatment."""
        kept, parents = self._ancestors({z}, experiment), self.graph.parents
        adjust = {v: prices.get(v, 0) * len(kept) + 1 for v in kept - self.forbidden(experiment) - {z}}
        edges = [
            (u, v) for v in kept - experiment for u in parents[v] if not (u in self.treatment and v in self.on_paths)
        ]
        cut = two_copy_cut(self.graph, kept, edges, adjust, dict.fromkeys(experiment, 0), {z}, self.outcome)
        found = None if cut is None else Instrument(z, cut.adjusted, experiment)
        return found if found and self.is_valid(found) else None

    def fault(self, instrument: Instrument) -> str | None:
        """Why it is not valid, in words; None if it is."""
        (z, given, experiment), graph = instrument, self.graph
        name, (x,), (y,) = shown(graph.names[z]), graph.named(self.treatment), graph.named(self.outcome)
        if assigned := graph.named(experiment & (self.on_paths | self.treatment)):
            return f"the experiment sets {shown(assigned[0])}, which must be left to nature"
        if z in given:
            return f"{name} is itself adjusted for"
        if wrong := {z, *given} & self.forbidden(experiment):
            v = z if z in wrong else min(wrong)
            if v in self.treatment | self.outcome:
                return f"{shown(graph.names[v])} is in the effect itself"
            start = self.treatment if v in reach(self.treatment, graph.children, experiment) else self.outcome
            path = spelled(graph, causal_path(graph, start, {v}, experiment))
            return f"{shown(graph.names[v])} comes after the treatment or the outcome, by {path}"
        if tie := open_path(graph, {z}, self.outcome, given, experiment, self.treatment, self.on_paths):
            return f"it is tied to {shown(y)} other than by the effect of {shown(x)}, along {spelled(graph, tie)}"
        if not self.is_connected(z, self.treatment, given, experiment):
            return f"no path {'that is left open ' if given else ''}joins it to {shown(x)}, so it cannot move that"
        return None
