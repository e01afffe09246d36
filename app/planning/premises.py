"""All that a sizing takes as true: what the user stated, then what a pilot tells, and for the rest what cannot help."""

import copy
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from mcid.graphs.admg import ADMG, reach
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, flag, joined, listed, shown
from mcid.graphs.identification import Effect, Query, neighbours_of
from mcid.models.edges import CAUSE, Arrow
from mcid.models.linear import LinearModel
from mcid.models.problem import Problem
from mcid.planning.goals import Conduct, Goal
from mcid.planning.pilot import Pilot
from mcid.planning.scales import Scale, most_correlation, stated_scales, with_stated
from mcid.planning.take_up import TakeUp
from mcid.planning.unstated import (
    CautiousModel,
    Fitted,
    Sought,
    Unstated,
    additions_for,
    carrying_edges,
    causal_edges,
    causes_of,
)

ROUNDING = 1e-9
SAME_SLOPE = 0.1  # how far, relatively, a stated effect may be from the one to detect


def one_outcome_each(problem: Problem) -> list[Effect]:
    effects = (each._replace(outcome=frozenset([y])) for each in problem.asked for y in sorted(each.outcome))
    return list(dict.fromkeys(effects))


def acting(graph: ADMG, effect: Effect) -> list[str]:
    """The treatments whose slope the diagram does not fix at zero."""
    return graph.named(neighbours_of(Query(graph, effect).relevant, graph.parents) & effect.treatment)


def with_an_effect(problem: Problem) -> tuple[Problem, list[str]]:
    """Authors often leave out the very edge that the study is to test."""
    graph, notes = problem.graph, []
    for effect in one_outcome_each(problem):
        upstream = reach(effect.treatment, problem.graph.parents)
        if not acting(problem.graph, effect) and upstream.isdisjoint(effect.outcome):
            arrows = [Arrow(name, CAUSE, *graph.named(effect.outcome)) for name in graph.named(effect.treatment)]
            problem = problem.with_edges(arrows)
            problem.coefficients = problem.coefficients | dict.fromkeys(arrows, 0.0)
            notes.append(
                f"the diagram has no causal path for {problem.title(effect)}. So that the study could find one, it is "
                f"planned with {', '.join(map(str, arrows))} added, at a coefficient of 0"
            )
    return problem, notes


def true_slopes(model: LinearModel, graph: ADMG, effect: Effect) -> dict[str, Array]:
    treatment, (outcome,), given = map(graph.named, effect)
    return dict(zip(treatment, model.slopes(treatment, outcome, given).T, strict=True))


def fixed_slopes(model: LinearModel, graph: ADMG, effect: Effect) -> dict[str, float]:
    """Those that are the same in every draw."""
    slopes = true_slopes(model, graph, effect).items()
    return {name: float(each[0]) for name, each in slopes if np.ptp(each) <= ROUNDING * abs(each[0])}


class Premises:
    def __init__(self, problem: Problem, goal: Goal, conduct: Conduct, pilot: Pilot | None, seed: int) -> None:
        self.take_up = TakeUp(problem, with_stated(pilot.scales if pilot else {}, stated_scales(problem)), goal.take_up)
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
        # Its draws show what the stated coefficients leave open. With none stated, a few will do.
        self.as_stated = CautiousModel(
            Unstated(self.graph, {}, seed, Fitted(), draws=0 if problem.coefficients else 4), problem.coefficients, {}
        )
        self.is_plain = not (pilot or self.assigned) and self.conduct == Conduct()  # independent rows of normal numbers
        self.is_textbook = self.is_plain and not self.as_stated.drawn  # with every coefficient given
        self._cautious: dict[str, LinearModel] = {}
        self._require_one_unit()
        self._require_possible_risks()
        self.to_detect = self._sought()  # each effect, with the edges that are set to give it
        self.replaced = [] if self.is_textbook else self._let_detect_win()

    def scale(self, name: str) -> Scale:
        return self.scales.get(name, Scale())

    def knows(self, edge: Arrow) -> bool:
        """Whether its coefficient is stated, or told by the pilot."""
        return edge in self.problem.coefficients or edge in self.unstated.fitted.coefficients

    def _completed(self, conduct: Conduct) -> Conduct:
        if self.pilot:
            conduct = self.pilot.completed(conduct, self.goal)
        if conduct.allocation and not any(scale.share for scale in self.scales.values()):
            example = flag("--binary", self.problem.graph.named(self.problem.treated)[:1])
            raise InputError(f"--allocation is for a yes-or-no variable; name one, as in {example}")
        if conduct.has_clusters and conduct.icc is None:
            raise InputError("clusters need --icc, or a pilot with their column, named by --cluster")
        if (conduct.icc, conduct.cluster_cv) != (None, None) and not conduct.has_clusters:
            given = "--cluster-cv" if conduct.icc is None else "--icc"
            raise InputError(f"{given} needs --cluster-size, or --cluster-cost to have the size chosen")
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

    def _sought(self) -> dict[Sought, list[Arrow]]:
        graph, found = self.problem.graph, {}
        taken = {*self.problem.coefficients, *self.unstated.fitted.coefficients}
        for effect in self.effects:
            treatments, (outcome,), given = (tuple(graph.named(each)) for each in effect)
            if (detect := self.goal.detect_for(outcome)) is not None:
                for name in acting(graph, effect):
                    sought = Sought(treatments, given, name, outcome, detect / self.units(name, outcome))
                    found[sought] = carrying_edges(self.graph, sought, taken - self._must_give_way(sought))
                    taken.update(found[sought])
        return found

    def _must_give_way(self, sought: Sought) -> set[Arrow]:
        """The first edges of its paths, if they are too weak for the effect, or a pilot's own effect is larger.

        To weaken a later edge instead would take noise from the outcome.
        """
        known = {**self.unstated.fitted.coefficients, **self.problem.coefficients}
        paths = causal_edges(self.graph, sought.treatments, sought.treatment, sought.outcome)
        first = {edge for edge in paths if edge.tail == sought.treatment}
        if self.pilot and first.isdisjoint(self.problem.coefficients):
            slopes = self.model().slopes(sought.treatments, sought.outcome, sought.given)[0]
            if abs(slopes[sought.treatments.index(sought.treatment)]) > abs(sought.slope):
                return first
        risk = self.scale(sought.outcome).share
        onward = most_correlation(risk, None, 1) if risk else 1
        return first if onward * math.hypot(*(known.get(edge, 1) for edge in first)) < abs(sought.slope) else set()

    def _let_detect_win(self) -> list[Arrow]:
        """Set aside a stated effect that would explain more of the outcome than the one to detect will."""
        replaced = []
        for sought, edges in self.to_detect.items():
            treatments, names = sought.treatments, [sought.outcome, *sought.treatments]
            slope = self.as_stated.slopes(treatments, sought.outcome, sought.given)[
                0, treatments.index(sought.treatment)
            ]
            noise = 1 / np.linalg.inv(self.as_stated.covariance(treatments, names)[0])[0, 0]
            if noise < 1 and not -ROUNDING <= slope / sought.slope <= 1 + SAME_SLOPE:
                replaced += [edge for edge in edges if edge in self.problem.coefficients]
        kept = {edge: value for edge, value in self.problem.coefficients.items() if edge not in replaced}
        if replaced:
            self.problem = copy.copy(self.problem)
            self.problem.coefficients, self.as_stated = kept, CautiousModel(self.as_stated.unstated, kept, {})
        return replaced

    def _require_possible_risks(self) -> None:
        """A yes-or-no outcome cannot follow a cause as closely as a number can."""
        treated, outcomes = map(self.problem.graph.named, (self.problem.treated, self.problem.measured))
        for tail, mark, head in self.problem.coefficients:
            if (risk := self.scale(head).share) and mark == CAUSE and head in outcomes and tail not in treated:
                correlation = self.as_stated.covariance([], [tail, head])[0, 0, 1]
                if abs(correlation) > (most := most_correlation(risk, self.scale(tail).share, correlation)):
                    other = "" if self.scale(tail).share else f", unless {shown(tail)} is --binary too"
                    raise InputError(
                        f"coefficients: they give {shown(tail)} and {shown(head)} a correlation of {correlation:.2g}, "
                        f"and with a risk of {risk:.3g} it can be no stronger than {most:.2g}{other}"
                    )

    @cached_property
    def with_paths(self) -> LinearModel:
        """One model for all the effects, with room for each: on its direct edge, or else along its paths."""
        graph, treated = self.problem.graph, self.problem.graph.named(self.problem.treated)
        outcomes = [name for name in graph.named(self.problem.measured) if name not in treated]
        silent, paths = {arrow for name in outcomes for arrow in causes_of(self.graph, name)}, set[Arrow]()
        for effect in self.effects:
            treatments, (outcome,), _ = map(graph.named, effect)
            for name in acting(graph, effect):
                own = causal_edges(self.graph, treatments, name, outcome)
                is_direct = any(arrow.tail == name and arrow.head == outcome for arrow in own)
                paths.update(() if is_direct else own)
        return self.model((silent - paths).union(*self.to_detect.values()), paths)

    @cached_property
    def with_effects(self) -> LinearModel:
        """For the other formulas, whose precision does depend on it. A model that is stated in full stays as it is."""
        return self.with_paths.with_added(additions_for(self.with_paths, {} if self.is_textbook else self.to_detect))
