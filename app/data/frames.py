"""Columns from data in memory, with what it declares about them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcid.data.columns import Column
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError


class Frame(NamedTuple):
    header: list[str]
    length: int
    column: Callable[[int], Column]  # built only for the columns that are used
    numbers: Callable[[int], Array | None] = lambda c: None  # where a column is held as numbers, which spares its text
    categories: Mapping[int, Sequence[str]] = {}  # the columns declared to be such, with their order if they have one
    typed: Collection[int] = ()  # the columns that have a mark of their own for no value
    labels: Mapping[int, Mapping[str, str]] = {}  # by column, the file's words for some of its levels
    nominal: Collection[int] = ()  # the columns that SPSS calls so
    remarks: Mapping[int, str] = {}  # by column, a note for whoever reads its levels


def factorised(series: Any) -> Column:
    codes, values = series.factorize()
    cells = list(map(str, values.to_numpy()))
    return Column([*cells, ""], codes % (len(cells) + 1)) if (codes < 0).any() else Column(cells, codes)


def _as_numbers(values: Any) -> Array | None:
    """Shorter floats go through their text, so that 0.1 stays 0.1."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and (dtype.kind in "iu" or dtype == np.float64) and np.ndim(values) == 1:
        return np.asarray(values, float)
    return None


def _declared(columns: Sequence[Any]) -> dict[int, list[str]]:
    """The categoricals of pandas and polars."""
    found: dict[int, list[str]] = {}
    for c, values in enumerate(columns):
        dtype: Any = getattr(values, "dtype", None)
        kind = type(dtype).__name__
        if kind in ("CategoricalDtype", "Categorical", "Enum"):
            ordered = kind == "Enum" or getattr(dtype, "ordered", False)
            found[c] = list(map(str, dtype.categories)) if ordered else []
    return found


def _text(cell: object) -> str:
    is_nan = isinstance(cell, float | np.floating | np.datetime64 | np.timedelta64) and cell != cell
    return "" if cell is None or is_nan else str(cell)


def in_memory(source: Any) -> Frame:
    if hasattr(source, "column_names") and type(source).__module__.startswith("pyarrow"):
        source = source.to_pandas(ignore_metadata=True)
    try:
        if hasattr(source, "iloc") and hasattr(source, "columns"):
            header = list(source.columns)
            columns = [source.iloc[:, c] for c in range(len(header))]
        elif hasattr(source, "columns") or isinstance(source, Mapping):
            header = list(getattr(source, "columns", source))
            columns = [source[key] if hasattr(source[key], "dtype") else list(source[key]) for key in header]
        else:
            entries = list(source)
            header = list(dict.fromkeys(key for entry in entries for key in entry))
            columns = [[entry.get(key) for entry in entries] for key in header]
        (length,) = set(map(len, columns)) or {0}
    except (TypeError, ValueError, AttributeError):
        raise InputError("expected a path, a data frame, columns of equal length or a list of records") from None

    def column(c: int) -> Column:
        if hasattr(columns[c], "factorize"):
            return factorised(columns[c])
        return Column.of(map(_text, columns[c]))

    typed = {c for c, values in enumerate(columns) if hasattr(values, "dtype") and not isinstance(values, np.ndarray)}
    return Frame(list(map(str, header)), length, column, lambda c: _as_numbers(columns[c]), _declared(columns), typed)
