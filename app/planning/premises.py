"""All that a sizing takes as true: what the user stated, then what a pilot tells, and for the rest what cannot help."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from mcid.graphs.admg import ADMG
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, flag, joined, listed
from mcid.graphs.identification import Effect, Query, neighbours_of
from mcid.models.edges import Arrow
from mcid.models.linear import LinearModel
from mcid.models.problem import Problem
from mcid.planning.goals import Conduct, Goal
from mcid.planning.pilot import Pilot
from mcid.planning.scales import Scale, stated_scales
from mcid.planning.take_up import TakeUp
from mcid.planning.unstated import CautiousModel, Fitted, Sought, Unstated, additions_for, causal_edges, causes_of

ROUNDING = 1e-9


def one_outcome_each(problem: Problem) -> list[Effect]:
    effects = (each._replace(outcome=frozenset([y])) for each in problem.asked for y in sorted(each.outcome))
    return list(dict.fromkeys(effects))


def acting(graph: ADMG, effect: Effect) -> list[str]:
    """The treatments whose slope the diagram does not fix at zero."""
    return graph.named(neighbours_of(Query(graph, effect).relevant, graph.parents) & effect.treatment)


def true_slopes(model: LinearModel, graph: ADMG, effect: Effect) -> dict[str, Array]:
    treatment, (outcome,), given = map(graph.named, effect)
    return dict(zip(treatment, model.slopes(treatment, outcome, given).T, strict=True))


def fixed_slopes(model: LinearModel, graph: ADMG, effect: Effect) -> dict[str, float]:
    """Those that are the same in every draw."""
    slopes = true_slopes(model, graph, effect).items()
    return {name: float(each[0]) for name, each in slopes if np.ptp(each) <= ROUNDING * abs(each[0])}


class Premises:
    def __init__(self, problem: Problem, goal: Goal, conduct: Conduct, pilot: Pilot | None, seed: int) -> None:
        self.take_up = TakeUp(problem, (pilot.scales if pilot else {}) | stated_scales(problem), goal.take_up)
        self.stated, problem = problem.coefficients, self.take_up.problem
        self.problem, self.goal, self.pilot, self.scales = problem, goal, pilot, self.take_up.scales
        self.effects = [effect for effect in one_outcome_each(problem) if acting(problem.graph, effect)]
        self.conduct = self._completed(conduct)
        share = self.conduct.yes_share
        self.assigned = {name: share * (1 - share) / s.spread**2 for name, s in self.scales.items() if s.share}
        # A pilot can speak only of what is recorded.
        on_latents = any(not {tail, head} <= problem.graph.index.keys() for tail, _, head in problem.coefficients)
        self.graph = problem.graph if pilot and not on_latents else problem.whole
        self.unstated = Unstated(self.graph, self.scales, seed, pilot.fitted(self.graph) if pilot else Fitted())
        self.as_stated = CautiousModel(Unstated(self.graph, {}, seed, Fitted()), problem.coefficients, {})
        self.is_plain = not (pilot or self.assigned) and self.conduct == Conduct()  # independent rows of normal numbers
        self.is_textbook = self.is_plain and not self.as_stated.drawn  # with every coefficient given
        self._cautious: dict[str, LinearModel] = {}
        self._require_one_unit()

    def scale(self, name: str) -> Scale:
        return self.scales.get(name, Scale())

    def _completed(self, conduct: Conduct) -> Conduct:
        if self.pilot:
            conduct = self.pilot.completed(conduct)
        if conduct.allocation and not any(scale.share for scale in self.scales.values()):
            example = flag("--binary", self.problem.graph.named(self.problem.treated)[:1])
            raise InputError(f"--allocation is for a yes-or-no variable; name one, as in {example}")
        if conduct.has_clusters and conduct.icc is None:
            raise InputError("clusters need --icc, or a pilot with their column, named by --cluster")
        if conduct.icc is not None and not conduct.has_clusters:
            raise InputError("--icc needs --cluster-size, or --cluster-cost to have the size chosen")
        if (
            conduct.has_clusters
            and conduct.cluster_size is None
            and (self.goal.rows or not conduct.icc or not conduct.cluster_cost)
        ):
            raise InputError("give --cluster-size: it is chosen only by cost, for an ICC and a cluster cost above 0")
        return conduct

    def _require_one_unit(self) -> None:
        outcomes, detect = self.problem.graph.named(self.problem.measured), self.goal.detect
        if isinstance(detect, Mapping):
            if others := [name for name in detect if name not in outcomes]:
                raise InputError(f"detect: {listed(others)} is not an outcome; those are {joined(outcomes)}")
        elif detect and len({self.unit_of(name) for name in outcomes}) > 1:
            example = " ".join(flag("--detect", [name], "D") for name in outcomes[:3])
            raise InputError(f"one --detect cannot serve outcomes in different units. Give each its own: {example}")

    def unit_of(self, outcome: str) -> float | None:
        """Alike for outcomes that one number can speak of: those of one spread, and all risks."""
        return None if self.scale(outcome).share else self.scale(outcome).spread

    def model(self, silent: Iterable[Arrow] = (), paths: Iterable[Arrow] = ()) -> LinearModel:
        with suppress(InputError):
            return CautiousModel(self.unstated, self.problem.coefficients, self.assigned, set(silent), set(paths))
        # The stated coefficients fit only if some of the silent edges make room for them.
        return CautiousModel(self.unstated, self.problem.coefficients, self.assigned, (), set(paths))

    def cautious(self, outcome: str) -> LinearModel:
        """For the adjustments, whose precision does not depend on the effect."""
        if outcome not in self._cautious:
            self._cautious[outcome] = self.model(causes_of(self.graph, outcome))
        return self._cautious[outcome]

    @cached_property
    def with_pilot(self) -> LinearModel:
        """With every other coefficient drawn, to show what rests on those."""
        return self.model() if self.pilot else self.as_stated

    def units(self, treatment: str, outcome: str) -> float:
        """What turns a standardised slope into the user's."""
        return self.scale(outcome).spread / self.scale(treatment).spread

    def to_detect(self) -> list[Sought]:
        graph, found = self.problem.graph, []
        for effect in self.effects:
            treatments, (outcome,), given = map(graph.named, effect)
            if (detect := self.goal.detect_for(outcome)) is not None:
                slopes = {name: detect / self.units(name, outcome) for name in acting(graph, effect)}
                found += [Sought(treatments, given, name, outcome, slope) for name, slope in slopes.items()]
        return found

    @cached_property
    def with_paths(self) -> LinearModel:
        """One model for all the effects, with room for each: on its direct edge, or else along its paths."""
        graph, treated = self.problem.graph, self.problem.graph.named(self.problem.treated)
        outcomes = [name for name in graph.named(self.problem.measured) if name not in treated]
        silent, paths = {arrow for name in outcomes for arrow in causes_of(self.graph, name)}, set[Arrow]()
        to_be_set = set[Arrow]()
        for effect in self.effects:
            treatments, (outcome,), _ = map(graph.named, effect)
            for name in acting(graph, effect):
                own = causal_edges(self.graph, treatments, name, outcome)
                is_direct = any(arrow.tail == name and arrow.head == outcome for arrow in own)
                paths.update(() if is_direct else own)
                to_be_set.update(arrow for arrow in own if arrow.tail == name and self.goal.detect_for(outcome))
        return self.model((silent - paths) | to_be_set, paths)

    @cached_property
    def with_effects(self) -> LinearModel:
        """For the other formulas, whose precision does depend on it. A model that is stated in full stays as it is."""
        return self.with_paths.with_added(additions_for(self.with_paths, [] if self.is_textbook else self.to_detect()))
