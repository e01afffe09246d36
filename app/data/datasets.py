"""Tables of observations: a column for each variable, and perhaps one of weights."""

import copy
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mcid.data.binary_tables import read_binary
from mcid.data.columns import FEW_LEVELS, MISSING, Column, Levels, canonical_level, is_whole
from mcid.data.dates import Dates
from mcid.data.frames import Frame, in_memory
from mcid.data.meanings import Meaning
from mcid.data.plain_csv import read_plain
from mcid.data.remarks import Remark, on_levels, on_numbers
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, excerpt, flag, located, shown, suggestion
from mcid.instances.files import read_bytes, source_name
from mcid.instances.numerals import Numerals, looks_numeric
from mcid.instances.tables import Table, table_from
from mcid.models.fields import Spellings

MAX_LEVELS = 100
MAX_FRACTIONAL_LEVELS = 20
SAMPLED_LEVELS = 1000


class Dataset:
    """From a file, a data frame, a mapping of columns or a list of records. Values are kept as text."""

    def __init__(self, source: Any, title: str, variables: Collection[str], encoding: str | None = None) -> None:
        is_file = isinstance(source, str | os.PathLike)
        self.title = source_name(source) if is_file else title
        self.notes: list[str] = []
        self.warnings: list[str] = []  # like the notes, they grow as columns are read
        self._variables = variables
        self._delimiter = ""
        self._lines: Sequence[int] = ()
        names = Spellings(variables)
        with located(self.title):
            data = read_bytes(source) if is_file else b""
            frame = read_binary(data, encoding, self.notes) if is_file else in_memory(source)
            if frame is None and (plain := read_plain(data)) and any(map(names.find, plain.header)):
                frame, self._lines = plain, range(2, plain.length + 2)
            self._frame = frame or self._from_text(table_from(data, variables, self.notes, encoding, True), names)
            if not self._frame.length:
                raise InputError("the table has no rows under a header")
        self._header = [names.find(cell) or cell for cell in self._frame.header]
        self._meanings = [Meaning(self._frame, place) for place in range(len(self._header))]
        self._samples: dict[str, list[str]] = {}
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
        part.title, part.notes, part.warnings = title or self.title, self.notes.copy(), self.warnings.copy()
        part._samples = {}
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

    def require(self, name: str, advice: str = "") -> int:
        """The column's place."""
        found = self._matches(name)
        if len(found) != 1:
            others = [cell for cell in self._header if cell not in self._variables]
            problem = "is there twice" if found else f"is missing{suggestion(name, others)}"
            advice = f"{'' if problem.endswith('?') else '.'} {advice}" if advice and not found else ""
            raise InputError(f"{self.title}: the column {shown(name)} {problem}{advice}")
        return found[0]

    def meaning(self, name: str) -> Meaning:
        return self._meanings[self.require(name)]

    def declare(self, name: str, category: bool | None = None, no_answers: Iterable[str] = ()) -> None:
        """The user's word on a column, which counts for more than the file's."""
        self.meaning(name).declare(category, no_answers)
        self._samples.pop(name, None)

    def _say(self, remarks: Iterable[Remark]) -> None:
        for words, is_warning in remarks:
            said = self.warnings if is_warning else self.notes
            if words not in said:
                said.append(words)

    def column(self, name: str) -> Column:
        whole = self.meaning(name).column
        return whole if self._rows is None else whole.only(self._rows)

    def _kept(self, values: Array) -> Array:
        return values if self._rows is None else values[self._rows]

    def _held_as_numbers(self, name: str) -> Array | None:
        meaning = self.meaning(name)
        values = meaning.held_as_numbers
        return None if values is None or meaning.dates else self._kept(values)

    def missing(self, name: str) -> Array:
        values = self._held_as_numbers(name)
        return self.column(name).missing() if values is None else np.isnan(values)

    def gaps(self, names: Iterable[str]) -> dict[str, Array]:
        """For each of these columns that lacks values, the rows where it does."""
        return {name: rows for name in names if (rows := self.missing(name)).any()}

    def first_gap(self, gaps: dict[str, Array]) -> str:
        first = min(int(rows.argmax()) for rows in gaps.values())
        name = next(name for name, rows in gaps.items() if rows[first])
        return f"{self._place(first)}: {shown(name)} has no value ({self._cell(name, first)!r})"

    def some_levels(self, name: str) -> list[str]:
        """The different values, or enough of them to tell what kind of column it is."""
        if name not in self._samples:
            if (values := self._held_as_numbers(name)) is None:
                column = self.column(name)
                cells, gaps = column.cells, column.gaps
            else:
                distinct = np.unique(values[: 10 * SAMPLED_LEVELS])
                distinct = distinct if len(distinct) > SAMPLED_LEVELS else np.unique(values)
                cells, gaps = list(map(str, distinct[:: 1 + len(distinct) // SAMPLED_LEVELS].tolist())), MISSING
            present = (canonical_level(cell) for cell in cells[:SAMPLED_LEVELS] if cell not in gaps)
            self._samples[name] = list(dict.fromkeys(present))
        return self._samples[name]

    def is_declared(self, name: str) -> bool:
        return self.meaning(name).is_category is not None

    def is_category(self, name: str) -> bool:
        """Whether it is declared to be one, or holds text. A stray word among many numbers is an error instead."""
        meaning = self.meaning(name)
        if (declared := meaning.is_category) is not None:
            return declared
        if meaning.held_as_numbers is not None:
            return False
        levels = self.some_levels(name)
        if meaning.dates:  # a few dates are the waves of a study, and a level for each assumes least
            return len(meaning.present()) <= FEW_LEVELS
        words = sum(not looks_numeric(level) for level in levels)
        return 2 * words > len(levels) or (words > 0 and not self._has_many_values(name))

    def _has_many_values(self, name: str) -> bool:
        levels = self.some_levels(name)
        fractional = sum(bool(re.fullmatch(r"-?[0-9,]*\.[0-9]+", level)) for level in levels)
        all_different = fractional > 5 and len(levels) > 0.9 * len(self)
        return len(levels) > MAX_LEVELS or fractional > MAX_FRACTIONAL_LEVELS or all_different

    def is_continuous(self, name: str) -> bool:
        """Whether it has too many numbers to make strata of."""
        return not self.is_category(name) and self._has_many_values(name)

    def is_quantity(self, name: str) -> bool:
        """Whether a model takes it as a number, and not as a level for each value."""
        if self.is_declared(name):
            return not self.is_category(name)
        return not self.is_category(name) and (len(self.some_levels(name)) > FEW_LEVELS or self.is_continuous(name))

    def is_whole(self, name: str) -> bool:
        return all(map(is_whole, self.some_levels(name))) and not self.meaning(name).dates

    def too_many_levels(self, name: str) -> str:
        return (
            f"{self.title}: the column {shown(name)} looks continuous ({len(self.column(name).cells):,} different "
            f"values; the limit is {MAX_LEVELS}, and {MAX_FRACTIONAL_LEVELS} with decimals)"
        )

    def levels(self, name: str, missing_as_level: bool = False) -> Levels:
        column, meaning = self.column(name), self.meaning(name)
        written = {cell: canonical_level(cell) for cell in column.cells if missing_as_level or cell not in column.gaps}
        labelled = {cell: meaning.labels[level] for cell, level in written.items() if level in meaning.labels}
        names = written | {cell: canonical_level(label) for cell, label in labelled.items()}
        # Two values that the labels would call alike are still two values.
        uses = Counter(level for level, _ in {(names[cell], written[cell]) for cell in written})
        for cell in labelled:
            if uses[names[cell]] > 1:
                names[cell] = f"{names[cell]} [{written[cell]}]"
        places = {level: i for i, level in enumerate(dict.fromkeys(names.values()))}
        codes = np.array([places[names[cell]] if cell in names else -1 for cell in column.cells])[column.codes]
        order = meaning.order
        if not order and meaning.dates:
            order = [meaning.column.cells[place] for place in np.argsort(meaning.dates.values)]
        ranks = {canonical_level(cell): rank for rank, cell in enumerate(order)}
        found = Levels(list(places), codes, {names[cell]: written[cell] for cell in written}, ranks)
        if not missing_as_level:
            self._say(on_levels(name, meaning, found))
        return found

    def numbers(self, name: str) -> Array:
        """NaN where a value is missing."""
        values = self._held_as_numbers(name)
        if values is None and (dates := self.meaning(name).dates):
            values = self._from_dates(name, dates)
        elif values is None:
            column = self.column(name)
            filled = column._replace(cells=["0" if cell in column.gaps else cell for cell in column.cells])
            values = np.nan_to_num(self._parsed(name, filled), nan=np.inf, posinf=np.inf, neginf=np.inf)[column.codes]
            values[column.missing()] = np.nan
        if (endless := np.isinf(values)).any():
            raise InputError(f"{self._place(int(endless.argmax()))}: {shown(name)} must be a finite number")
        if name in self._variables:
            self._say(on_numbers(name, self.meaning(name), values, lambda row: self._cell(name, row)))
        return values

    def _cell(self, name: str, row: int) -> str:
        column = self.column(name)
        return column.cells[int(column.codes[row])]

    def _from_dates(self, name: str, dates: Dates) -> Array:
        values = dates.values[self._kept(self.meaning(name).column.codes)]
        if (unread := np.isnan(values) & ~self.missing(name)).any():
            cell = self._cell(name, row := int(unread.argmax()))
            raise InputError(
                f"{self._place(row)}: {shown(name)} holds {dates.reading}; {excerpt(cell)} does not fit. "
                f"Correct it, or give {flag('--missing', [name], cell)} or {flag('--categorical', [name])}"
            )
        return values

    def _parsed(self, name: str, column: Column) -> Array:
        with suppress(ValueError):
            # With semicolons, 1.234 may be a thousand and more.
            if self._delimiter != ";" and "_" not in "".join(column.cells):
                return np.array(column.cells, float)
        return np.array(self._read_numbers(name, column))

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
                place = self._place(int((column.codes == code).argmax()))
                is_stray = self._has_many_values(name) and not looks_numeric(size)
                advice = f". If it stands for no value, give {flag('--missing', [name], cell)}" if is_stray else ""
                raise InputError(f"{place}: {shown(name)}: {error}{advice}") from None
        return values

    def weights(self, name: str) -> Array:
        weights = self.numbers(name)
        if (weights < 0).any():
            row = int(weights.argmin())
            raise InputError(f"{self._place(row)}: {shown(name)}: {self._cell(name, row)!r} is negative")
        if not weights.any():
            raise InputError(f"{self.title}: every weight in {shown(name)} is zero")
        return weights
