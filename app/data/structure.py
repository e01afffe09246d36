"""What the user declares about the rows and columns of every table, and the sampling that follows from it."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcid.data.datasets import Dataset
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, listed, located, shown
from mcid.models.fields import as_choice, as_mapping, as_names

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
    cluster: Sequence[str] | None = None  # rows that share the values of all these columns are one cluster
    categorical: Sequence[str] = ()
    numeric: Sequence[str] = ()
    drop_missing: bool = False
    missing: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by column, the values that stand for none

    @classmethod
    def declared(
        cls,
        weight: object,
        weight_kind: str | None,
        cluster: object,
        categorical: object,
        numeric: object,
        drop: bool,
        missing: object = None,
    ) -> "Structure":
        with located("cluster"):
            clusters = [] if cluster is None else as_names(cluster)
        with located("categorical and numeric"):
            categorical, numeric = ([] if names is None else as_names(names) for names in (categorical, numeric))
        with located("missing"):
            codes = {str(name): _as_texts(values) for name, values in as_mapping(missing or {}).items()}
        return cls(
            None if weight is None else str(weight), weight_kind, clusters or None, categorical, numeric, drop, codes
        )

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
        clusters = () if any(map(self.cluster_columns, tables)) else self.cluster or ()
        for name in filter(None, [self.weight, *clusters, *self.categorical, *self.numeric, *self.missing]):
            if tables and not any(table.has(name) for table in tables):
                next(iter(tables)).require(name)
        for table in tables:
            for name in filter(table.has, [*self.categorical, *self.numeric]):
                table.declare(name, category=name in self.categorical)
            for name in filter(table.has, self.missing):
                table.declare(name, no_answers=self.missing[name])
                if absent := table.meaning(name).absent_no_answers():
                    table.notes.append(f"{shown(name)} is never {listed(absent)}, which --missing names")

    def cluster_columns(self, table: Dataset) -> list[str]:
        """None of them, or all."""
        names = list(self.cluster or ())
        if not all(map(table.has, names)):
            # The command line cuts at commas, which one column's name may hold.
            if whole := list(filter(table.has, (comma.join(names) for comma in (",", ", ")))):
                return whole[:1]
            if not any(map(table.has, names)):
                return []
        for name in names:
            table.require(name)
        return names

    def own_columns(self, table: Dataset) -> list[str]:
        weight = [self.weight] if self.weight is not None and table.has(self.weight) else []
        return weight + self.cluster_columns(table)


def _as_texts(values: object) -> list[str]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [str(values)]
    return list(map(str, values))


def cluster_labels(table: Dataset, names: Sequence[str]) -> tuple[list[tuple[str, ...]], Array]:
    """The combinations of these columns' levels, and each row's place among them; -1 where it lacks a value."""
    columns = [table.levels(name) for name in names]
    complete = np.all([column.codes >= 0 for column in columns], axis=0)
    combined = np.zeros(int(complete.sum()), int)
    for column in columns:
        combined = combined * len(column.names) + column.codes[complete]
        _, firsts, combined = np.unique(combined, return_index=True, return_inverse=True)
    places = np.full(len(table), -1)
    places[complete] = combined
    return [tuple(each.names[each.codes[row]] for each in columns) for row in np.flatnonzero(complete)[firsts]], places


class Sampler:
    """Works out each table's sampling, and keeps what it had to guess."""

    def __init__(self, structure: Structure, variables: Iterable[str]) -> None:
        self.structure = structure
        self.variables = list(variables)
        self.warnings: list[str] = []
        self._cluster_numbers: dict[tuple[str, ...], int] = {}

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
        names, numbers = self.structure.cluster, self._cluster_numbers
        if names is None:
            return None
        if not (columns := self.structure.cluster_columns(table)):
            table.notes.append(f"it has no column {listed(names)}, so its rows are taken as independent")
            return None
        labels, places = cluster_labels(table, columns)
        if len(labels) < 2:
            raise InputError(f"{table.title}: all rows are in one cluster of {listed(names)}, so no error can be told")
        if len(columns) > 1:
            table.notes.append(
                f"a cluster is the rows that share all of {listed(columns)}, which makes {len(labels):,}. If rows that "
                "share only one are alike too, give that one alone"
            )
        clusters: Array = np.array([numbers.setdefault(label, len(numbers)) for label in labels])[places]
        return clusters


def sampling_with_gaps(table: Dataset, structure: Structure, kind: str) -> Sampling:
    """Of a whole table, in which a row may lack even its weight or its cluster."""
    weights, clusters = np.ones(len(table)), None
    if structure.weight is not None and table.has(structure.weight):
        weights = table.numbers(structure.weight)
        weights = np.nan_to_num(weights, nan=np.nanmedian(weights))
    if names := structure.cluster_columns(table):
        clusters = cluster_labels(table, names)[1]
        clusters = np.where(clusters < 0, clusters.max() + np.cumsum(clusters < 0), clusters)
    return Sampling(weights, kind, clusters)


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
