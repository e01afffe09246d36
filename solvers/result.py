"""The answer to a problem."""

import dataclasses
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from mcid.models.amounts import plain
from mcid.models.problem import Choice, Design, Problem

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """One of the cheapest designs."""

    cost: int | float
    experiments: list[list[Hashable]]
    measure: list[Hashable] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A result as data. `mcid.Result` adds the views that need more than the solvers."""

    problem: Problem = field(repr=False, compare=False)
    status: str
    cost: int | float | None = None
    lower_bound: int | float | None = None
    experiments: list[list[Hashable]] = field(default_factory=list)
    measure: list[Hashable] = field(default_factory=list)  # the priced variables to record
    solver: str
    seconds: float = field(default=0.0, compare=False)
    stopped: str | None = None  # "time limit" or "interrupted"
    hedge: list[Hashable] | None = None  # infeasible: a hedge that cannot be hit
    unidentifiable: list[str] | None = None  # infeasible: those of several effects that fail by themselves
    conflict: list[dict[str, Any]] | None = None  # infeasible: constraints that cannot hold together
    least_limit: int | float | None = None  # infeasible: the limit that the one conflicting budget would need
    alternatives: list[Alternative] | None = None
    notes: list[str] = field(default_factory=list)
    options: dict[str, str] | None = field(default=None, repr=False)
    route: list[str] = field(default_factory=list, repr=False)
    model_size: dict[str, int] | None = field(default=None, repr=False)
    build_seconds: float = field(default=0.0, repr=False, compare=False)

    @classmethod
    def of(cls, answer: "Answer", **more: Any) -> Self:
        return cls(**{f.name: getattr(answer, f.name) for f in dataclasses.fields(Answer)} | more)

    def choice(self) -> Choice:
        return Choice(self.problem.read_design(self.experiments), self.problem.read_purchases(self.measure))

    def _measure(self, plan: "Answer | Alternative") -> dict[str, list[str]]:
        return {"measure": list(map(str, plan.measure))} if self.problem.prices else {}

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON. Keys past the first seven are present only when they say something."""
        extras: dict[str, Any] = {
            **self._measure(self),
            "stopped": self.stopped,
            "hedge": self.hedge and list(map(str, self.hedge)),
            "unidentifiable": self.unidentifiable,
            "conflict": self.conflict,
            "least_limit": self.least_limit,
            "alternatives": None
            if self.alternatives is None
            else [
                {"cost": a.cost, "experiments": as_texts(a.experiments), **self._measure(a)} for a in self.alternatives
            ],
            "notes": self.notes or None,
            "options": self.options,
            "route": self.route or None,
            "model_size": self.model_size,
            "build_seconds": round(self.build_seconds, 6) or None,
        }
        return {
            "status": self.status,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "experiments": as_texts(self.experiments),
            "solver": self.solver,
            "seconds": round(self.seconds, 6),
            "format": FORMAT,
            **{key: value for key, value in extras.items() if value is not None},
        }


def as_texts(experiments: Iterable[Iterable[Hashable]]) -> list[list[str]]:
    return [list(map(str, experiment)) for experiment in experiments]


def labelled(problem: Problem, design: Design) -> list[list[Hashable]]:
    return [problem.graph.labelled(experiment) for experiment in sorted(design, key=problem.graph.named)]


def priced(problem: Problem, choice: Choice) -> Alternative:
    return Alternative(
        cost=plain(problem.design_cost(*choice)),
        experiments=labelled(problem, choice.experiments),
        measure=problem.graph.labelled(choice.bought),
    )
