"""An answer as a list of blocks, which print as text or as HTML. A string is a paragraph, and GAP ends a section."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

GAP = ""


class Items(NamedTuple):
    title: str
    items: Sequence[str]
    marker: str = "-"  # or "1." for numbers, or nothing for plain lines
    start: int = 1


class Table(NamedTuple):
    rows: Sequence[Sequence[str]]  # the headings first
    text_columns: int  # which stand to the left; the others are numbers


class Code(NamedTuple):
    lines: Sequence[str]
    title: str = ""


class Note(NamedTuple):
    sentence: str  # without its full stop
    label: str = "Note"


class Hint(NamedTuple):
    """What to do next at the command line."""

    words: str
    command: str = ""


Block = str | Items | Table | Code | Note | Hint


def as_text(blocks: Iterable[Block]) -> str:
    return "\n".join(line for block in blocks for line in _lines(block))


def _lines(block: Block) -> Iterable[str]:
    match block:
        case Items(title, items, marker, start):
            marks = (f"{number}." if marker == "1." else marker for number in range(start, start + len(items)))
            return [title, *(f"  {mark}{' ' if mark else ''}{item}" for mark, item in zip(marks, items, strict=True))]
        case Table():
            return _aligned(block)
        case Code(lines, title):
            return [title, *(f"  {line}" for line in lines)] if title else lines
        case Note(sentence, label):
            return [f"{label}: {sentence}."]
        case Hint(words, command):
            return [f"Next: {words}", f"  {command}"] if command else [f"Next: {words}."]
    return [block]


def _aligned(table: Table) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*table.rows, strict=True)]
    pads = [str.ljust if column < table.text_columns else str.rjust for column in range(len(widths))]
    for row in table.rows:
        yield "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()


def as_html(blocks: Iterable[Block]) -> list[str]:
    """A piece for each section. This is the one place where an answer's text is escaped."""
    sections = (list(section) for is_gap, section in groupby(blocks, lambda block: block == GAP) if not is_gap)
    return ["".join(map(_html, section)) for section in sections]


def _html(block: Block) -> str:
    match block:
        case Items(title, items, "-"):
            return _tag("p", title) + f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"
        case Table([headings, *rows]):
            cells = [[_tag("th", cell) for cell in headings], *([_tag("td", cell) for cell in row] for row in rows)]
            return f"<table>{''.join('<tr>' + ''.join(row) + '</tr>' for row in cells)}</table>"
        case Code() | Hint():
            return _tag("p", as_text([block]), "formula")
    return _tag("p", as_text([block]), "note" if isinstance(block, Note) else "")


def _tag(name: str, text: str, kind: str = "") -> str:
    from html import escape

    opening = f'{name} class="{kind}"' if kind else name
    return f"<{opening}>{escape(text)}</{name}>"
