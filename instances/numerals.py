"""Numbers in a table's column, whose decimal mark may be a point or a comma."""

import re
from collections.abc import Iterable

from mcid.graphs.errors import InputError, excerpt
from mcid.models.amounts import Cost, read_cost

CURRENCIES = "$€£¥₹"
_SPACED = re.compile(r"[0-9]{1,3}([ \xa0\u202f'’][0-9]{3})+([.,][0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?"),
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?"),
}
_DECIMAL = re.compile(r"[+-]?[0-9]*([.,])[0-9]+([eE][+-]?[0-9]+)?")
_OTHER = {",": ".", ".": ","}


def _bare(cell: str) -> str:
    text = cell.strip(CURRENCIES + " \xa0\u202f").replace("−", "-")
    return re.sub(r"[ \xa0\u202f'’]", "", text) if _SPACED.fullmatch(text) else text


def looks_numeric(cell: str) -> bool:
    text = _bare(cell)
    if re.fullmatch(r"[+-]?[0-9.,]*[0-9]\.?([eE][+-]?[0-9]+)?", text):
        return True
    try:
        read_cost(text)
    except InputError:
        return False
    return True


class Numerals:
    """Reads a column. A cell such as 1,234 is read only if the other cells, or the file's kind, settle its meaning."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self.decimal: set[str] = set()
        self.grouping: set[str] = set()
        cells = set(cells)
        if len(currencies := {sign for cell in cells for sign in CURRENCIES if sign in cell}) > 1:
            raise InputError(f"the amounts are in different currencies: {', '.join(sorted(currencies))}")
        for text in map(_bare, cells):
            if _EITHER.fullmatch(text):
                continue
            if match := _DECIMAL.fullmatch(text):
                self.decimal.add(match[1])
            for mark, pattern in _GROUPED.items():
                if pattern.fullmatch(text):
                    self.grouping.add(mark)
                    self.decimal.add(_OTHER[mark])
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        if not self.decimal and delimiter != ";":
            self.decimal.add(".")

    def read(self, cell: str) -> Cost:
        text = _bare(cell)
        if match := _EITHER.fullmatch(text):
            mark = match[1]
            if self.decimal == {mark}:
                return read_cost(text.replace(mark, "."))
            if self.grouping != {mark} or mark in self.decimal:
                whole, part = text.split(mark)
                raise InputError(
                    f"{excerpt(cell)} is ambiguous: write {whole}{part} for the thousands, "
                    f"or {whole}{mark}{part}0 for the decimal"
                )
        if _DECIMAL.fullmatch(text) and not match:
            return read_cost(text.replace(",", "."))
        for mark, pattern in _GROUPED.items():
            if pattern.fullmatch(text):
                return read_cost(text.replace(mark, "").replace(",", "."))
        return read_cost(text)
