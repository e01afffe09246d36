"""The cells of an xlsx workbook, as its reader sees them on the screen."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar
from xml.etree import ElementTree

from mcid.graphs.errors import InputError, listed
from mcid.instances.files import MAX_FILE_BYTES, UNCOMPUTED

T = TypeVar("T")
Records = Iterable[tuple[int, list[str]]]


def first_sheet(data: bytes, notes: list[str], rows_of: Callable[[Records], list[T]]) -> list[T]:
    """The rows of the first visible sheet that has any."""
    try:
        import openpyxl
    except ModuleNotFoundError:
        raise InputError("reading xlsx needs openpyxl: pip install 'mcid[xlsx]', or save the sheet as CSV") from None
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise InputError(f"the workbook unpacks to more than {MAX_FILE_BYTES // 10**6} MB, the limit")
        with warnings.catch_warnings(action="ignore"):
            every = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            visible = [sheet for sheet in every if sheet.sheet_state == "visible"]
            sheets = {sheet.title: rows for sheet in visible if (rows := rows_of(_records(sheet)))}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise InputError(f"this is not a readable xlsx workbook ({error})") from None
    if hidden := [sheet.title for sheet in every if sheet not in visible]:
        notes.append(f"hidden sheets are not read: {listed(hidden)}")
    if len(sheets) > 1:
        notes.append(f"only the first sheet, {next(iter(sheets))!r}, was read")
    return next(iter(sheets.values()), [])


def _records(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    uncomputed, merged = _special_cells(sheet)
    sheet.reset_dimensions()  # some programs store wrong ones
    carried: dict[int, tuple[int, str]] = {}  # by column: the last line of a merged cell, and its text
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_cell_text(value) for value in values]
        carried = {column: entry for column, entry in carried.items() if entry[0] >= line}
        filled = dict.fromkeys(uncomputed.get(line, ()), UNCOMPUTED)
        if any(cells):
            filled |= {column: text for column, (_, text) in carried.items()}
        for column, text in filled.items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        carried |= {column: (last, cells[column]) for column, last in merged.get(line, ()) if column < len(cells)}
        yield line, cells


def _special_cells(sheet: Any) -> tuple[dict[int, list[int]], dict[int, list[tuple[int, int]]]]:
    """By line: the columns of formulas with no stored value, and the column and last line of each merged cell.

    openpyxl's streaming reader gives both as empty cells.
    """
    from openpyxl.utils.cell import range_boundaries

    uncomputed: dict[int, list[int]] = {}
    merged: dict[int, list[tuple[int, int]]] = {}
    with sheet._get_source() as source:
        xml = source.read()
    if re.search(rb"[<:](?:f[ >/]|mergeCell )", xml):
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                column, line, _, last = range_boundaries(element.get("ref"))
                merged.setdefault(line, []).append((column - 1, last))
            elif tag == "c" and element.find("{*}f") is not None:
                stored = element.findtext("{*}v")
                if not (stored or (stored == "" and element.get("t") == "str")):
                    column, line, _, _ = range_boundaries(element.get("r"))
                    uncomputed.setdefault(line, []).append(column - 1)
            elif tag == "row":
                element.clear()
    return uncomputed, merged


def _cell_text(value: object) -> str:
    # Spreadsheets show 15 digits; the rest is noise from their own arithmetic.
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
