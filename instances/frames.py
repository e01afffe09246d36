"""Columns from Stata and Parquet files, and from data in memory."""

import io
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mcid.graphs.errors import InputError
from mcid.instances.columns import Column
from mcid.instances.tables import MAX_CELLS


class Frame(NamedTuple):
    header: list[str]
    length: int
    column: Callable[[int], Column]  # built only for the columns that are used


def read_binary(data: bytes, notes: list[str]) -> Frame | None:
    """None if the file is neither Parquet nor Stata."""
    parquet = data.startswith(b"PAR1") and b"\0" in data
    if not (parquet or data.startswith(b"<stata_dta>") or (data[1:4] in (b"\1\1\0", b"\2\1\0") and data[0] > 100)):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return _parquet(data) if parquet else _stata(data, notes)
    except ImportError:
        raise InputError("reading Parquet needs pyarrow: pip install 'mcid[estimate]'") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(f"this {'Parquet' if parquet else 'Stata'} file cannot be read: {error}") from None


def _parquet(data: bytes) -> Frame:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(data))
    if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
        raise InputError(f"the table has more than {MAX_CELLS:,} cells, the limit")
    return in_memory(file.read().to_pandas(ignore_metadata=True))


def _stata(data: bytes, notes: list[str]) -> Frame:
    from pandas import read_stata

    coded = in_memory(read_stata(io.BytesIO(data), convert_categoricals=False))
    try:
        worded = read_stata(io.BytesIO(data))
    except ValueError:
        notes.append("two values share a label, so the numbers are used in place of the labels")
        return coded

    def column(c: int) -> Column:
        numbers = coded.column(c)
        if worded.dtypes.iloc[c] != "category":
            return numbers
        words = _factorised(worded.iloc[:, c])
        pairs = set(zip(numbers.codes.tolist(), words.codes.tolist(), strict=True))
        return numbers._replace(labels={numbers.cells[number]: words.cells[word] for number, word in pairs})

    return coded._replace(column=column)


def _factorised(series: Any) -> Column:
    codes, values = series.factorize()
    cells = list(map(str, values.to_numpy()))
    return Column([*cells, ""], codes % (len(cells) + 1)) if (codes < 0).any() else Column(cells, codes)


def in_memory(source: Any) -> Frame:
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return Frame(list(map(str, source.columns)), len(source), lambda c: _factorised(source.iloc[:, c]))
    try:
        if hasattr(source, "columns") or isinstance(source, Mapping):
            header = list(getattr(source, "columns", source))
            columns = [list(source[key]) for key in header]
        else:
            entries = list(source)
            header = list(dict.fromkeys(key for entry in entries for key in entry))
            columns = [[entry.get(key) for entry in entries] for key in header]
        (length,) = set(map(len, columns)) or {0}
    except (TypeError, ValueError, AttributeError):
        raise InputError("expected a path, a data frame, columns of equal length or a list of records") from None
    return Frame(list(map(str, header)), length, lambda c: Column.of("" if x is None else str(x) for x in columns[c]))
