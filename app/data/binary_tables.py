"""Parquet, Stata, SPSS and SAS files, with their labels and categories."""

import io
import re
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mcid.data.columns import canonical_level
from mcid.data.frames import Frame, in_memory
from mcid.graphs.errors import InputError
from mcid.instances.files import decode
from mcid.instances.tables import MAX_CELLS

SAS_MARK = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c")
STATA_IN_UNICODE = 118  # the first version of the format that is

Labels = Mapping[int, Mapping[Any, str]]  # by column and value


def read_binary(data: bytes, encoding: str | None, notes: list[str]) -> Frame | None:
    """None if the file is of none of these kinds."""
    reader: Callable[[], Frame]
    if data.startswith(b"PAR1") and b"\0" in data:
        kind, reader = "Parquet", lambda: _parquet(data)
    elif data.startswith(b"<stata_dta>") or (data[1:4] in (b"\1\1\0", b"\2\1\0") and data[0] > 100):
        kind, reader = "Stata", lambda: _stata(data, encoding, notes)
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
    frame = in_memory(file.read())
    # A category of numbers is stored as plain numbers, and only the notes that pandas leaves say what it was.
    described = {
        entry.get("field_name"): entry for entry in (file.schema_arrow.pandas_metadata or {}).get("columns", ())
    }
    categories, remarks = dict(frame.categories), {}
    for c, name in enumerate(frame.header):
        if c not in categories and described.get(name, {}).get("pandas_type") == "categorical":
            categories[c] = []
            if (described[name].get("metadata") or {}).get("ordered"):
                remarks[c] = (
                    "is an ordered category of numbers, and Parquet does not store their order, so they are in rising "
                    "order; --reference names the level to compare with"
                )
    return frame._replace(categories=categories, remarks=remarks)


def _stata_version(data: bytes) -> int:
    tagged = re.match(rb"<stata_dta><header><release>(\d+)", data)
    return int(tagged[1]) if tagged else data[0]


def _stata_label_sets(data: bytes, columns: int) -> list[bytes]:
    """The name of each column's set of labels, which pandas does not tell. They stand in fields of equal width."""
    if data.startswith(b"<"):
        block = data.partition(b"</formats><value_label_names>")[2].partition(b"</value_label_names>")[0]
    else:
        version = _stata_version(data)
        header = 10 + (81 if version > 105 else 32) + (18 if version > 104 else 0)  # sizes, title and time
        name = 33 if version > 108 else 9
        display = next(width for first, width in ((114, 49), (105, 12), (0, 7)) if version >= first)
        start = header + columns * (1 + name + display) + 2 * (columns + 1)  # past types, names, formats and sorting
        block = data[start : start + columns * name]
    width = len(block) // columns
    return [block[c * width : (c + 1) * width].partition(b"\0")[0] for c in range(columns)]


def _stata(data: bytes, encoding: str | None, notes: list[str]) -> Frame:
    from pandas import read_stata

    with read_stata(io.BytesIO(data), iterator=True, convert_categoricals=False) as reader:
        table, sets = reader.read(), reader.value_labels()
    is_unicode = _stata_version(data) >= STATA_IN_UNICODE
    used = [
        name.decode("utf-8" if is_unicode else "latin-1", "replace") for name in _stata_label_sets(data, table.shape[1])
    ]
    labels: Labels = {c: sets[name] for c, name in enumerate(used) if name in sets}
    if not is_unicode:
        table, labels = _recoded(table, labels, encoding, notes)
    return _labelled(in_memory(table), labels)


def _recoded(table: Any, labels: Labels, encoding: str | None, notes: list[str]) -> tuple[Any, Labels]:
    """An old Stata file does not say its code page, and pandas reads it as Latin-1."""
    texts = table.select_dtypes(["object", "string"])
    cells = [*table.columns, *(cell for name in texts for cell in texts[name].unique())]
    cells += [label for own in labels.values() for label in own.values()]
    foreign = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and not cell.isascii()]
    if not foreign:
        return table, labels
    lines = "\n".join(" ".join(re.split("[\r\n]", cell)) for cell in foreign)
    try:
        decoded = decode(lines.encode("latin-1"), notes, encoding).split("\n")
    except InputError as error:  # its line is none of the file's
        raise InputError(re.sub(r"^line \d+: ", "", str(error))) from None
    right = dict(zip(foreign, decoded, strict=True))
    for name in texts:
        table[name] = table[name].map(lambda cell: right.get(cell, cell))
    labels = {c: {value: right.get(label, label) for value, label in own.items()} for c, own in labels.items()}
    return table.rename(columns=right), labels


def _by_readstat(data: bytes, function: str, encoding: str | None) -> Frame:
    import pyreadstat

    read, options = getattr(pyreadstat, function), {"encoding": encoding} if encoding else {}
    with tempfile.TemporaryDirectory(prefix="mcid-") as folder:
        path = Path(folder, "table")  # older versions read only files, and ours may be standard input
        path.write_bytes(data)
        _, about = read(str(path), metadataonly=True, **options)
        _require_small(about.number_rows, about.number_columns)
        table, about = read(str(path), **options)
    labels = {c: about.variable_value_labels.get(name, {}) for c, name in enumerate(table.columns)}
    nominal = {c for c, name in enumerate(table.columns) if about.variable_measure.get(name) == "nominal"}
    return _labelled(in_memory(table), labels)._replace(nominal=nominal)


def _labelled(frame: Frame, labels: Labels) -> Frame:
    words = {c: {canonical_level(str(value)): label for value, label in own.items()} for c, own in labels.items()}
    return frame._replace(labels=words)
