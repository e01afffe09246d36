"""What the estimators share: what they are asked, the columns lined up for a formula, and what they give back."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mcid.estimation.data.tables import Tables
from mcid.formulas import Formula
from mcid.graphs.errors import InputError, excerpt, shown, suggestion
from mcid.graphs.identification import Vertices
from mcid.instances.columns import Array, canonical_level, level_order
from mcid.instances.datasets import Dataset

MAX_ROWS = 1_000_000

Values = tuple[tuple[str, str], ...]  # names and levels


class Key(NamedTuple):
    do: Values
    given: Values
    outcome: Values  # empty for a mean


class UncarriedError(InputError):
    """The strata cannot carry the formula: a column is continuous, or a stratum is empty."""


@dataclass(frozen=True)
class Request:
    weight: str | None
    do: Mapping[str, str]
    bootstrap: int
    confidence: float
    seed: int
    drop_missing: bool
    models: tuple[Any, Any]  # the user's own, for the outcome and the treatment
    progress: Callable[[str], None]
    mean: bool = False
    # For an estimate that is only compared: the levels of the other, and no error where a row has no value.
    beside: Mapping[str, Sequence[str]] | None = None


@dataclass
class Figures:
    """One formula's numbers."""

    formula: Formula
    method: str
    levels: dict[str, list[str]]
    keys: list[Key]
    values: Array
    # Of one value, or of its difference from another. None where there is no sampling error.
    interval: Callable[[int, int | None], list[float]] | None = None
    errors: Callable[[], Array] | None = None  # standard errors that allow for thin strata
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Sheet:
    """The complete rows of the tables that a formula reads, with the levels numbered alike in all of them."""

    def __init__(self, formula: Formula, tables: Tables, request: Request) -> None:
        self.formula, self.request, self.names = formula, request, formula.graph.names
        treatment, self.outcome, given = formula.asked
        self.held = treatment | given
        self.idle = formula.expression.free - self.held - self.outcome
        self.tables: dict[Vertices, Dataset] = {}
        self.columns: dict[Vertices, list[int]] = {}
        self.levels: dict[int, list[str]] = {}
        self._written: dict[int, dict[str, str]] = {}
        self._found: dict[tuple[Vertices, int], Any] = {}
        for leaf in formula.leaves:
            table = self.tables[leaf.experiment] = tables[frozenset(formula.graph.named(leaf.experiment))]
            own = self.columns.setdefault(leaf.experiment, [])
            for v in sorted(leaf.free.difference(own)):
                # A variable that was held at one value, which does not matter, needs no column.
                if v not in self.idle & leaf.experiment or table.has(self.names[v]):
                    advice = f"If it was not recorded, give --latent {shown(self.names[v])}"
                    table.column(self.names[v], advice * (v not in self.held | self.outcome | leaf.experiment))
                    own.append(v)
        weight = request.weight
        if weight is not None and not any(table.has(weight) for table in tables.values()):
            next(iter(tables.values())).column(weight)
        for experiment, table in self.tables.items():
            self.columns[experiment] += [
                v for v in sorted(self.held - formula.expression.free) if table.has(self.names[v])
            ]
            needed = [self.names[v] for v in self.columns[experiment]] + [weight or ""] * bool(
                weight and table.has(weight)
            )
            self.tables[experiment] = table.complete(needed, request.drop_missing)

    def notes(self) -> list[str]:
        return [f"{table.title}: {note}" for table in self.tables.values() for note in table.notes]

    def continuous(self, among: Vertices) -> str | None:
        """The words for the first of these variables that has too many levels."""
        found = ((self.tables[e], self.names[v]) for e, own in self.columns.items() for v in own if v in among)
        return next((table.too_many_levels(name) for table, name in found if table.is_continuous(name)), None)

    def find_levels(self, among: Vertices) -> None:
        for experiment, own in self.columns.items():
            for v in filter(among.__contains__, own):
                found = self._found[experiment, v] = self.tables[experiment].levels(self.names[v])
                self._written.setdefault(v, {}).update(found.written)
        for v, written in self._written.items():
            written.update({x: x for x in (self.request.beside or {}).get(self.names[v], ()) if x not in written})
            self.levels[v] = sorted(written, key=lambda level: level_order(written[level]))

    def codes(self, experiment: Vertices, v: int) -> Array:
        found = self._found[experiment, v]
        codes: Array = np.array([self.levels[v].index(level) for level in found.names])[found.codes]
        return codes

    def weights(self, experiment: Vertices) -> tuple[Array, str]:
        """Each row's weight, and whether the weights are `counts`, an `exact` distribution or a `survey`'s."""
        table, weight = self.tables[experiment], self.request.weight
        if weight is None or not table.has(weight):
            table.notes += [f"it has no column {shown(weight)}, so each of its rows counts once"] * (weight is not None)
            return np.ones(len(table)), "counts"
        weights = table.weights(weight)
        if len(table) > 1 and math.isclose(weights.sum(), 1, abs_tol=1e-3):
            table.notes.append("the weights sum to 1, so it is taken as exact, with no sampling error")
            return weights, "exact"
        return weights, "counts" if (weights == weights.round()).all() else "survey"

    def settings(self) -> list[dict[int, int]]:
        """Each combination of levels of the treatments, the conditions and, unless for a mean, the outcomes."""
        treatment, outcome, given = self.formula.asked
        roles = (treatment & self.levels.keys(), given & self.levels.keys(), () if self.request.mean else outcome)
        choices = {v: range(len(self.levels[v])) for role in roles for v in sorted(role, key=self.names.__getitem__)}
        for v in self.held & choices.keys():
            if (value := self.request.do.get(self.names[v])) is not None:
                level, levels = canonical_level(value), self.levels[v]
                level = level if level in levels else {n: x for x, n in self._written[v].items()}.get(level, level)
                if level not in levels:
                    raise InputError(f"do: {shown(self.names[v])} is never {excerpt(level)}{suggestion(level, levels)}")
                choices[v] = range(levels.index(level), levels.index(level) + 1)
        if math.prod(map(len, choices.values())) > MAX_ROWS:
            raise InputError(f"the effect has more than {MAX_ROWS:,} rows, the limit; fix some treatments with --do")
        return [dict(zip(choices, levels, strict=True)) for levels in product(*choices.values())]

    def named(self, setting: Mapping[int, int], among: Vertices) -> Values:
        return tuple((self.names[v], self.levels[v][level]) for v, level in setting.items() if v in among)

    def figures(self, method: str, settings: list[dict[int, int]], values: Array) -> Figures:
        treatment, outcome, given = self.formula.asked
        keys = [Key(*(self.named(setting, among) for among in (treatment, given, outcome))) for setting in settings]
        return Figures(self.formula, method, {self.names[v]: each for v, each in self.levels.items()}, keys, values)
