"""What a whole column means, by the user's word, then the file's, and then its cells."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from mcid.data.columns import FEW_LEVELS, Column, canonical_level, is_missing, is_whole
from mcid.data.dates import Dates, are_mostly_dates, read_dates
from mcid.data.frames import Frame
from mcid.graphs.arrays import Array

SAMPLED_CELLS = 200
COMPACT_DATES = (1800_01_01, 2099_12_31)  # as numbers


class Meaning:
    """Every part of a table shares it, so all must be declared before the column is read."""

    def __init__(self, frame: Frame, place: int) -> None:
        self._frame, self._place = frame, place
        self.labels = frame.labels.get(place, {})
        self.order = frame.categories.get(place, ())
        self.remark = frame.remarks.get(place)
        self.declared_category: bool | None = None  # by the user; False for a number
        self.is_measured = False  # whether it is an outcome or a dose
        self._no_answers: set[str] = set()

    def declare(self, category: bool | None = None, no_answers: Iterable[str] = ()) -> None:
        if category is not None:
            self.declared_category = category
        self._no_answers.update(map(canonical_level, no_answers))
        for known in ("column", "held_as_numbers", "dates", "_is_mostly_labelled"):
            vars(self).pop(known, None)

    def _spellings(self, cell: str) -> set[str]:
        level = canonical_level(cell)
        return {level, canonical_level(self.labels.get(level, level))}

    def absent_no_answers(self) -> list[str]:
        return sorted(self._no_answers.difference(*map(self._spellings, self.column.cells)))

    @cached_property
    def column(self) -> Column:
        column = self._frame.column(self._place)
        is_category = self.declared_category
        if is_category is None:
            is_category = self._place in self._frame.categories
        # A typed column has a mark of its own for no value, so a category that is called NA is a level.
        is_literal = is_category and self._place in self._frame.typed
        gaps = {""} if is_literal else set(filter(is_missing, column.cells))
        if self._no_answers:
            gaps.update(cell for cell in column.cells if not self._no_answers.isdisjoint(self._spellings(cell)))
        return column._replace(gaps=frozenset(gaps))

    def present(self) -> list[str]:
        return [cell for cell in self.column.cells if cell not in self.column.gaps]

    @cached_property
    def held_as_numbers(self) -> Array | None:
        """The values, where the text of the cells can be spared."""
        values = None if self.labels else self._frame.numbers(self._place)
        if values is None:
            return None
        for level in self._no_answers:
            with suppress(ValueError):
                values = np.where(values == float(level), np.nan, values)
        return values

    @cached_property
    def dates(self) -> Dates | None:
        """For each of the column's cells, if it holds dates, times or durations."""
        if (numbers := self.held_as_numbers) is not None:
            least, most = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
            if not COMPACT_DATES[0] <= least <= most <= COMPACT_DATES[1]:
                return None
        present = self.present()
        sample = present[:: 1 + len(present) // SAMPLED_CELLS]
        if not are_mostly_dates(sample):
            return None
        found = read_dates(["" if cell in self.column.gaps else cell for cell in self.column.cells])
        readable = np.count_nonzero(~np.isnan(found.values))
        if all(is_whole(canonical_level(cell)) for cell in sample):
            # 20210304 is a number too, and only many valid dates without one exception show that it is none.
            return found if FEW_LEVELS < readable == len(present) and self.declared_category is None else None
        return found if 2 * readable > len(present) else None

    @cached_property
    def _is_mostly_labelled(self) -> bool:
        """A few labels only mark special numbers."""
        levels = set(map(canonical_level, self.present())) if self.labels else set()
        return 2 * len(levels & self.labels.keys()) > len(levels)

    @property
    def is_only_nominal(self) -> bool:
        """Whether nothing makes it a category but SPSS's "nominal", which is the default whatever a column holds."""
        return self._stated() is None and self.is_category is True

    def _stated(self) -> bool | None:
        if self.declared_category is not None:
            return self.declared_category
        return True if self._place in self._frame.categories or self._is_mostly_labelled else None

    @property
    def is_category(self) -> bool | None:
        """None where neither the user nor the file says."""
        if (stated := self._stated()) is not None or self._place not in self._frame.nominal:
            return stated
        present = self.present()
        could_be_codes = not self.is_measured and 2 * len(present) <= self._frame.length and self.dates is None
        is_coded = len(present) <= FEW_LEVELS or could_be_codes
        return True if is_coded and all(is_whole(canonical_level(cell)) for cell in present) else None
