"""Amounts, sets and tables as text."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

from mcid.graphs.errors import listed, plural, shown
from mcid.models.amounts import Cost, plain


def amount(value: Cost | None) -> str:
    return "-" if value is None else f"{plain(value):.15g}"


def money(value: Cost) -> str:
    return f"{plain(value):,.15g}" if value < 1 else f"{round(float(value), 2):,.15g}"


def sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def joined(names: Iterable[Hashable]) -> str:
    """A, B and C."""
    *others, last = list(map(shown, names)) or ["nothing"]
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def braced(names: Iterable[Hashable]) -> str:
    return f"{{{listed(names, None)}}}"


def assigned(values: Mapping[str, str]) -> str:
    return ", ".join(f"{shown(name)}={shown(value)}" for name, value in values.items())


def table(rows: Sequence[Sequence[str]], text_columns: int) -> list[str]:
    """Aligned columns: the first few to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        return cell.ljust(widths[column]) if column < text_columns else cell.rjust(widths[column])

    return ["  ".join(padded(column, cell) for column, cell in enumerate(row)).rstrip() for row in rows]
