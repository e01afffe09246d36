"""Tables as spreadsheets and R save them: CSV, TSV and xlsx, as rows of trimmed text."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from mcid.graphs.errors import InputError
from mcid.instances.files import decode, is_workbook, marked_encoding

DELIMITERS = "\t;|,"  # on a tie the earlier wins: a comma may be a decimal mark
MAX_CELLS = 50_000_000
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "mac_roman", "cp850",
              "cp932", "gbk", "cp949", "big5")  # fmt: skip
_PADDING = " \t\n\xa0\u200b\u202f\u3000\ufeff"


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty cells at the end

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    rows: list[Row]  # without blank rows
    delimiter: str  # empty for a workbook


def table_from(
    data: bytes, names: Collection[str], notes: list[str], encoding: str | None, other_text_matters: bool
) -> Table:
    """A table that speaks of these variables. If its other text does not matter, any reading of that will do."""
    if is_workbook(data):
        return workbook_table(data, notes)
    return text_table(decode(data, notes, encoding or _code_page(data, names, other_text_matters)))


def _code_page(data: bytes, names: Collection[str], other_text_matters: bool) -> str | None:
    """For bytes in a legacy encoding, the code page in which most of the names occur."""
    if marked_encoding(data) or data.decode("utf-8", "ignore").encode() == data:
        return None
    telling = [name for name in names if not name.isascii()][:200]
    texts = {page: data[:2_000_000].decode(page, "replace") for page in CODE_PAGES}
    best = max(CODE_PAGES, key=lambda page: sum(name in texts[page] for name in telling))
    if any(name in texts[best] for name in telling):
        return best
    return None if other_text_matters else "latin-1"


def folded(text: str) -> str:
    """A header or keyword without case, accents or punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))


def text_table(text: str) -> Table:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        sample = text[:200_000] if len(text) <= 200_000 else text[: text.find("\n", 200_000) + 1 or None]
        delimiter = max(DELIMITERS, key=lambda d: _fit(sample, d))
        if not _fit(sample, delimiter) and _fit(sample, " ") > 1:
            delimiter = " "
    return Table(_trimmed(_records(text, delimiter)), delimiter)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote are padding, which a strict reader would refuse.
    if delimiter != " ":
        text = re.sub(rf'(?<=[^"]")[ \xa0]+(?={re.escape(delimiter)}|$)', "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: the row cannot be split into cells ({error}); check its quotes") from None


def _fit(sample: str, delimiter: str) -> int:
    """How many rows share the commonest number of cells, among rows that have several."""
    try:
        rows = list(islice(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True), 500))
    except csv.Error:
        return 0
    return max(Counter(len(row) for row in rows if len(row) > 1 and any(row)).values(), default=0)


def _trimmed(records: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows = []
    total = 0
    for line, raw in records:
        total += len(raw)
        if total > MAX_CELLS:
            raise InputError(f"the table has more than {MAX_CELLS:,} cells, the limit")
        cells = [cell.strip(_PADDING) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    if rows and not any(row.cells[0] for row in rows):
        margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    return rows


def workbook_table(data: bytes, notes: list[str]) -> Table:
    from mcid.instances.workbooks import first_sheet

    return Table(first_sheet(data, notes, _trimmed), "")
