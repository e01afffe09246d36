"""A column of data, and what its cells mean: levels, numbers and missing values."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array

MISSING = frozenset({
    "", ".", "NA", "N/A", "n/a", "NaN", "nan", "NaT", "NULL", "<NA>", "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?",
    "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!", "#NV", "#WERT!", "#ZAHL!", "#BEZUG!", "#VALEUR!", "#N/D",
})  # fmt: skip
FEW_LEVELS = 10  # a column of numbers with no more is taken as categories
_MIDNIGHT = re.compile(r"(?<=^\d{4}-\d\d-\d\d)[T ]00:00:00(\.0+)?$")
_NUMBER = re.compile(r"[-+−]?(?:[0-9]+[.,][0-9]*|[.,][0-9]+|[0-9]+(?=[eE]))(?:[eE][-+]?[0-9]{1,2})?")


class Column(NamedTuple):
    cells: list[str]  # the different texts
    codes: Array  # for each row, its place in `cells`
    gaps: frozenset[str] = frozenset()  # the cells that stand for no value

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Column":
        places: dict[str, int] = {}
        codes = np.fromiter((places.setdefault(text, len(places)) for text in texts), np.int64)
        return cls(list(places), codes)

    def only(self, rows: Array) -> "Column":
        codes = self.codes[rows]
        present = np.bincount(codes, minlength=len(self.cells)) > 0
        cells = [cell for cell, kept in zip(self.cells, present.tolist(), strict=True) if kept]
        return Column(cells, (np.cumsum(present) - 1)[codes], self.gaps)

    def missing(self) -> Array:
        lacking: Array = np.array([cell in self.gaps for cell in self.cells], bool)[self.codes]
        return lacking


class Levels(NamedTuple):
    names: list[str]
    codes: Array  # for each row, its place in `names`; -1 where it has no value
    written: Mapping[str, str]  # by name: the number behind a label, or the name itself
    ranks: Mapping[str, int]  # by name, where the file declares an order


def is_missing(cell: str) -> bool:
    return cell in MISSING or cell.startswith("Err:5")


def canonical_level(cell: str) -> str:
    """1.0 and 1 are one level, as are 0,5 and 5E-01, a date and its midnight, and the two spellings of an accent."""
    if len(cell) < 60 and _NUMBER.fullmatch(cell):
        text = f"{Decimal(cell.replace(',', '.').replace('−', '-')):f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
        return "0" if text == "-0" else text
    return unicodedata.normalize("NFC", _MIDNIGHT.sub("", cell))


def is_whole(level: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+", level))


def level_order(level: str) -> tuple[float, str]:
    return (float(level) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", level) else math.inf, level)
