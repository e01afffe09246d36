"""A graph as a table: an edge list, unless it is an adjacency matrix."""

from collections import Counter
from typing import NamedTuple

from mcid.graphs.errors import InputError, excerpt
from mcid.instances.files import UNCOMPUTED
from mcid.instances.formats.parsing import matrix
from mcid.instances.formats.parsing.attributes import key_word, looks_like_name
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.formats.parsing.edge_marks import ARROWS, CIRCLES, UNDIRECTED
from mcid.instances.numerals import looks_numeric
from mcid.instances.tables import Row, Table, folded, text_table
from mcid.models.diagram import Diagram

END_WORDS = (
    ("from", "to"), ("source", "target"), ("source", "destination"), ("source", "sink"), ("src", "dst"),
    ("src", "dest"), ("parent", "child"), ("cause", "effect"), ("tail", "head"), ("start", "end"),
    ("origin", "destination"), ("node1", "node2"), ("var1", "var2"), ("variable1", "variable2"), ("von", "nach"),
    ("quelle", "ziel"), ("ursache", "wirkung"), ("origen", "destino"), ("source", "cible"),
)  # fmt: skip
# These also occur as variables' names, so they head the columns only if no later row uses them.
DOUBTFUL_END_WORDS = (("v1", "v2"), ("v", "w"), ("u", "v"), ("name", "to"))
TYPE_WORDS = ("type", "edgetype", "kind", "edge", "arrow", "e", "mark", "direction", "typ")
_MARKS = frozenset((*ARROWS, *UNDIRECTED, *CIRCLES)) - {"both", "-", "confounded"}


class Columns(NamedTuple):
    tail: int
    head: int
    mark: int | None = None
    others: tuple[tuple[int, str], ...] = ()  # each with its heading: the edge's attributes


def matches(text: str, suffix: str) -> bool:
    """Any text may be a table, so this format is asked last."""
    return True


def read(text: str) -> Diagram:
    return read_rows(text_table(text))


def read_rows(table: Table) -> Diagram:
    rows = [row for row in table.rows if not (row.cells[0].startswith("#") and len(row.cells) == 1)]
    builder = Builder()
    titles = 0
    while titles < len(rows) and len(rows[titles].cells) == 1:
        titles += 1
    if titles == len(rows):
        raise InputError("no graph was found. Write edges as X -> Y and X <-> Y, or give a table with from and to")
    for i, row in enumerate(rows[:20]):
        if square := matrix.find(builder, rows[i:]):
            matrix.read(builder, square)
            break
        if columns := _headed(builder, row, rows[i + 1 :]):
            _read_edges(builder, rows[i + 1 :], columns)
            break
        if i >= titles and any(cell in other.cells for cell in row.cells if cell for other in rows[i + 1 : i + 200]):
            _read_edges(builder, rows[titles:], _unheaded(builder, rows[titles:]))
            i = titles
            break
    else:
        _read_edges(builder, rows[titles:], _unheaded(builder, rows[titles:]))
        i = titles
    for row in rows[:i]:
        builder.remark("taken for a title:", " ".join(row.cells))
    return builder.finish()


def _key(cell: str) -> str:
    words = folded(cell).split()
    meaningful = [word for word in words if word not in ("node", "variable", "id", "name", "var")]
    return "".join(meaningful if meaningful and not meaningful[0].isdigit() else words)


def _headed(builder: Builder, header: Row, body: list[Row]) -> Columns | None:
    keys = [_key(cell) for cell in header.cells]
    ends = next((pair for pair in END_WORDS if set(pair) <= set(keys)), None)
    doubtful = next((pair for pair in DOUBTFUL_END_WORDS if set(pair) <= set(keys)), None)
    if doubtful and not ends and not any(cell in row.cells for cell in header.cells if cell for row in body):
        ends = doubtful if any(key in TYPE_WORDS or not key for key in keys) or doubtful == ("v1", "v2") else None
    if not ends:
        return None
    # R's write.table leaves out the heading of its row numbers.
    shift = int(bool(body) and all(len(row.cells) > len(keys) and row.cells[0].isdigit() for row in body))
    keys = [""] * shift + keys
    tail, head = map(keys.index, ends)
    others = [c for c in range(max([len(keys), *(len(row.cells) for row in body)])) if c not in (tail, head)]
    marked = [c for c in others if any(row.cell(c).casefold() in _MARKS for row in body)]
    titled = [c for c in others if c < len(keys) and keys[c] in TYPE_WORDS]
    mark = next(iter(marked or [c for c in titled if not all(looks_numeric(row.cell(c)) for row in body)]), None)
    headed = []
    for c in others:
        if c >= len(keys) and c != mark:
            row = next(row for row in body if len(row.cells) > c)
            raise InputError(f"line {row.line}: {excerpt(row.cells)} has more cells than the header")
        if c != mark and keys[c]:
            headed.append((c, header.cells[c - shift]))
            if key_word(headed[-1][1]) not in ("bidirected", "confounded", "description", "dir"):
                builder.remark("these columns are not used:", header.cells[c - shift])
    return Columns(tail, head, mark, tuple(headed))


def _unheaded(builder: Builder, rows: list[Row]) -> Columns:
    for row in rows:
        for cell in row.cells:
            if cell not in _MARKS and not looks_like_name(cell):
                raise InputError(
                    f"line {row.line}: no graph was found: {excerpt(cell)} does not look like a variable's name. "
                    "If this is a list of edges, head it with from and to"
                )
    width = max(len(row.cells) for row in rows)
    marked = [c for c in range(width) if any(row.cell(c).casefold() in _MARKS for row in rows)]
    if width != 2 + len(marked) or len(marked) > 1:
        row = next(row for row in rows if len(row.cells) == width)
        raise InputError(
            f"line {row.line}: cannot tell which cells of {excerpt(row.cells)} are an edge's ends. "
            "Head an edge list with from and to, or a matrix with the variables' names"
        )
    tail, head = (c for c in range(width) if c not in marked)
    uses = Counter(cell for row in rows for cell in row.cells)
    if len(rows) > 1 and uses[rows[0].cell(tail)] == uses[rows[0].cell(head)] == 1:
        builder.remark("the first row is read as an edge (a header would be from, to):", " ".join(rows[0].cells))
    return Columns(tail, head, next(iter(marked), None))


def _read_edges(builder: Builder, rows: list[Row], columns: Columns) -> None:
    for row in rows:
        tail, head = row.cell(columns.tail), row.cell(columns.head)
        try:
            if not (tail and head):
                raise InputError(f"{excerpt(row.cells)} is not an edge: one of its ends is empty")
            mark = "->" if columns.mark is None else row.cell(columns.mark).casefold()
            if UNCOMPUTED in (tail, head, mark):
                raise InputError("a cell holds a formula with no stored value; open the workbook and save it again")
            if not mark:
                builder.remark("the type is empty, so these are read as directed:", (tail, head))
            builder.add_edges([tail], mark or "->", [head], {heading: row.cell(c) for c, heading in columns.others})
        except InputError as error:
            raise InputError(f"line {row.line}: {error}") from None
