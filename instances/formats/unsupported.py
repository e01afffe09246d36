"""Notations that we know and do not read. Each is refused by name, with what to do."""

import re

from mcid.graphs.errors import InputError, line_at
from mcid.instances.files import HEAD
from mcid.instances.formats.parsing.tokens import has_header
from mcid.models.diagram import Diagram

_NO_NAMES = (
    "this matrix has no names for its variables; save it as CSV with the names in its first row and first column"
)
IGRAPH_CALLS = r"graph_from_\w++|graph\.(?:formula|edgelist|data\.frame)|make_graph|set[._]edge[._]attr\w*+"
USE_GRAPHML = (
    'these are calls to igraph, and code is not run; save the graph with write_graph(g, "g.graphml", "graphml") '
    "and give that file"
)
_SIGNS = {
    r"\\begin\{tikz(?:picture|cd)\}|\\tikz\b|\\(?:draw|path|node)\s*+[\[(]": (
        "this is TikZ, which says how a picture looks and not what it means; write the edges as X -> Y and X <-> Y"
    ),
    rf"\b(?:{IGRAPH_CALLS})\s*+\(": USE_GRAPHML,
    r"->[ \t]*+[\w.]++[ \t]*+:[ \t]*+[\w.]++[ \t]*+=": (
        "this is a context-specific edge of dosearch, which an ADMG cannot hold. Remove the part from the colon on: "
        "a design is then still valid, but perhaps not the cheapest"
    ),
    r"\A\s*+(?:[\w.]++\s*+(?:<-|=)\s*+)?(?:(?:np\.|numpy\.)?array\(|matrix\(|rbind\()?\s*+\[\s*+\[\s*+-?[0-9]"
    r"|\A\s*+\[,1\]|\A[^\n~]{0,100}\b(?:matrix|rbind)\(\s*+c\(": _NO_NAMES,
}


def refusal(text: str) -> str | None:
    head = text[:HEAD]
    for sign, advice in _SIGNS.items():
        if found := re.search(sign, head):
            return f"{line_at(text, found.start())}: {advice}"
    if re.fullmatch(r"[-0-9.,;\s]++", head):
        rows = [re.split(r"[,;\s]+", line.strip()) for line in text.split("\n") if line.strip()]
        # Two columns of numbers may be an edge list.
        if len(rows) == len(rows[0]) and (len(rows) > 2 or ["0", "0"] in rows):
            return _NO_NAMES
    return None


def matches(text: str, suffix: str) -> bool:
    return not has_header(text) and refusal(text) is not None


def read(text: str) -> Diagram:
    raise InputError(refusal(text))
