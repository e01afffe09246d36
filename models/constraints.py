"""Side constraints: the base class, the registry of kinds, and the built-in ones."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

from mcid.graphs.errors import InputError, listed, located, shown
from mcid.models.amounts import Cost, plain, read_amount, read_count, written
from mcid.models.fields import as_choice, as_list, as_mapping, as_name, only_keys

if TYPE_CHECKING:
    from mcid.models.design import DesignVariables
    from mcid.models.problem import Problem

Experiments = Sequence[frozenset[Hashable]]
SCOPES = ("study", "experiment")


class Constraint(ABC):
    """A rule on the new experiments. A subclass states it twice: as clauses for solvers, and as a direct check."""

    kind = "constraint"
    """The `type` in an instance file."""

    monotone = False
    """True promises that dropping a variable or an experiment never breaks the rule. Presolve is then stronger."""

    spare_experiments: int | None = None
    """How many experiments the rule may need that serve no district. None works it out from `encode`."""

    @property
    def survives_merging(self) -> bool:
        """True promises that running two experiments as one never breaks the rule."""
        return False

    @abstractmethod
    def encode(self, design: "DesignVariables") -> None:
        """Add the rule to the model."""

    @abstractmethod
    def check(self, experiments: Experiments, problem: "Problem") -> bool:
        """Whether a finished design keeps the rule."""

    def names(self) -> Iterable[Hashable]:
        """Variables to look up in the graph when the problem is read, so that a typo is caught early."""
        return ()

    def to_dict(self) -> dict[str, Any]:
        return {"type": self.kind, **{key: value for key, value in vars(self).items() if not key.startswith("_")}}

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items() if k != 'type')})"


KINDS: dict[str, type[Constraint]] = {}
C = TypeVar("C", bound=type[Constraint])


def register_constraint(cls: C) -> C:
    """Class decorator: let instance files name this constraint by its `kind`."""
    known = KINDS.get(cls.kind)
    if known and known.__module__ == __name__:
        raise InputError(f"{cls.kind} is a built-in kind of constraint")
    KINDS[cls.kind] = cls
    return cls


def read_constraint(entry: object, number: int) -> Constraint:
    if isinstance(entry, Constraint):
        return entry
    import inspect

    with located(f"constraint {number}"):
        fields = dict(as_mapping(entry))
        with located("type"):
            cls = KINDS[as_choice(fields.pop("type", None), KINDS)]
        parameters = inspect.signature(cls).parameters
        only_keys(fields, ["type", *parameters])
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in fields:
                raise InputError(f"{cls.kind} needs the key {key!r}")
        return cls(**fields)


@register_constraint
@dataclass
class Budget(Constraint):
    """Caps the cost, set-up included, or with `weights` another resource."""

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

    def encode(self, design: "DesignVariables") -> None:
        uses = [
            design.cost(k)
            if self.weights is None
            else [(weight, design.intervenes(k, name)) for name, weight in self.weights.items()]
            for k in design.experiments
        ]
        for terms in uses if self.per == "experiment" else [list(chain.from_iterable(uses))]:
            design.at_most(terms, self.limit)

    def check(self, experiments: Experiments, problem: "Problem") -> bool:
        return bool(self.use(experiments, problem) <= self.limit)

    def use(self, experiments: Experiments, problem: "Problem") -> Cost:
        """The least limit that these experiments keep."""
        weights = self.weights
        uses = [problem.cost(e) if weights is None else sum(weights.get(str(v), 0) for v in e) for e in experiments]
        return sum(uses) if self.per == "study" else max(uses, default=0)

    def with_limit(self, limit: Cost) -> "Budget":
        return dataclasses.replace(self, limit=limit)

    def names(self) -> Iterable[Hashable]:
        return self.weights or ()

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {"type": self.kind, "limit": written(self.limit), "per": self.per}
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

    def encode(self, design: "DesignVariables") -> None:
        if self.per == "study":
            design.add_clause(-design.anywhere(name) for name in self.variables)
        else:
            for k in design.experiments:
                design.add_clause(-design.intervenes(k, name) for name in self.variables)

    def check(self, experiments: Experiments, problem: "Problem") -> bool:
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

    def encode(self, design: "DesignVariables") -> None:
        for k in design.experiments:
            design.at_most([(1, design.intervenes(k, name)) for name in design.variables], self.limit)

    def check(self, experiments: Experiments, problem: "Problem") -> bool:
        return all(len(experiment) <= self.limit for experiment in experiments)

    def __str__(self) -> str:
        return f"at most {self.limit} variable{'s' * (self.limit != 1)} in an experiment"


@register_constraint
class MaxExperiments(_Count):
    """At most so many new experiments."""

    kind = "max_experiments"

    @property
    def survives_merging(self) -> bool:
        return True

    def encode(self, design: "DesignVariables") -> None:
        design.at_most([(1, design.used(k)) for k in design.experiments], self.limit)

    def check(self, experiments: Experiments, problem: "Problem") -> bool:
        return len(experiments) <= self.limit

    def __str__(self) -> str:
        return f"at most {self.limit} new experiment{'s' * (self.limit != 1)}"
