"""Adjacency matrices, in which the row causes the column."""

from mcid.graphs.errors import InputError, excerpt, listed, located, shown
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.numerals import looks_numeric
from mcid.instances.tables import Row

_WORDS = {"": 0, ".": 0, "0": 0, "1": 1, "false": 0, "true": 1}


def _entry(cell: str) -> float | None:
    if cell.casefold() in _WORDS:
        return _WORDS[cell.casefold()]
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def find(builder: Builder, rows: list[Row]) -> list[Row] | None:
    """The matrix in these rows, with the rows' names first and without other columns; None if there is none."""
    if _is_square(rows):
        return rows
    header, body = rows[0], rows[1:]
    if not 2 <= len(body) < len(header.cells):
        return None
    columns = range(max(len(row.cells) for row in rows))
    numeric = [c for c in columns if all(_entry(row.cell(c)) is not None for row in body)]
    titles = set(header.cells) - {""}
    labels = [c for c in columns if c not in numeric and all(row.cell(c) in titles for row in body)][:1]
    names = {row.cell(c) for c in labels for row in body}
    kept = [c for c in columns if header.cell(c) in names and c not in labels] if labels else numeric
    square = [Row(row.line, [row.cell(c) for c in labels + kept]) for row in rows]
    if len(kept) != len(body) or not _is_square(square):
        return None
    for c in set(columns).difference(labels, kept):
        cells = [row.cell(c) for row in body]
        if header.cell(c) and any(cells) and all(_entry(cell) in (0, 1) for cell in cells) and cells != ["0", "1"]:
            raise InputError(f"line {header.line}: the matrix has a column for {shown(header.cell(c))}, but no row")
        builder.remark("these columns are not used:", header.cell(c) or f"column {c + 1}")
    return square


def _is_square(rows: list[Row]) -> bool:
    """A header of names over as many rows, which begin with the same names or hold only numbers."""
    header, body = rows[0], rows[1:]
    if len(body) < 2 or len(header.cells) not in (len(body), len(body) + 1):
        return False
    names = header.cells[-len(body) :]
    numbers = [_entry(cell) is not None for row in body[:50] for cell in row.cells[1:]]
    if set(names) == {row.cells[0] for row in body}:
        return 2 * sum(numbers) >= len(numbers)
    return all(numbers) and not any(map(looks_numeric, names))


def read(builder: Builder, rows: list[Row]) -> None:
    header, body = rows[0], rows[1:]
    with located(f"line {header.line}"):
        names, tails, labelled = _names(header, body)
    has_zeros = any(cell and _entry(cell) == 0 for row in body for cell in row.cells[labelled:])
    edges: set[tuple[str, str]] = set()
    for name in names:
        builder.add_node(name)
    for tail, row in zip(tails, body, strict=True):
        with located(f"line {row.line}"):
            if len(row.cells) > len(names) + labelled:
                raise InputError("the row has more cells than the header")
            for column, head in enumerate(names, labelled):
                cell = row.cell(column)
                entry = _entry(cell)
                if entry not in (0, 1) or (has_zeros and not cell and tail != head):
                    raise InputError(
                        f"the entry for {shown(tail)} and {shown(head)} is {excerpt(cell)}. "
                        "Tools give other codes different meanings, so only 0 and 1 are read"
                    )
                if entry and (head, tail) in edges:
                    raise InputError(
                        f"{shown(tail)} and {shown(head)} point at each other, which may be a cycle, an undirected "
                        "edge or a bidirected one; an edge list with a type column can say which"
                    )
                if entry:
                    edges.add((tail, head))
                    builder.add_edges([tail], "->", [head])
    builder.diagram.notes.append("the matrix is read as: the row causes the column")


def _names(header: Row, body: list[Row]) -> tuple[list[str], list[str], bool]:
    """The columns' names, the rows', and whether each row begins with a label."""
    names, labels = header.cells[-len(body) :], [row.cells[0] for row in body]
    if len(set(names)) < len(names) or not all(names):
        raise InputError(f"expected {len(body)} different names, one for each row of the matrix")
    wider = any(len(row.cells) > len(body) for row in (header, *body))
    labelled = wider or any(_entry(label) is None for label in labels)
    if labelled and set(labels) == set(names):
        return names, labels, True
    if not labelled or labels in ([str(first + i) for i in range(len(body))] for first in (0, 1)):
        return names, names, labelled
    if [label.casefold() for label in labels] == [name.casefold() for name in names]:
        return labels, labels, True
    raise InputError(f"the matrix's rows and columns differ in the names {listed(sorted(set(labels) ^ set(names)))}")
