"""Costs from a table: one column of names and one of amounts, however it is headed."""

import re
from collections.abc import Collection

from mcid.graphs.admg import unknown_name
from mcid.graphs.errors import InputError, excerpt, listed, located, shown
from mcid.instances.files import PathLike, read_bytes, source_name
from mcid.instances.numerals import Numerals, looks_numeric
from mcid.instances.tables import Row, folded, table_from
from mcid.models.amounts import Cost
from mcid.models.fields import Spellings

COST_WORDS = re.compile(
    r"cost|price|kost|preis|cout|prix|precio|custo|prezzo|prijs|koszt|cena|стоим|цена|费用|成本|費用"
)


def read_costs(
    path: PathLike, known: Collection[str], notes: list[str], encoding: str | None, key: str = "costs"
) -> dict[str, dict[str, Cost]]:
    """The amounts by the instance's key: `key` for the main column, and the prices that a cost table may have too."""
    with located(source_name(path)):
        table, names = table_from(read_bytes(path), known, notes, encoding, other_text_matters=False), Spellings(known)
        rows = [row for row in table.rows if not row.cells[0].startswith("#") or names.find(row.cells[0])]
        header, body = _split_header(_upright(rows, names), names)
        if not body:
            raise InputError("no row holds a variable of the graph and its cost")
        name_column = _name_column(header, body, names)
        numeric = [c for c in range(len(header.cells) if header else 0) if any(looks_numeric(r.cell(c)) for r in body)]
        numeric = [c for c in numeric if c != name_column]
        priced = [c for c in numeric if header and "measur" in folded(header.cell(c))]
        if len(priced) > 1:
            raise InputError("two columns are headed with the word measure; keep one")
        if priced and key == "measure_costs":
            columns = {key: priced[0]}
            if len(numeric) > 1:
                notes.append(f"only the column of prices is read from {source_name(path)}")
        elif priced and len(numeric) > 1:
            columns = {key: _cost_column(header, body, [name_column, *priced]), "measure_costs": priced[0]}
        else:
            columns = {key: _cost_column(header, body, [name_column])}
            if priced:
                notes.append("the one column of amounts is read as costs; --measure-costs takes prices")
        filled = dict.fromkeys(columns, body)
        if priced and len(numeric) > 1:  # with both kinds, a variable may have just one
            filled = {
                kind: [r for r in body if _variable(r, name_column, names) and r.cell(c)] for kind, c in columns.items()
            }
        return {kind: _amounts(filled[kind], name_column, c, names, table.delimiter) for kind, c in columns.items()}


def _variable(row: Row, column: int, names: Spellings) -> str:
    with located(f"line {row.line}"):
        if (name := names.find(cell := row.cell(column))) is None:
            raise unknown_name(cell, names.names) if cell else InputError("a cost has no variable's name")
    return name


def _amounts(body: list[Row], name_column: int, column: int, names: Spellings, delimiter: str) -> dict[str, Cost]:
    numerals = Numerals((row.cell(column) for row in body), delimiter)
    costs: dict[str, Cost] = {}
    lines: dict[str, int] = {}
    for row in body:
        name = _variable(row, name_column, names)
        with located(f"line {row.line}"):
            with located(shown(name)):
                if not row.cell(column):
                    raise InputError("the cost is empty; write a number, or inf if that is impossible")
                cost = numerals.read(row.cell(column))
            if costs.setdefault(name, cost) != cost:
                raise InputError(f"{shown(name)} has another cost on line {lines[name]}")
            lines[name] = row.line
    return costs


def _upright(rows: list[Row], names: Spellings) -> list[Row]:
    """Turn a table with the names across the top and one row of costs."""
    if len(rows) < 2 or any(names.find(cell) and not looks_numeric(cell) for cell in rows[-1].cells):
        return rows
    top, bottom = rows[-2:]
    if sum(bool(names.find(cell)) for cell in top.cells) < 2 or not all(map(looks_numeric, bottom.cells[1:])):
        return rows
    if any(names.find(cell) for row in rows[:-2] for cell in row.cells):
        return rows
    width = max(len(top.cells), len(bottom.cells))
    return [Row(bottom.line, [top.cell(c), bottom.cell(c)]) for c in range(not top.cells[0], width)]


def _split_header(rows: list[Row], names: Spellings) -> tuple[Row | None, list[Row]]:
    """The header is a row of words above the first cost. Whatever stands above it is a title."""
    wordy = []
    for i, row in enumerate(rows):
        named = [cell for cell in row.cells if names.find(cell) and not looks_numeric(cell)]
        if not any(map(looks_numeric, row.cells)) and all(map(_says_cost, named)):
            wordy.append(i)
        elif named:
            break
    headings = [i for i in wordy if len(rows[i].cells) > 1]
    at = next((i for i in headings if any(map(_says_cost, rows[i].cells))), next(iter(headings), None))
    if at is None:
        titles = next((i for i in range(len(rows)) if i not in wordy), len(rows))
        return None, rows[titles:]
    header, body = rows[at], rows[at + 1 :]
    # R's write.table gives its row numbers no heading.
    if all(row.cells[0].isdigit() and len(row.cells) == len(header.cells) + 1 for row in body):
        numbered = not any(looks_numeric(row.cells[-1]) and looks_numeric(row.cells[-2]) for row in body)
        header = Row(header.line, ["", *header.cells] if numbered else header.cells)
    return header, body


def _name_column(header: Row | None, body: list[Row], names: Spellings) -> int:
    def likelihood(column: int) -> tuple[int, ...]:
        words = [cell for row in body[:1000] if (cell := row.cell(column)) and not looks_numeric(cell)]
        headed_as_cost = bool(header and _says_cost(header.cell(column)))
        row_numbers = bool(header and len(header.cells) > 2 and not header.cell(column))
        return sum(bool(names.find(word)) for word in words), not headed_as_cost, len(words), not row_numbers

    return max(range(max(len(row.cells) for row in body)), key=likelihood)


def _says_cost(cell: str) -> bool:
    return bool(COST_WORDS.search(folded(cell)))


def _cost_column(header: Row | None, body: list[Row], taken: list[int]) -> int:
    width = max(len(row.cells) for row in body)
    if header:
        for row in body:
            if any(map(looks_numeric, row.cells[len(header.cells) :])):
                raise InputError(
                    f"line {row.line}: {excerpt(row.cells)} has more cells than the header; "
                    "a number with a decimal comma needs quotes"
                )
        width = max(width, len(header.cells))
    others = [c for c in range(width) if c not in taken]
    numeric = [c for c in others if any(looks_numeric(row.cell(c)) for row in body)]
    titled = [c for c in others if header and _says_cost(header.cell(c))]
    if header and not header.cell(0) and len(numeric) > 1:
        numeric = [c for c in numeric if c]  # row numbers, as R and pandas write them
    for candidates in (titled, [c for c in titled if c in numeric], numeric, others or [1]):
        if len(candidates) == 1:
            return candidates[0]
    choices = [header.cell(c) if header else f"column {c + 1}" for c in numeric or others]
    raise InputError(
        f"line {(header or body[0]).line}: the costs could be in {listed(choices)}; head one column 'cost'"
    )
