"""What a side constraint is, and the registry of its kinds."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, ClassVar, TypeGuard, TypeVar

from mcid.graphs.errors import InputError, located
from mcid.models.constraints.surface import DesignVariables
from mcid.models.fields import as_choice, as_mapping, only_keys

Experiments = Sequence[frozenset[Hashable]]
AnyProblem = Any  # a `Problem`, which holds constraints and so cannot be imported here


class Planned(list[frozenset[Hashable]]):
    """The experiments that `check` is given, with the priced variables that are recorded."""

    bought: frozenset[Hashable] = frozenset()


PROMISES = ("monotone", "spare_experiments", "survives_merging", "_per_experiment")
_NO_BEARING_ON_MEANING = {*PROMISES, "kind", "names", "to_dict", "__str__", "__repr__", "_abc_impl"}


class Constraint(ABC):
    """A rule on the new experiments. A subclass states it twice: as clauses for solvers, and as a direct check.

    A subclass of a finished rule keeps its parent's promises only if it changes nothing but how it is named and shown.
    """

    _meaning: ClassVar[type]  # the nearest class, itself or above, that says what the rule is

    kind = "constraint"
    """The `type` in an instance file."""

    monotone = False
    """True promises that dropping a variable, an experiment or a purchase never breaks the rule."""

    spare_experiments: int | None = None
    """How many experiments the rule may need that serve no district. None works it out from `encode`."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not _may_change_meaning(cls):
            return
        cls._meaning = cls
        # What an abstract parent promises is meant for its subclasses. What a finished rule promises is about itself.
        if any(issubclass(parent, Constraint) and not inspect.isabstract(parent) for parent in cls.__bases__):
            for name in (name for name in PROMISES if name not in vars(cls)):
                setattr(cls, name, vars(Constraint)[name])
            if "__str__" not in vars(cls) and cls.__str__.__module__.startswith("mcid."):
                cls.__str__ = Constraint.__str__  # type: ignore[method-assign]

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
        settings = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return {"type": self._stored_kind, **settings}

    @property
    def _stored_kind(self) -> str:
        """Under a `kind` that it only inherits, a changed rule would be read back as its parent."""
        parent = KINDS.get(self.kind, type(self))
        is_changed = isinstance(self, parent) and self._meaning is not parent._meaning
        return type(self).__name__ if is_changed else self.kind

    def __str__(self) -> str:
        settings = ", ".join(f"{key}={value!r}" for key, value in self.to_dict().items() if key != "type")
        return f"{self._stored_kind}({settings})"


def _may_change_meaning(cls: type) -> bool:
    def is_bookkeeping(name: str, value: object) -> bool:  # Python's own, such as __doc__
        return name.startswith("__") and not callable(value)

    harmless = (name in _NO_BEARING_ON_MEANING or is_bookkeeping(name, value) for name, value in vars(cls).items())
    return len(cls.__bases__) > 1 or Constraint in cls.__bases__ or not all(harmless)


Rule = TypeVar("Rule", bound=Constraint)


def means(rule: Constraint, kind: type[Rule]) -> TypeGuard[Rule]:
    """Whether a shortcut may read the rule as one of this kind. `isinstance` would also take a changed one."""
    return rule._meaning is kind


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
        raise InputError(f"{cls.kind} is a built-in kind of constraint; give {cls.__name__} a `kind` of its own")
    KINDS[cls.kind] = cls
    return cls


def _registered(kind: object) -> type[Constraint]:
    try:
        return KINDS[as_choice(kind, KINDS)]
    except InputError as error:
        advice = "A kind of your own must be registered first: give the file that does so with --plugin FILE.py"
        raise InputError(f"{error}{'' if str(error).endswith('?') else '.'} {advice}") from None


def read_constraint(entry: object, number: int) -> Constraint:
    if isinstance(entry, Constraint):
        return entry
    with located(f"constraint {number}"):
        fields = dict(as_mapping(entry))
        with located("type"):
            cls = _registered(fields.pop("type", None))
        parameters = inspect.signature(cls).parameters
        only_keys(fields, ["type", *parameters])
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in fields:
                raise InputError(f"{cls.kind} needs the key {key!r}")
        return cls(**fields)
