"""Parquet, Stata, SPSS and SAS files, with their labels and categories."""

import io
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mcid.data.columns import Column, canonical_level
from mcid.data.frames import Frame, factorised, in_memory
from mcid.graphs.errors import InputError
from mcid.instances.tables import MAX_CELLS

SAS_MARK = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c")


def read_binary(data: bytes, encoding: str | None) -> Frame | None:
    """None if the file is of none of these kinds."""
    reader: Callable[[], Frame]
    if data.startswith(b"PAR1") and b"\0" in data:
        kind, reader = "Parquet", lambda: _parquet(data)
    elif data.startswith(b"<stata_dta>") or (data[1:4] in (b"\1\1\0", b"\2\1\0") and data[0] > 100):
        kind, reader = "Stata", lambda: _stata(data)
    elif data.startswith((b"$FL2", b"$FL3")) and b"\0" in data:
        kind, reader = "SPSS", lambda: _by_readstat(data, "read_sav", encoding)
    elif data[12:28] == SAS_MARK:
        kind, reader = "SAS", lambda: _by_readstat(data, "read_sas7bdat", encoding)
    elif data.startswith(b"HEADER RECORD*******LIB"):
        kind, reader = "SAS", lambda: _by_readstat(data, "read_xport", encoding)
    elif b"SPSS PORT FILE" in data[:300]:
        kind, reader = "SPSS", lambda: _by_readstat(data, "read_por", None)
    else:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return reader()
    except ImportError as error:
        raise InputError(f"reading {kind} needs {error.name}: pip install 'mcid[estimate]'") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(f"this {kind} file cannot be read: {error}") from None


def _require_small(rows: int | None, columns: int) -> None:
    if (rows or 0) * columns > MAX_CELLS:
        raise InputError(f"the table has more than {MAX_CELLS:,} cells, the limit")


def _parquet(data: bytes) -> Frame:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(data))
    _require_small(file.metadata.num_rows, file.metadata.num_columns)
    frame = in_memory(file.read().to_pandas(ignore_metadata=True))
    # A category of numbers is stored as plain numbers, and only the notes that pandas leaves say what it was.
    described = (file.schema_arrow.pandas_metadata or {}).get("columns", ())
    coded = {entry.get("field_name") for entry in described if entry.get("pandas_type") == "categorical"}
    categories: dict[int, Any] = {c: [] for c, name in enumerate(frame.header) if name in coded}
    return frame._replace(categories=categories | dict(frame.categories))


def _stata(data: bytes) -> Frame:
    from pandas import read_stata

    with read_stata(io.BytesIO(data), iterator=True, convert_categoricals=False) as reader:
        table = reader.read()
        sets = reader.value_labels()
        # pandas has no public way to say which set of labels belongs to which column.
        labels = {name: sets[used] for name, used in zip(table.columns, reader._lbllist, strict=True) if used in sets}
    return _labelled(table, labels, set())


def _by_readstat(data: bytes, function: str, encoding: str | None) -> Frame:
    import pyreadstat

    read, options = getattr(pyreadstat, function), {"encoding": encoding} if encoding else {}
    with tempfile.TemporaryDirectory(prefix="mcid-") as folder:
        path = Path(folder, "table")  # older versions read only files, and ours may be standard input
        path.write_bytes(data)
        _, about = read(str(path), metadataonly=True, **options)
        _require_small(about.number_rows, about.number_columns)
        table, about = read(str(path), **options)
    nominal = {name for name, measure in about.variable_measure.items() if measure == "nominal"}
    return _labelled(table, about.variable_value_labels, nominal)


def _labelled(table: Any, labels: Mapping[str, Mapping[Any, str]], nominal: set[str]) -> Frame:
    """A column is a category if most of its values have labels. A few labels only mark special numbers."""
    frame = in_memory(table)
    words = {
        c: {canonical_level(str(value)): label for value, label in labels[name].items()}
        for c, name in enumerate(frame.header)
        if name in labels
    }

    def column(c: int) -> Column:
        plain, known = factorised(table.iloc[:, c]), words.get(c, {})
        return plain._replace(
            labels={x: known[key] for x in plain.cells if known and (key := canonical_level(x)) in known}
        )

    def is_category(c: int) -> bool:
        values = table.iloc[:, c].dropna().unique()
        if frame.header[c] in nominal:  # SPSS calls a column nominal by default, whatever it holds
            return values.dtype.kind != "f" or bool((values == values.round()).all())
        return 2 * len(column(c).labels) > len(values)

    marked = [c for c, name in enumerate(frame.header) if c in words or name in nominal]
    return frame._replace(
        column=column,
        numbers=lambda c: None if c in words else frame.numbers(c),
        categories={c: [] for c in marked if is_category(c)},
    )
