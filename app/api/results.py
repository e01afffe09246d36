"""Results as users get them: the solvers' answer with its formula, its reasons and its wording."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mcid.api.checking import DesignViews
from mcid.designs.facts import ASSUMED_COSTS, INSTRUMENTS_ASSUME, SOME_INSTRUMENTS, Details, Instruments, OwnCost
from mcid.designs.formulas import Formula
from mcid.designs.instruments import instruments_of
from mcid.designs.versions import own_costs
from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.formulas.derivation import adjustment_formula
from mcid.solvers.result import Answer
from mcid.solvers.solve import solve
from mcid.views.blocks import Block
from mcid.views.designs import describe_result

SIDE_SECONDS = 0.3  # for an answer that only stands beside the one that was asked for


@dataclass(frozen=True, kw_only=True)
class Result(Answer, DesignViews):
    """`status` is optimal (proved), feasible (valid, not proved best), infeasible (proved) or unknown."""

    @property
    def _identifies(self) -> bool:
        return self.cost is not None

    @cached_property
    def _without_experiments(self) -> Answer | None:
        """Prices in money beside interventions at an assumed 1 make any experiment look like a bargain."""
        if not (self.experiments and self.problem.links and self.problem.default_is_assumed):
            return None
        return solve(self.problem.with_stated_costs(), time_limit=SIDE_SECONDS, explain=False)

    @cached_property
    def _instruments(self) -> Instruments | None:
        return instruments_of(self.problem) if self.experiments or self.status == "infeasible" else None

    @property
    def instruments(self) -> list[dict[str, Any]]:
        """Where the plan has an experiment or there is none: each `instrument`, its `adjust_for` and its `experiment`.

        They assume more than the diagram, so they never change the plan.
        """
        found = self._instruments.found if self._instruments else []
        return [{key: getattr(each, key) for key in ("instrument", "adjust_for", "experiment")} for each in found]

    @cached_property
    def _own_costs(self) -> list[OwnCost]:
        return own_costs(self.problem, self.seconds)

    @property
    def diagrams(self) -> list[dict[str, Any]]:
        """For a union, each diagram's `name` and its own least `cost`; and its `status`, unless that is optimal."""
        return [
            {"name": name, "cost": cost} | ({} if status == "optimal" else {"status": status})
            for name, cost, status in self._own_costs
        ]

    def _describe(self, details: Details) -> list[Block]:
        beside = details._replace(without_experiments=self._without_experiments, instruments=self._instruments)
        return describe_result(self, beside._replace(own_costs=self._own_costs))

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        if other := self._without_experiments:
            data["notes"] = [*self.notes, ASSUMED_COSTS]
            data["without_experiments"] = {
                "status": other.status,
                "cost": other.cost,
                "measure": [*map(str, other.measure)],
            }
        if instruments := self._instruments:
            data["instruments"] = [each.to_dict() for each in instruments.found]
            said = [INSTRUMENTS_ASSUME] if instruments.found else []
            said += [] if instruments.is_complete else [SOME_INSTRUMENTS]
            if said:
                data["notes"] = [*data.get("notes", ()), *said]
        if self.diagrams:
            data["diagrams"] = self.diagrams
        if self.problem.adjusted:
            data["adjusted"] = {"variables": self.problem.adjusted, "fault": self.problem.fault_of_adjusted()}
        return data


@dataclass(frozen=True, kw_only=True)
class Adjustment(Result):
    """A result whose formula is a plain adjustment. Without a design, `adjust_for` and `adjust_in` are None."""

    treatment: list[Hashable]  # made minimal
    adjust_for: list[Hashable] | None
    adjust_in: list[Hashable] | None  # the experiment whose data is used, new or available; [] for observation

    def _derive(self, clock: Clock) -> list[Formula]:
        (query,), vertices = self._seen[0].queries(), self._seen[0].graph.vertices
        expression = adjustment_formula(
            AdjustmentQuery(query.graph, query.asked), vertices(self.adjust_in or ()), vertices(self.adjust_for or ())
        )
        return [Formula(query, expression)]

    def _details(self, formula: bool, why: bool, clock: Clock = UNLIMITED, unasked: bool = True) -> Details:
        idle = [name for name in self.problem.treatment if name not in self.treatment]
        return super()._details(True, why, clock)._replace(idle_treatments=idle)

    def to_dict(self) -> dict[str, Any]:
        lists = {key: getattr(self, key) for key in ("treatment", "adjust_for", "adjust_in")}
        texts = {key: names and list(map(str, names)) for key, names in lists.items()}
        return super().to_dict() | texts | {"formula": self.formula and self.formula.to_dict()}
