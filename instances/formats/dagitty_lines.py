"""dagitty's old format: a line for each node, a blank line, then adjacency lists or a 0/1 matrix."""

import re
from urllib.parse import unquote

from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.formats.parsing.builder import Builder
from mcid.models.diagram import Diagram

_NODE = re.compile(r"([^\s<>{}\[\],;]+)[ \t]+([1EOAUS]+)(?:[ \t]+@(\S+))?")
_FLAGS = {"E": "exposure", "O": "outcome", "A": "adjusted", "U": "latent", "S": "selected"}


def matches(text: str, suffix: str) -> bool:
    nodes, blank, _ = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text[:20_000]).strip().partition("\n\n")
    lines = nodes.splitlines()[:50]
    return bool(lines) and bool(blank or "@" in nodes) and all(map(_NODE.fullmatch, lines))


def read(text: str) -> Diagram:
    builder = Builder(dagitty=True, y_up=False)
    rows: list[tuple[int, list[str]]] = []
    in_nodes = True
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line:
            in_nodes = in_nodes and not builder.nodes
        elif not in_nodes:
            rows.append((number, [unquote(word) for word in line.split() if not word.startswith("@")]))
        else:
            with located(f"line {number}"):
                _add_node(builder, line)
    names = list(builder.nodes)
    if rows and all(word in ("0", "1") for _, words in rows for word in words) and not {"0", "1"} <= set(names):
        if len(rows) != len(names) or any(len(words) != len(names) for _, words in rows):
            raise InputError(f"line {rows[0][0]}: the matrix must be {len(names)} by {len(names)}, one row a node")
        edges = [
            (u, v) for u, (_, row) in zip(names, rows, strict=True) for v, x in zip(names, row, strict=True) if x == "1"
        ]
        both_ways = set()
    else:
        for number, words in rows:
            with located(f"line {number}"):
                builder.require_nodes(words)
        edges = [(words[0], child) for _, words in rows for child in words[1:]]
        both_ways = set(edges) & {edge[::-1] for edge in edges}
    for u, v in edges:
        builder.add_edges([u], "<->" if (u, v) in both_ways else "->", [v])
    return builder.finish()


def _add_node(builder: Builder, line: str) -> None:
    match = _NODE.fullmatch(line)
    if not match:
        raise InputError(f"expected a node, as in 'X E @0,1', or a blank line before the edges, not {excerpt(line)}")
    name, flags, position = match.groups()
    marks = dict.fromkeys(_FLAGS[flag] for flag in flags if flag != "1")
    builder.add_node(unquote(name), marks | ({"pos": position} if position else {}))
