"""Tables of observations: a column for each variable, and perhaps one of weights."""

import math
import os
import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from mcid.graphs.errors import InputError, excerpt, located, shown, suggestion
from mcid.instances.files import source_name
from mcid.instances.numerals import Numerals
from mcid.instances.tables import Row, Table, read_table
from mcid.models.fields import Spellings

MAX_LEVELS = 100
MAX_FRACTIONAL_LEVELS = 20
MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "<NA>", "."})


class Dataset:
    """From a file, a data frame, a mapping of columns or a list of records. Values are kept as text."""

    def __init__(self, source: Any, title: str, variables: Collection[str], encoding: str | None = None) -> None:
        is_file = isinstance(source, str | os.PathLike)
        self.title = source_name(source) if is_file else title
        self.notes: list[str] = []
        names = Spellings(variables)
        with located(self.title):
            if is_file:
                table = read_table(source, variables, self.notes, encoding, other_text_matters=True)
            else:
                table = _in_memory(source)
            if len(table.rows) < 2:
                raise InputError("the table has no rows under a header")
        self._delimiter = table.delimiter
        folded = {name.casefold() for name in variables}
        top = table.rows[:20]
        scores = [sum(bool(names.find(cell)) or cell.casefold() in folded for cell in row.cells) for row in top]
        at = scores.index(max(scores))
        self._header, self._rows = table.rows[at].cells, table.rows[at + 1 :]
        if not self._rows:
            raise InputError(f"{self.title}: the table has no rows under its header")
        if all(len(row.cells) == len(self._header) + 1 for row in self._rows) and len(self._rows) == len(
            {row.cells[0] for row in self._rows}
        ):
            self._header = ["", *self._header]  # R's write.table gives its row names no heading
        self._header = [names.find(cell) or cell for cell in self._header]
        self._variables = variables
        for row in self._rows:
            if len(row.cells) > len(self._header):
                raise InputError(f"{self.title}: line {row.line}: {excerpt(row.cells)} has more cells than the header")

    def _matches(self, name: str) -> list[int]:
        exact = [c for c, cell in enumerate(self._header) if cell == name]
        loose = [c for c, cell in enumerate(self._header) if cell.casefold() == name.casefold()]
        return exact or [c for c in loose if self._header[c] not in self._variables]

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def _cells(self, name: str) -> list[str]:
        columns = self._matches(name)
        if len(columns) != 1:
            others = [cell for cell in self._header if cell not in self._variables]
            problem = "is there twice" if columns else f"is missing{suggestion(name, others)}"
            raise InputError(f"{self.title}: the column {shown(name)} {problem}")
        cells = [row.cell(columns[0]) for row in self._rows]
        if not MISSING.isdisjoint(cells):
            line, cell = next((row.line, cell) for row, cell in zip(self._rows, cells, strict=True) if cell in MISSING)
            raise InputError(
                f"{self.title}: line {line}: {shown(name)} has no value ({cell!r}); drop or fill in the row"
            )
        return cells

    def levels(self, name: str) -> list[str]:
        """A discrete column. 1.0 and 1 are the same level, as are 0,5 and 0.5."""
        cells = self._cells(name)
        level_of = {cell: canonical_level(cell) for cell in set(cells)}
        counts = Counter(map(level_of.__getitem__, cells))
        fractional = sum(bool(re.fullmatch(r"-?[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?", level)) for level in counts)
        all_different = fractional > 5 and len(counts) > 0.9 * len(cells)
        if len(counts) > MAX_LEVELS or fractional > MAX_FRACTIONAL_LEVELS or all_different:
            raise InputError(
                f"{self.title}: the column {shown(name)} looks continuous ({len(counts):,} different values; "
                f"the limit is {MAX_LEVELS}, and {MAX_FRACTIONAL_LEVELS} with decimals); "
                "only discrete data is handled, so group it into a few levels"
            )
        return list(map(level_of.__getitem__, cells))

    def weights(self, name: str) -> list[float]:
        cells = self._cells(name)
        numerals = Numerals(cells, self._delimiter)
        value_of: dict[str, float] = {}
        for row, cell in zip(self._rows, cells, strict=True):
            if cell not in value_of:
                with located(f"{self.title}: line {row.line}: {shown(name)}"):
                    value_of[cell] = float(numerals.read(cell))
                    if value_of[cell] == math.inf:
                        raise InputError("a weight must be finite")
        if not any(value_of.values()):
            raise InputError(f"{self.title}: every weight in {shown(name)} is zero")
        return list(map(value_of.__getitem__, cells))

    def __len__(self) -> int:
        return len(self._rows)


def canonical_level(cell: str) -> str:
    if re.fullmatch(r"-?[0-9]+[.,][0-9]+", cell):
        return cell.replace(",", ".").rstrip("0").rstrip(".")
    return cell


def level_order(level: str) -> tuple[float, str]:
    return (float(level) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", level) else math.inf, level)


def _in_memory(source: Any) -> Table:
    try:
        if hasattr(source, "columns") or isinstance(source, Mapping):
            header = list(getattr(source, "columns", source))
            records = list(zip(*(list(source[key]) for key in header), strict=True))
        else:
            entries = list(source)
            header = list(dict.fromkeys(key for entry in entries for key in entry))
            records = [tuple(entry.get(key) for key in header) for entry in entries]
    except (TypeError, ValueError, AttributeError):
        raise InputError("expected a path, a data frame, columns of equal length or a list of records") from None
    rows = [["" if cell is None else str(cell) for cell in record] for record in [header, *records]]
    return Table([Row(line, cells) for line, cells in enumerate(rows, 1)], "")
