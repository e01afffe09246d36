"""What a side constraint is, and the registry of its kinds."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

from mcid.graphs.errors import InputError, located
from mcid.models.constraints.surface import DesignVariables
from mcid.models.fields import as_choice, as_mapping, only_keys

Experiments = Sequence[frozenset[Hashable]]
AnyProblem = Any  # a `Problem`, which holds constraints and so cannot be imported here


class Planned(list[frozenset[Hashable]]):
    """The experiments that `check` is given, with the priced variables that are recorded."""

    bought: frozenset[Hashable] = frozenset()


class Constraint(ABC):
    """A rule on the new experiments. A subclass states it twice: as clauses for solvers, and as a direct check."""

    kind = "constraint"
    """The `type` in an instance file."""

    monotone = False
    """True promises that dropping a variable, an experiment or a purchase never breaks the rule."""

    spare_experiments: int | None = None
    """How many experiments the rule may need that serve no district. None works it out from `encode`."""

    @property
    def survives_merging(self) -> bool:
        """True promises that running two experiments as one never breaks the rule."""
        return False

    @property
    def _per_experiment(self) -> bool:
        """Whether it is a monotone rule on each experiment alone, so that the experiments can be found apart."""
        return False

    @abstractmethod
    def encode(self, design: DesignVariables) -> None:
        """Add the rule to the model."""

    @abstractmethod
    def check(self, experiments: Experiments, problem: AnyProblem) -> bool:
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
    """Class decorator: let instance files name this constraint by its `kind`.

    Args:
        cls: a subclass of `Constraint`, whose parameters are the keys of its JSON.

    >>> @mcid.register_constraint
    ... class Small(mcid.MaxSize):
    ...     kind = "small"
    >>> mcid.load("drug", constraints=[{"type": "small", "limit": 1}]).constraints[0].limit
    1
    """
    known = KINDS.get(cls.kind)
    if known and known.__module__.startswith("mcid."):
        raise InputError(f"{cls.kind} is a built-in kind of constraint")
    KINDS[cls.kind] = cls
    return cls


def read_constraint(entry: object, number: int) -> Constraint:
    if isinstance(entry, Constraint):
        return entry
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
