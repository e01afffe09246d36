"""Columns as a model takes them: a number, or a level for each value."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mcid.data.columns import FEW_LEVELS, Levels, level_order
from mcid.data.datasets import Dataset
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, flag, listed, shown

MAX_CATEGORIES = 2000
# Measurements on so narrow a range would be expected to tie this often. With no tie at all, they number the rows.
EXPECTED_TIES = 15
SAYS_NO = re.compile(
    r"0|n|false|no|none|(no|not|non)[ _-].*|un(treated|exposed)|.*\b(control|placebo|sham|usual care|waitlist)\b.*",
    re.IGNORECASE,
)


class Coded(NamedTuple):
    name: str
    values: Array  # numbers, or places in `levels`
    levels: list[str] | None  # None for a number

    def only(self, rows: Array) -> "Coded":
        return self._replace(values=self.values[rows])

    def present(self) -> Array:
        return np.asarray(~np.isnan(self.values) if self.levels is None else self.values >= 0)

    def indicators(self) -> Array:
        """A column for each level that occurs, but the first."""
        marks: Array = self.values[:, None] == np.unique(self.values)[1:]
        return marks.astype(float)


def in_order(levels: Levels) -> list[str]:
    last = len(levels.ranks)
    return sorted(levels.written, key=lambda name: (levels.ranks.get(name, last), level_order(levels.written[name])))


def renumbered(levels: Levels, order: list[str]) -> Array:
    places = {level: place for place, level in enumerate(order)}
    codes: Array = np.array([*map(places.__getitem__, levels.names), -1])[levels.codes]
    return codes


def coded(table: Dataset, name: str) -> Coded:
    if table.is_quantity(name):
        return Coded(name, table.numbers(name), None)
    levels = table.levels(name)
    order = in_order(levels)
    return Coded(name, renumbered(levels, order), order)


def is_row_id(table: Dataset, name: str, observations: float) -> bool:
    if len(table.some_levels(name)) <= 2 * FEW_LEVELS:
        return False
    if table.is_category(name):
        lone_values = np.count_nonzero(np.bincount(table.column(name).codes) == 1)
        return bool(2 * lone_values > observations)
    if table.is_declared(name) or not table.is_whole(name):
        return False
    values = table.numbers(name)
    return bool(len(values) ** 2 > 2 * EXPECTED_TIES * np.ptp(values) and len(np.unique(values)) == observations)


def require_variable(table: Dataset, name: str, observations: float) -> None:
    if is_row_id(table, name, observations):
        advice = "" if table.is_category(name) else f". If it is a measurement, give {flag('--numeric', [name])}"
        raise InputError(
            f"{table.title}: the column {shown(name)} looks like a row's ID, since hardly any two rows share a value. "
            f"No row can then be compared with a like one, so it is no covariate{advice}"
        )
    if table.is_category(name) and (count := len(table.column(name).cells)) > MAX_CATEGORIES:
        raise InputError(
            f"{table.title}: the category {shown(name)} has {count:,} levels; the limit is {MAX_CATEGORIES:,}"
        )


def maybe_codes(table: Dataset, numbers: list[str]) -> list[str]:
    """Of the columns that were taken as numbers, those that could as well hold codes."""
    undeclared = [name for name in numbers if not table.is_declared(name)]
    return [name for name in undeclared if table.is_whole(name) and len(table.some_levels(name)) > 2]


def note_numbers(table: Dataset, names: list[str]) -> None:
    if guessed := maybe_codes(table, names):
        table.notes.append(
            f"these columns of whole numbers are taken as numbers: {listed(guessed, None)}. "
            "If one holds codes, name it with --categorical"
        )


def level_for_no(levels: Iterable[str]) -> str | None:
    """The one whose words say that nothing was given, if just one does."""
    found = list(filter(SAYS_NO.fullmatch, levels))
    return found[0] if len(found) == 1 else None
