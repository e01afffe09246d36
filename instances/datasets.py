"""Tables of observations: a column for each variable, and perhaps one of weights."""

import copy
import os
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mcid.graphs.errors import InputError, excerpt, listed, located, shown, suggestion
from mcid.instances.columns import Array, Column, Levels, canonical_level
from mcid.instances.files import read_bytes, source_name
from mcid.instances.frames import Frame, in_memory, read_binary
from mcid.instances.numerals import Numerals
from mcid.instances.tables import Table, table_from
from mcid.models.fields import Spellings

MAX_LEVELS = 100
MAX_FRACTIONAL_LEVELS = 20


class Dataset:
    """From a file, a data frame, a mapping of columns or a list of records. Values are kept as text."""

    def __init__(self, source: Any, title: str, variables: Collection[str], encoding: str | None = None) -> None:
        is_file = isinstance(source, str | os.PathLike)
        self.title = source_name(source) if is_file else title
        self.notes: list[str] = []
        self._variables = variables
        self._delimiter = ""
        self._lines: Sequence[int] = ()
        names = Spellings(variables)
        with located(self.title):
            data = read_bytes(source) if is_file else b""
            frame = read_binary(data, self.notes) if is_file else in_memory(source)
            self._frame = frame or self._from_text(table_from(data, variables, self.notes, encoding, True), names)
            if not self._frame.length:
                raise InputError("the table has no rows under a header")
        self._header = [names.find(cell) or cell for cell in self._frame.header]
        self._whole: dict[int, Column] = {}
        self._rows: Array | None = None  # those that are kept, if not all

    def _from_text(self, table: Table, names: Spellings) -> Frame:
        self._delimiter = table.delimiter
        folded = {name.casefold() for name in self._variables}
        top = table.rows[:20]
        scores = [sum(bool(names.find(cell)) or cell.casefold() in folded for cell in row.cells) for row in top]
        at = scores.index(max(scores)) if scores else 0
        header, rows = table.rows[at].cells if scores else [], table.rows[at + 1 :]
        longer = all(len(row.cells) == len(header) + 1 for row in rows)
        if longer and len(rows) == len({row.cells[0] for row in rows}):
            header = ["", *header]  # R's write.table gives its row names no heading
        for row in rows:
            if len(row.cells) > len(header):
                raise InputError(f"line {row.line}: {excerpt(row.cells)} has more cells than the header")
        self._lines = [row.line for row in rows]
        return Frame(header, len(rows), lambda c: Column.of([row.cell(c) for row in rows]))

    def __len__(self) -> int:
        return self._frame.length if self._rows is None else len(self._rows)

    def only(self, kept: Array, title: str = "") -> "Dataset":
        part = copy.copy(self)
        part.title, part.notes = title or self.title, self.notes.copy()
        part._rows = np.flatnonzero(kept) if self._rows is None else self._rows[kept]
        return part

    def _place(self, row: int) -> str:
        row = row if self._rows is None else int(self._rows[row])
        return f"{self.title}: line {self._lines[row]}" if self._lines else f"{self.title}: row {row + 1}"

    def _matches(self, name: str) -> list[int]:
        exact = [c for c, cell in enumerate(self._header) if cell == name]
        loose = [c for c, cell in enumerate(self._header) if cell.casefold() == name.casefold()]
        return exact or [c for c in loose if self._header[c] not in self._variables]

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def column(self, name: str, advice: str = "") -> Column:
        found = self._matches(name)
        if len(found) != 1:
            others = [cell for cell in self._header if cell not in self._variables]
            problem = "is there twice" if found else f"is missing{suggestion(name, others)}"
            advice = f"{'' if problem.endswith('?') else '.'} {advice}" if advice and not found else ""
            raise InputError(f"{self.title}: the column {shown(name)} {problem}{advice}")
        if found[0] not in self._whole:
            self._whole[found[0]] = self._frame.column(found[0])
        return self._whole[found[0]] if self._rows is None else self._whole[found[0]].only(self._rows)

    def complete(self, names: Iterable[str], drop: bool) -> "Dataset":
        """The table with a value for each of these columns in every row."""
        lacking = {name: rows for name in names if (rows := self.column(name).missing()).any()}
        if not lacking:
            return self
        rows = np.any(list(lacking.values()), axis=0)
        counts = ", ".join(f"{shown(name)} in {int(each.sum()):,}" for name, each in lacking.items())
        if not drop or rows.all():
            first = int(rows.argmax())
            name = next(name for name, each in lacking.items() if each[first])
            column = self.column(name)
            raise InputError(
                f"{self._place(first)}: {shown(name)} has no value ({column.cells[column.codes[first]]!r}). "
                f"Of {len(self):,} rows, values are missing for {counts}. "
                + ("No row is complete" if rows.all() else "--drop-missing leaves those rows out")
            )
        part = self.only(~rows)
        part.notes.append(f"{int(rows.sum()):,} of {len(self):,} rows are left out, for lack of a value ({counts})")
        return part

    def is_continuous(self, name: str) -> bool:
        cells = self.column(name).cells
        levels = set(map(canonical_level, cells[: 100 * MAX_LEVELS]))
        fractional = sum(bool(re.fullmatch(r"-?[0-9,]*\.[0-9]+", level)) for level in levels)
        all_different = fractional > 5 and len(levels) > 0.9 * len(self)
        return len(levels) > MAX_LEVELS or fractional > MAX_FRACTIONAL_LEVELS or all_different

    def too_many_levels(self, name: str) -> str:
        return (
            f"{self.title}: the column {shown(name)} looks continuous ({len(self.column(name).cells):,} different "
            f"values; the limit is {MAX_LEVELS}, and {MAX_FRACTIONAL_LEVELS} with decimals)"
        )

    def levels(self, name: str) -> Levels:
        column = self.column(name)
        written = list(map(canonical_level, column.cells))
        names = [canonical_level(column.labels.get(cell, cell)) for cell in column.cells]
        places = {level: i for i, level in enumerate(dict.fromkeys(names))}
        spelled: dict[str, str] = {}
        if alike := [(spelled[x.casefold()], x) for x in places if spelled.setdefault(x.casefold(), x) != x]:
            self.notes.append(
                f"{shown(name)} has levels that differ only in case, and are kept apart: {listed(alike[0])}"
            )
        codes = np.array([places[level] for level in names])[column.codes]
        return Levels(list(places), codes, dict(zip(names, written, strict=True)))

    def numbers(self, name: str) -> Array:
        column = self.column(name)
        values = None
        with suppress(ValueError):
            # With semicolons, 1.234 may be a thousand and more.
            if self._delimiter != ";" and "_" not in "".join(column.cells):
                values = np.array(column.cells, float)
        if values is None:
            values = np.array(self._read_numbers(name, column))
        if not (finite := np.isfinite(values)[column.codes]).all():
            raise InputError(f"{self._place(int(finite.argmin()))}: {shown(name)} must be a finite number")
        by_row: Array = values[column.codes]
        return by_row

    def _read_numbers(self, name: str, column: Column) -> list[float]:
        cells = [{"True": "1", "False": "0"}.get(cell.capitalize(), cell) for cell in column.cells]
        sizes = [re.sub(r"^(\D?)[-−]", r"\1", cell) for cell in cells]
        with located(f"{self.title}: {shown(name)}"):
            numerals = Numerals(sizes, self._delimiter)
        values = []
        for code, (cell, size) in enumerate(zip(cells, sizes, strict=True)):
            try:
                values.append(float(numerals.read(size)) * (1 if cell == size else -1))
            except InputError as error:
                raise InputError(
                    f"{self._place(int((column.codes == code).argmax()))}: {shown(name)}: {error}"
                ) from None
        return values

    def weights(self, name: str) -> Array:
        weights = self.numbers(name)
        if (weights < 0).any():
            row, column = int(weights.argmin()), self.column(name)
            raise InputError(f"{self._place(row)}: {shown(name)}: {column.cells[column.codes[row]]!r} is negative")
        if not weights.any():
            raise InputError(f"{self.title}: every weight in {shown(name)} is zero")
        return weights
