"""Single edges as users write them, with or without a coefficient."""

import math
import numbers
import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt, located, shown
from mcid.models.fields import as_list, as_name

CAUSE, CONFOUNDER = "->", "<->"
_MARK = re.compile("<->|->|<-")


class Arrow(NamedTuple):
    tail: str
    mark: str
    head: str

    @classmethod
    def of(cls, left: str, mark: str, right: str) -> "Arrow":
        """In the one spelling that compares equal."""
        if mark == CONFOUNDER:
            return cls(min(left, right), mark, max(left, right))
        return cls(right, CAUSE, left) if mark == "<-" else cls(left, CAUSE, right)

    def __str__(self) -> str:
        return f"{shown(self.tail)} {self.mark} {shown(self.head)}"


def read_arrow(entry: object, known: Collection[str] = ()) -> Arrow:
    """From "A -> B" or ["A", "->", "B"]. A name may hold an arrow itself, so the known names say where to cut."""
    if isinstance(entry, str):
        cuts = [(entry[: mark.start()], mark[0], entry[mark.end() :]) for mark in _MARK.finditer(entry)]
        readings = [[_bare(left, known), mark, _bare(right, known)] for left, mark, right in cuts]
        pieces = next((each for each in readings if each[0] in known and each[2] in known), None)
        pieces = pieces or (readings[0] if len(readings) == 1 else [])
    else:
        pieces = as_list(entry)
    if len(pieces) != 3 or pieces[1] not in (CAUSE, CONFOUNDER, "<-"):
        raise InputError(f"expected one edge, as in A -> B or A <-> B, not {excerpt(entry)}")
    return Arrow.of(as_name(pieces[0]), pieces[1], as_name(pieces[2]))


def _bare(text: str, known: Collection[str]) -> str:
    spellings = (text, text.strip(), text.strip()[1:-1] if text.strip()[:1] in ('"', "'") else text.strip())
    return next((each for each in spellings if each in known), text.strip())


def read_number(value: object) -> float:
    """Finite, and of either sign."""
    try:
        if isinstance(value, str | numbers.Real | Decimal) and not isinstance(value, bool):
            number = float(value)
            if math.isfinite(number):
                return number
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{excerpt(value)} is not a finite number")


def read_coefficients(value: object, known: Collection[str]) -> dict[Arrow, float]:
    """From entries such as ["X", "->", "Y", 0.3] or "X -> Y=0.3", or from a mapping of edges to numbers."""
    found: dict[Arrow, float] = {}
    for edge, number in value.items() if isinstance(value, Mapping) else map(_split, as_list(value)):
        arrow = read_arrow(edge, known)
        with located(str(arrow)):
            if found.setdefault(arrow, read_number(number)) != read_number(number):
                raise InputError("two different values are given")
    return found


def _split(entry: object) -> tuple[object, object]:
    pieces = entry.rsplit("=", 1) if isinstance(entry, str) else as_list(entry)
    if len(pieces) not in (2, 4):
        raise InputError(f'expected ["X", "->", "Y", 0.3] or "X -> Y=0.3", not {excerpt(entry)}')
    return pieces[0] if len(pieces) == 2 else pieces[:3], pieces[-1]
