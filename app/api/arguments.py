"""What the public functions take."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

from mcid.graphs.errors import InputError, located, shown
from mcid.graphs.identification import Vertices
from mcid.instances.files import PathLike
from mcid.models.fields import as_mapping
from mcid.models.problem import Problem

# A variable is named by text, or by the node object that a graph library has for it.
Name: TypeAlias = Hashable
NameOrNames: TypeAlias = Hashable | Iterable[Hashable]
Experiments: TypeAlias = Iterable[NameOrNames]
Number: TypeAlias = float | Fraction | Decimal | str  # text may also be "inf" or "1/3"
Amounts: TypeAlias = Mapping[Any, Number]  # by variable
EffectLike: TypeAlias = str | Mapping[str, NameOrNames]  # "P(Y | do(X), Z)", or its treatment, outcome and given
GraphChoice: TypeAlias = str | int | Sequence[str | int] | None  # of a file's several
EdgeLike: TypeAlias = str | Iterable[Hashable]  # "A -> B", or ["A", "->", "B"]


class _HasNodes(Protocol):
    @property
    def nodes(self) -> object: ...


class _HasVertices(Protocol):
    @property
    def vertices(self) -> object: ...


class _HasVertexSequence(Protocol):
    @property
    def vs(self) -> object: ...


class _HoldsGraph(Protocol):
    @property
    def G(self) -> object: ...  # noqa: N802 - the name is causal-learn's


GraphObject: TypeAlias = _HasNodes | _HasVertices | _HasVertexSequence | _HoldsGraph
Source: TypeAlias = PathLike | Mapping[str, object] | Problem | GraphObject


class Learner(Protocol):
    """A scikit-learn model."""

    def fit(self, *data: Any, **options: Any) -> object: ...

    def get_params(self, deep: bool = True) -> object: ...


def values_by_name(
    problem: Problem, option: str, values: Mapping[Any, object] | None, allowed: Vertices, role: str
) -> dict[str, str]:
    with located(option):
        for name in as_mapping(values or {}):
            if problem.graph.vertex(name) not in allowed:
                raise InputError(f"{shown(name)} is not {role}")
    return {str(name): str(value) for name, value in (values or {}).items()}
