"""What the user declares about the rows and columns of every table, and the sampling that follows from it."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcid.data.datasets import Dataset
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, listed, located, shown
from mcid.models.fields import as_choice, as_names

WEIGHT_KINDS = ("counts", "survey", "exact")
NAMES_OF_COUNTS = ("n", "count", "counts", "freq", "frequency")


class Sampling(NamedTuple):
    """How a table's rows stand for observations."""

    weights: Array
    kind: str  # one of WEIGHT_KINDS
    clusters: Array | None  # each row's, numbered alike in all tables

    @property
    def copies(self) -> Array:
        """The independent draws behind each row."""
        return self.weights if self.kind == "counts" else (self.weights > 0).astype(float)

    @property
    def size(self) -> float:
        return float(self.copies.sum())

    def only(self, rows: Array) -> "Sampling":
        return Sampling(self.weights[rows], self.kind, None if self.clusters is None else self.clusters[rows])


@dataclass(frozen=True)
class Structure:
    weight: str | None = None
    weight_kind: str | None = None
    cluster: str | None = None
    categorical: Sequence[str] = ()
    numeric: Sequence[str] = ()
    drop_missing: bool = False

    @classmethod
    def declared(
        cls, weight: object, weight_kind: str | None, cluster: object, categorical: object, numeric: object, drop: bool
    ) -> "Structure":
        weight, cluster = (None if name is None else str(name) for name in (weight, cluster))
        with located("categorical and numeric"):
            categorical, numeric = ([] if names is None else as_names(names) for names in (categorical, numeric))
        return cls(weight, weight_kind, cluster, categorical, numeric, drop)

    def __post_init__(self) -> None:
        if self.weight_kind is not None:
            with located("weight_kind"):
                as_choice(self.weight_kind, WEIGHT_KINDS)
            if self.weight is None:
                raise InputError("weight_kind (--weight-kind) says what the column of --weight is, and there is none")
        if both := [name for name in self.categorical if name in self.numeric]:
            raise InputError(f"{listed(both)} cannot be both categorical and numeric")

    def apply(self, tables: Collection[Dataset], variables: Collection[str]) -> None:
        """Mark the declared columns. Each must be in some table."""
        if self.weight is not None and self.weight in variables:
            raise InputError(f"the weight column {shown(self.weight)} is a variable of the graph")
        for name in filter(None, [self.weight, self.cluster, *self.categorical, *self.numeric]):
            if tables and not any(table.has(name) for table in tables):
                next(iter(tables)).require(name)
        for table in tables:
            for name in filter(table.has, [*self.categorical, *self.numeric]):
                table.declare(name, category=name in self.categorical)

    def own_columns(self, table: Dataset) -> list[str]:
        return [name for name in (self.weight, self.cluster) if name is not None and table.has(name)]


class Sampler:
    """Works out each table's sampling, and keeps what it had to guess."""

    def __init__(self, structure: Structure, variables: Iterable[str]) -> None:
        self.structure = structure
        self.variables = list(variables)
        self.warnings: list[str] = []
        self._cluster_numbers: dict[str, int] = {}

    def sampling(self, table: Dataset) -> Sampling:
        weight = self.structure.weight
        if weight is None or not table.has(weight):
            if weight is not None:
                table.notes.append(f"it has no column {shown(weight)}, so each of its rows counts once")
            return Sampling(np.ones(len(table)), "counts", self._clusters(table))
        weights = table.weights(weight)
        kind = self.structure.weight_kind or self._guessed_kind(table, weight, weights)
        if kind == "counts" and (weights != weights.round()).any():
            raise InputError(f"{table.title}: {shown(weight)} cannot be counts, since not all of it is whole numbers")
        return Sampling(weights, kind, self._clusters(table))

    def _guessed_kind(self, table: Dataset, weight: str, weights: Array) -> str:
        if len(table) > 1 and math.isclose(weights.sum(), 1, abs_tol=1e-3):
            kind, guess = "exact", "the weights sum to 1, so it is taken as exact, with no sampling error"
        elif (weights == weights.round()).all():
            kind = "counts"
            guess = f"the weights are whole, so they are taken as counts of {weights.sum():,.0f} rows in all"
        else:
            table.notes.append(
                "the weights are taken as a survey's, each row being one draw; --weight-kind says otherwise"
            )
            return "survey"
        if not self._is_table_of_cells(table):
            self.warnings.append(
                f"{table.title}: {guess}. But its {len(table):,} rows look like individuals. If these are a survey's "
                "weights, the true uncertainty is far greater: give --weight-kind survey, or else "
                f"--weight-kind {kind}"
            )
        elif kind == "exact" or weight.casefold() not in NAMES_OF_COUNTS:
            table.notes.append(f"{guess}; if they are a survey's, give --weight-kind survey")
        return kind

    def _is_table_of_cells(self, table: Dataset) -> bool:
        """Whether each combination of values has one row, as in a table that was counted up."""
        names = [name for name in self.variables if table.has(name)]
        if any(map(table.is_continuous, names)):
            return False
        columns = [
            table.column(name).codes
            for name in {*names, *self.structure.own_columns(table)} - {self.structure.weight}
            if name
        ]
        return bool(np.unique(columns, axis=1).shape[-1] == len(table))

    def _clusters(self, table: Dataset) -> Array | None:
        """A label that two tables share is one cluster. If it is really two, the intervals still hold."""
        name, numbers = self.structure.cluster, self._cluster_numbers
        if name is None:
            return None
        if not table.has(name):
            table.notes.append(f"it has no column {shown(name)}, so its rows are taken as independent")
            return None
        levels = table.levels(name)
        if len(levels.names) < 2:
            raise InputError(f"{table.title}: all rows are in one cluster of {shown(name)}, so no error can be told")
        clusters: Array = np.array([numbers.setdefault(level, len(numbers)) for level in levels.names])[levels.codes]
        return clusters


def usable_rows(table: Dataset, uses: Sequence[Sequence[str]], structure: Structure) -> Dataset:
    """The rows that have all the columns of at least one use. Unless asked to, it leaves out nothing."""
    always = structure.own_columns(table)
    gaps = table.gaps(dict.fromkeys([*(name for use in uses for name in use), *always]))
    if not gaps:
        return table
    whole = np.zeros(len(table), bool)
    lacking = np.array([np.any([whole, *(gaps[name] for name in (*use, *always) if name in gaps)], 0) for use in uses])
    incomplete, useless = lacking.any(0), lacking.all(0)
    counts = ", ".join(f"{shown(name)} in {int(rows.sum()):,}" for name, rows in gaps.items())
    if incomplete.all() or not structure.drop_missing:
        advice = "No row is complete" if incomplete.all() else "--drop-missing uses each row as far as it goes"
        raise InputError(f"{table.first_gap(gaps)}. Of {len(table):,} rows, values are missing for {counts}. {advice}")
    part = table.only(np.asarray(~useless))
    note = f"{int(incomplete.sum()):,} of {len(table):,} rows are left out, for lack of a value ({counts})"
    if partly := int((incomplete & ~useless).sum()):
        note += f", but {partly:,} of them still count where that value is not needed"
    part.notes.append(note)
    return part
