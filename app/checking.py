"""Whether a design identifies the effect, and why it needs each of its variables."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mcid.formulas import SHORT_TEXT, Formula, data_at_hand, formula_from, is_quick_to_derive
from mcid.graphs.hedges import witness
from mcid.graphs.identification import OBSERVATION
from mcid.loading import require_problem
from mcid.models.amounts import plain
from mcid.models.problem import Design, Problem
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
    def formula(self) -> Formula | None:
        """None where there is no identifying design."""
        if not self._identifies:
            return None
        return formula_from(self.problem, data_at_hand(self.problem, self.problem.read_design(self.experiments)))

    def serving(self) -> list[tuple[list[Hashable], list[Hashable] | None]]:
        """Each district with the experiment that serves it: [] for observation, and None if nothing does."""
        problem = self.problem
        query, named = problem.query(), problem.graph.labelled
        data = data_at_hand(problem, problem.read_design(self.experiments))[1:]
        districts = sorted(query.districts, key=problem.graph.named)
        servers = [(district, query.server(district, data)) for district in districts]
        return [(named(district), None if server is None else named(server)) for district, server in servers]

    def why(self) -> list[Reason]:
        """For each chosen variable, the hedge that would return without it."""
        return _reasons(self.problem, self.problem.read_design(self.experiments)) if self._identifies else []

    def _details(self, formula: bool, why: bool) -> Details:
        """The formula comes unasked where it is quick to derive and short."""
        if not self._identifies:
            return Details()
        details = Details(serving=self.serving(), reasons=self.why()) if why else Details()
        found = self.formula if formula or is_quick_to_derive(self.problem) else None
        if found is None or not (formula or len(found.text) <= SHORT_TEXT):
            return details
        return details._replace(formula=found.text, any_value=found.any_value)

    def _repr_html_(self) -> str:
        from mcid.views.notebook import as_html

        return as_html(str(self), self.problem, self.problem.read_design(self.experiments))


def _reasons(problem: Problem, design: Design) -> list[Reason]:
    query, named = problem.query(), problem.graph.labelled
    reasons = []
    for k, experiment in enumerate(design):
        dependent = query.unserved([*problem.available_design, *design[:k], *design[k + 1 :]])
        for v in sorted(experiment, key=problem.graph.names.__getitem__):
            hedges = ((district, witness(query, district, experiment - {v})) for district in dependent)
            district, hedge = next((pair for pair in hedges if pair[1]), (OBSERVATION, OBSERVATION))
            reasons.append(Reason(named(experiment), problem.graph.label(v), named(district), named(hedge)))
    return reasons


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
        }

    def _describe(self, formula: bool = False, why: bool = False) -> str:
        return describe_check(self, self._details(formula, why))

    def __str__(self) -> str:
        return self._describe()


def check(problem: Problem, experiments: Iterable[Iterable[Hashable]] = ()) -> Check:
    """Whether these experiments, with observation and the available ones, identify the effect."""
    require_problem(problem)
    design = problem.read_design(experiments)
    query, graph = problem.query(), problem.graph
    district = next(iter(query.unserved([*problem.available_design, *design])), None)
    hedge = None
    if district:
        # The hedge shown is one left by the experiment that comes nearest to serving the district.
        outside = [data for data in reversed(data_at_hand(problem, design)) if data.isdisjoint(district)]
        nearest = min(outside, key=lambda data: len(query.hull(district, data)))
        hedge = graph.labelled(witness(query, district, nearest))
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
        violations=[f"{name} cannot be intervened on: its cost is inf" for name in impossible]
        + [f"it breaks the constraint: {constraint}" for constraint in problem.broken_by(new)],
    )
