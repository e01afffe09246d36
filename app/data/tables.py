"""The tables of an estimate, each under the experiment that it comes from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from mcid.data.columns import canonical_level
from mcid.data.datasets import Dataset
from mcid.data.structure import Structure
from mcid.graphs.admg import ADMG
from mcid.graphs.errors import InputError, braced, excerpt, flag, listed, located, shown, suggestion
from mcid.instances.files import PathLike
from mcid.models.fields import as_names

if TYPE_CHECKING:
    from pandas import DataFrame

Table: TypeAlias = "PathLike | DataFrame | Mapping[Any, Any] | Sequence[Mapping[Any, Any]]"
TableOfEach: TypeAlias = "Mapping[Any, Table]"  # by a name, or a tuple of names
Source = frozenset[str]  # an experiment's variables; none for observation
Tables = dict[Source, Dataset]

OBSERVED = "the observational data"


def gather(
    graph: ADMG,
    data: Any,
    experiments: Mapping[Any, Any],
    regimes: Iterable[str],
    encoding: str | None,
    structure: Structure,
) -> Tables:
    """Observation comes first."""
    tables: Tables = {}
    if data is not None:
        tables[frozenset()] = Dataset(data, OBSERVED, graph.index, encoding)
    if regimes := [regimes] if isinstance(regimes, str) else list(regimes):
        if data is None:
            raise InputError("--regime splits the table of --data, and there is none")
        tables = _split(graph, tables[frozenset()], regimes)
    for names, table in experiments.items():
        source = frozenset(graph.named(graph.vertices(as_names(names, graph.labels))))
        if source in tables:
            raise InputError(f"the experiment on {listed(sorted(source))} has two tables")
        title = f"the data of {braced(sorted(source))}" if source else OBSERVED
        tables[source] = Dataset(table, title, graph.index, encoding)
    structure.apply(tables.values(), graph.index)
    return dict(sorted(tables.items(), key=lambda entry: bool(entry[0])))


def _split(graph: ADMG, table: Dataset, regimes: list[str]) -> Tables:
    rows: dict[Source, Any] = {}
    titles: dict[Source, list[str]] = {}
    taken = np.zeros(len(table), bool)
    for regime in regimes:
        with located(f"--regime {regime}"):
            column, equals, rest = (piece.strip() for piece in regime.partition("="))
            value, colon, names = (piece.strip() for piece in rest.partition(":"))
            if not (column and equals and colon):
                raise InputError("expected COLUMN=VALUE:A,B for an experiment, or COLUMN=VALUE: for observation")
            held = [names] if names in graph.index else filter(None, map(str.strip, names.split(",")))
            source = frozenset(graph.named(graph.vertices(held)))
            levels = table.levels(column, missing_as_level=True)
            matching = [canonical_level(value) in (name, levels.written[name]) for name in levels.names]
            if not any(matching):
                raise InputError(f"{shown(column)} is never {excerpt(value)}{suggestion(value, levels.names)}")
            if (taken & (chosen := np.array(matching)[levels.codes])).any():
                raise InputError("some of its rows are in an earlier regime too")
        taken |= chosen
        rows[source] = rows.get(source, False) | chosen
        titles.setdefault(source, []).append(f"{column}={value}")
    tables = {source: table.only(kept, f"{table.title} ({', '.join(titles[source])})") for source, kept in rows.items()}
    if left := int((~taken).sum()):
        next(iter(tables.values())).notes.append(f"{left:,} other rows of the table are in no regime, and are not used")
    return tables


def table_flags(experiments: Iterable[Sequence[str]], paths: Iterable[str]) -> str:
    pairs = zip(experiments, paths, strict=True)
    return " ".join(flag("--experiment", names, path) if names else flag("--data", [path]) for names, path in pairs)
