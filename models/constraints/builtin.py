"""The built-in side constraints."""

import inspect
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeGuard

from mcid.graphs.errors import InputError, listed, located, plural, shown
from mcid.models.amounts import Cost, plain, read_amount, read_count, written
from mcid.models.constraints.base import AnyProblem, Constraint, Experiments, means, register_constraint
from mcid.models.constraints.surface import DesignVariables
from mcid.models.fields import as_choice, as_list, as_mapping, as_name

SCOPES = ("study", "experiment")


@register_constraint
@dataclass
class Budget(Constraint):
    """Caps the cost, with set-up and for a study with purchases, or with `weights` another resource."""

    limit: Any
    per: str = "study"
    weights: Mapping[Any, Any] | None = None

    kind = "budget"
    monotone = True

    def __post_init__(self) -> None:
        with located("limit"):
            self.limit = read_amount(self.limit)
        with located("per"):
            as_choice(self.per, SCOPES)
        if self.weights is not None:
            weights = {}
            with located("weights"):
                for name, weight in as_mapping(self.weights).items():
                    with located(shown(name)):
                        weights[as_name(name)] = read_amount(weight)
            self.weights = weights

    @property
    def survives_merging(self) -> bool:
        return self.per == "study"

    @property
    def _per_experiment(self) -> bool:
        return self.per == "experiment"

    def encode(self, design: DesignVariables) -> None:
        uses = [
            design.cost(k)
            if self.weights is None
            else [(weight, design.intervenes(k, name)) for name, weight in self.weights.items()]
            for k in design.experiments
        ]
        purchases = design.purchases() if self.weights is None else []
        for terms in uses if self.per == "experiment" else [list(chain(*uses, purchases))]:
            design.at_most(terms, self.limit)

    def check(self, experiments: Experiments, problem: AnyProblem) -> bool:
        return bool(self.use(experiments, problem) <= self.limit)

    def use(self, experiments: Experiments, problem: AnyProblem) -> Cost:
        """The least limit that these experiments keep."""
        weights = self.weights
        uses = [problem.cost(e) if weights is None else sum(weights.get(str(v), 0) for v in e) for e in experiments]
        if self.per == "study" and weights is None:
            uses.append(problem.price(problem.graph.vertices(getattr(experiments, "bought", ()))))
        return sum(uses) if self.per == "study" else max(uses, default=0)

    def with_limit(self, limit: Cost) -> "Budget":
        return Budget(limit, self.per, self.weights)

    def names(self) -> Iterable[Hashable]:
        return self.weights or ()

    def to_dict(self) -> dict[str, Any]:
        parameters = inspect.signature(type(self)).parameters  # a subclass may have more
        data = {key: value for key, value in super().to_dict().items() if key in ("type", *parameters)}
        data |= {"limit": written(self.limit), "per": self.per}
        data.pop("weights", None)
        if self.weights is not None:
            data["weights"] = {name: written(weight) for name, weight in self.weights.items()}
        return data

    def __str__(self) -> str:
        resource = "" if self.weights is None else f" on the resource used by {listed(self.weights, 4)}"
        return f"a budget of {plain(self.limit)} per {self.per}{resource}"


@register_constraint
@dataclass
class ForbiddenPair(Constraint):
    """Not both variables in one experiment, or anywhere in the study."""

    variables: Sequence[Any]
    per: str = "experiment"

    kind = "forbidden_pair"
    monotone = True

    def __post_init__(self) -> None:
        with located("per"):
            as_choice(self.per, SCOPES)
        with located("variables"):
            self.variables = [as_name(name) for name in as_list(self.variables)]
            if len(self.variables) != 2 or self.variables[0] == self.variables[1]:
                raise InputError(f"a forbidden pair is two different variables, not [{listed(self.variables)}]")

    @property
    def survives_merging(self) -> bool:
        return self.per == "study"

    @property
    def _per_experiment(self) -> bool:
        return self.per == "experiment"

    def encode(self, design: DesignVariables) -> None:
        if self.per == "study":
            design.add_clause(-design.anywhere(name) for name in self.variables)
        else:
            for k in design.experiments:
                design.add_clause(-design.intervenes(k, name) for name in self.variables)

    def check(self, experiments: Experiments, problem: AnyProblem) -> bool:
        pair = {problem.graph.labels.get(name, name) for name in self.variables}
        groups = experiments if self.per == "experiment" else [frozenset().union(*experiments)]
        return not any(pair <= group for group in groups)

    def names(self) -> Iterable[Hashable]:
        return self.variables

    def __str__(self) -> str:
        return f"not both {shown(self.variables[0])} and {shown(self.variables[1])} in one {self.per}"


@dataclass
class _Count(Constraint):
    limit: int

    monotone = True

    def __post_init__(self) -> None:
        with located("limit"):
            self.limit = read_count(self.limit)


@register_constraint
class MaxSize(_Count):
    """At most so many variables in an experiment."""

    kind = "max_size"

    @property
    def _per_experiment(self) -> bool:
        return True

    def encode(self, design: DesignVariables) -> None:
        for k in design.experiments:
            design.at_most([(1, design.intervenes(k, name)) for name in design.variables], self.limit)

    def check(self, experiments: Experiments, problem: AnyProblem) -> bool:
        return self.use(experiments, problem) <= self.limit

    def use(self, experiments: Experiments, problem: AnyProblem) -> int:
        return max(map(len, experiments), default=0)

    def __str__(self) -> str:
        return f"at most {self.limit} {plural('variable', self.limit)} in an experiment"


@register_constraint
class MaxExperiments(_Count):
    """At most so many new experiments."""

    kind = "max_experiments"

    @property
    def survives_merging(self) -> bool:
        return True

    def encode(self, design: DesignVariables) -> None:
        design.at_most([(1, design.used(k)) for k in design.experiments], self.limit)

    def check(self, experiments: Experiments, problem: AnyProblem) -> bool:
        return len(experiments) <= self.limit

    def __str__(self) -> str:
        return f"at most {self.limit} new {plural('experiment', self.limit)}"


def is_cap(rule: Constraint) -> TypeGuard[Budget | MaxSize]:
    """Whether it limits a sum over the variables of each experiment."""
    return means(rule, MaxSize) or (means(rule, Budget) and rule.per == "experiment")


def is_budget_on_cost(rule: Constraint) -> TypeGuard[Budget]:
    return means(rule, Budget) and rule.weights is None
