"""Whether a design identifies the effect, and what can be said of one that does."""

import math
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mcid.formulas import SHORT_TEXT, Formula, data_at_hand, formulas_from, is_quick_to_derive
from mcid.graphs.clock import UNLIMITED, Clock, OutOfTimeError
from mcid.graphs.hedges import witness
from mcid.loading import require_problem
from mcid.models.amounts import plain
from mcid.models.problem import Problem
from mcid.reasons import reasons, serving, sources
from mcid.solvers.result import as_texts, labelled
from mcid.views.facts import Details, Reason, Verdict
from mcid.views.wording import describe_check


class DesignViews:
    """What can be said of any design that identifies the effect. Each is worked out on request."""

    problem: Problem
    experiments: list[list[Hashable]]

    @property
    def _identifies(self) -> bool:
        raise NotImplementedError

    @cached_property
    def formulas(self) -> list[Formula]:
        """One for each effect; none where there is no identifying design."""
        return self._derive(UNLIMITED) if self._identifies else []

    @property
    def formula(self) -> Formula | None:
        """None where there is no identifying design, and where there are several effects."""
        return self.formulas[0] if len(self.problem.asked) == 1 and self.formulas else None

    def _derive(self, clock: Clock) -> list[Formula]:
        return formulas_from(
            self.problem, data_at_hand(self.problem, self.problem.read_design(self.experiments)), clock
        )

    def serving(self) -> list[tuple[list[Hashable], list[Hashable] | None]]:
        """Each district with the experiment that serves it: [] for observation, and None if nothing does."""
        return serving(self.problem, self.problem.read_design(self.experiments))

    def why(self) -> list[Reason]:
        """For each chosen variable, the hedge that would return without it."""
        return reasons(self.problem, self.problem.read_design(self.experiments)) if self._identifies else []

    def _details(self, formula: bool, why: bool, clock: Clock = UNLIMITED, unasked: bool = True) -> Details:
        """The formula comes unasked where it is quick to derive and short. What the clock cuts off is named."""
        problem, details = self.problem, Details()
        design = problem.read_design(self.experiments)
        found: list[Formula] = []
        with suppress(OutOfTimeError):
            if self._identifies and (formula or (unasked and is_quick_to_derive(problem))):
                found = self._derive(clock)
                if formula or all(len(each.text) <= SHORT_TEXT for each in found):
                    details = details._replace(formulas=[each.to_dict() for each in found])
        if unasked and self._identifies and len(problem.asked) > 1:
            details = details._replace(sources=sources(problem, design, found))
        with suppress(OutOfTimeError):
            if why:
                because = reasons(problem, design, clock) if self._identifies else []
                details = details._replace(serving=serving(problem, design, clock), reasons=because)
        asked = {"--formula": formula and not details.formulas, "--why": why and details.serving is None}
        return details._replace(cut_off=[flag for flag, lacking in asked.items() if lacking and self._identifies])

    def _repr_html_(self) -> str:
        from mcid.views.notebook import as_html

        return as_html(str(self), self.problem, self.problem.read_design(self.experiments))


@dataclass(frozen=True, kw_only=True)
class Check(Verdict, DesignViews):
    """True when the design identifies the effect, keeps the constraints, and can be run."""

    def __bool__(self) -> bool:
        return self.identified and not self.violations

    @property
    def _identifies(self) -> bool:
        return self.identified

    def to_dict(self) -> dict[str, Any]:
        return {
            "identified": self.identified,
            "valid": bool(self),
            "cost": self.cost,
            "experiments": as_texts(self.experiments),
            "district": self.district and list(map(str, self.district)),
            "hedge": self.hedge and list(map(str, self.hedge)),
            "violations": self.violations,
        } | ({"unidentified": self.unidentified} if len(self.problem.asked) > 1 else {})

    def _describe(self, details: Details) -> str:
        return describe_check(self, details)

    def __str__(self) -> str:
        return self._describe(self._details(False, False))


def check(problem: Problem, experiments: Iterable[Iterable[Hashable]] = ()) -> Check:
    """Whether these experiments, with observation and the available ones, identify the effect."""
    require_problem(problem)
    design = problem.read_design(experiments)
    checker, graph = problem.checker(), problem.graph
    unserved = checker.unserved([*problem.available_design, *design])
    district = next(iter(unserved), None)
    hedge = None
    if district:
        # The hedge shown is one left by the experiment that comes nearest to serving the district.
        outside = [data for data in reversed(data_at_hand(problem, design)) if data.isdisjoint(district)]
        nearest = min(outside, key=lambda data: len(checker.hull(district, data)))
        hedge = graph.labelled(witness(checker, district, nearest))
    new = [experiment for experiment in design if experiment not in problem.available_design]
    impossible = graph.named({v for experiment in new for v in experiment if problem.vertex_costs[v] == math.inf})
    cost = problem.known_cost(new)
    return Check(
        problem=problem,
        experiments=labelled(problem, design),
        identified=district is None,
        cost=None if cost is None or impossible else plain(cost),
        district=None if district is None else graph.labelled(district),
        hedge=hedge,
        unidentified=[
            problem.title(query.asked) for query in problem.queries() if not set(unserved).isdisjoint(query.districts)
        ]
        if unserved
        else [],
        violations=[f"{name} cannot be intervened on: its cost is inf" for name in impossible]
        + [f"it breaks the constraint: {constraint}" for constraint in problem.broken_by(new)],
    )
