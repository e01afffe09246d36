"""networkx graphs, and through them GML."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

from mcid.graphs.errors import InputError, located, shown
from mcid.instances.files import MAX_NESTING
from mcid.instances.formats.builder import Builder, edge_mark
from mcid.models.diagram import Diagram
from mcid.models.fields import as_name

GML_START = re.compile(r'(?:\s*+(?:#[^\n]*+|\w++[ \t]++(?:"[^"]*+"|[0-9.]++)))*+\s*+(?i:graph)\s*+\[')


def from_networkx(graph: Any, bidirected: Any = None) -> Diagram:
    """`bidirected` is a second graph, or pairs of nodes."""
    builder = Builder()
    labels: dict[str, Hashable] = {}

    def name_of(node: Hashable) -> str:
        name = as_name(node)
        if labels.setdefault(name, node) != node:
            raise InputError(f"two different variables are both written {shown(name)}")
        return name

    _add_graph(builder, graph, name_of)
    pairs: Iterable[Any] = () if bidirected is None else bidirected
    if hasattr(bidirected, "edges"):
        pairs = bidirected.edges()
        for node in bidirected:
            builder.add_node(name_of(node))
    for pair in pairs:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"bidirected: {pair!r} is not a pair of nodes")
        builder.add_edges([name_of(pair[0])], "<->", [name_of(pair[1])])
    diagram = builder.finish()
    diagram.labels = {name: node for name, node in labels.items() if not isinstance(node, str)}
    return diagram


def _add_graph(builder: Builder, graph: Any, name_of: Any) -> None:
    for node, attributes in graph.nodes(data=True):
        builder.add_node(name_of(node), {k: v for k, v in attributes.items() if v is not None}, y_up=True)
    written = "->" if graph.is_directed() else "--"
    for u, v, attributes in graph.edges(data=True):
        with located(f"the edge from {shown(name_of(u))} to {shown(name_of(v))}"):
            mark = edge_mark({k: v for k, v in attributes.items() if v is not None}, written)
        builder.add_edges([name_of(u)], mark, [name_of(v)])


def read_gml(text: str) -> Diagram:
    import networkx as nx

    depth = 0
    for bracket in re.finditer(r'"[^"]*+"|[\[\]]', text):
        depth += {"[": 1, "]": -1}.get(bracket[0], 0)
        if depth > MAX_NESTING:
            raise InputError(f"lists are nested more than {MAX_NESTING} deep, the limit")
    # A pair may have an edge of each kind, which networkx allows only in a multigraph.
    start = GML_START.match(text)
    if start and not re.search(r"\bmultigraph\s", text):
        text = f"{text[: start.end()]} multigraph 1 {text[start.end() :]}"
    try:
        graph = nx.parse_gml(text.split("\n"), label=None)
    except Exception as error:  # besides its own error, networkx lets TypeError and others through
        raise InputError(f"broken GML: {error}".replace(" at (", " at (line, column) = (")) from None
    if not graph.is_directed() and graph.number_of_edges():
        raise InputError("the graph is undirected; if its edges run from source to target, add 'directed 1'")
    names = {
        node: as_name(str(data.get("label", data.get("name", node))).strip()) for node, data in graph.nodes.items()
    }
    builder = Builder()
    seen: set[str] = set()
    for name in names.values():
        if name in seen:
            raise InputError(f"two nodes are both named {shown(name)}")
        seen.add(name)
    _add_graph(builder, graph, names.__getitem__)
    return builder.finish()
