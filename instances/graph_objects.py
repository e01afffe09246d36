"""Other libraries' graph objects. They are known by their attributes, so that none of the libraries is needed."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from mcid.graphs.errors import InputError, located, shown
from mcid.instances.formats.parsing.attributes import is_broken_line
from mcid.instances.formats.parsing.builder import Builder, many_graphs
from mcid.models.diagram import Diagram
from mcid.models.fields import as_name


class Reading:
    """A builder that takes a library's own nodes. Each is named by `names`, or else by its text."""

    def __init__(self, names: Mapping[Hashable, str] | None = None) -> None:
        self.builder = Builder()
        self.names = names or {}
        self.nodes: dict[str, Hashable] = {}

    def name(self, node: Hashable) -> str:
        name = self.names.get(node) or as_name(node)
        if self.nodes.setdefault(name, node) != node:
            said = "nodes are both named" if self.names else "different variables are both written"
            raise InputError(f"two {said} {shown(name)}")
        return name

    def node(self, node: Hashable, attributes: Mapping[str, Any] | None = None) -> None:
        name = self.name(node)
        self.builder.add_node(name, {key: value for key, value in (attributes or {}).items() if value is not None})
        drawn = (attributes or {}).get("graphics")
        if isinstance(drawn, Mapping) and is_broken_line(drawn.get("outlineStyle")):
            self.builder.marks.suspect(name)

    def edge(self, u: Hashable, mark: str, v: Hashable, attributes: Mapping[str, Any] | None = None) -> None:
        tail, head = self.name(u), self.name(v)
        flat: dict[str, Any] = {}
        for key, value in (attributes or {}).items():
            if isinstance(value, Mapping):  # GML's `graphics`, whose own type is the shape of the line
                flat |= {k: inner for k, inner in value.items() if (key, k) != ("graphics", "type")}
            elif value is not None:
                flat[key] = value
        with located(f"the edge from {shown(tail)} to {shown(head)}" if flat else ""):
            self.builder.add_edges([tail], mark, [head], flat)

    def edges(self, mark: str, pairs: Iterable[Any]) -> None:
        for u, v in pairs:
            self.edge(u, mark, v)


def add_networkx(reading: Reading, graph: Any) -> None:
    """pgmpy's graphs are of this kind too."""
    if any("marks" in attributes for *_, attributes in graph.edges(data=True)):
        raise many_graphs("MAG or PAG")
    for node, attributes in graph.nodes(data=True):
        reading.node(node, attributes)
    for node in getattr(graph, "latents", ()):
        reading.node(node, {"latent": True})
    reading.builder.set_options(graph.graph)
    reading.edges("--", getattr(graph, "undirected_edges", ()))
    written = "->" if graph.is_directed() else "--"
    for u, v, attributes in graph.edges(data=True):
        reading.edge(u, written, v, attributes)


def _add_pywhy(reading: Reading, graph: Any) -> None:
    layers = graph.get_graphs()
    if "circle" in layers:
        raise many_graphs("PAG")
    for node, attributes in graph.nodes(data=True):
        reading.node(node, attributes)
    for kind, layer in layers.items():
        # An ADMG may call its layers what it likes.
        names = {
            getattr(graph, f"{usual}_edge_name", usual): usual for usual in ("directed", "bidirected", "undirected")
        }
        for u, v, attributes in layer.edges(data=True):
            reading.edge(u, names.get(kind, kind), v, attributes)


def _add_y0(reading: Reading, graph: Any) -> None:
    add_networkx(reading, graph.directed)
    for node in graph.undirected:
        reading.node(node)
    reading.edges("<->", graph.undirected.edges())


def _add_ananke(reading: Reading, graph: Any) -> None:
    for name, vertex in graph.vertices.items():
        reading.node(name, getattr(vertex, "attributes", None))
        if getattr(vertex, "fixed", False):
            reading.builder.remark("fixed vertices are read as ordinary variables:", reading.name(name))
    for mark, pairs in (("->", graph.di_edges), ("<->", graph.bi_edges), ("--", graph.ud_edges)):
        reading.edges(mark, sorted(pairs, key=str))


def _add_causal_learn(reading: Reading, graph: Any) -> None:
    graph = getattr(graph, "G", graph)
    edges = graph.get_graph_edges()
    if graph.is_pag() or any(mark.name in ("pd", "pl") for edge in edges for mark in edge.properties):
        raise many_graphs("PAG")
    for node in graph.get_nodes():
        reading.node(node.get_name(), {"latent": True} if node.get_node_type().name in ("LATENT", "ERROR") else None)
    for edge in edges:
        first = {"TAIL": "-", "ARROW": "<", "CIRCLE": "o"}.get(edge.get_endpoint1().name, "?")
        second = {"TAIL": "-", "ARROW": ">", "CIRCLE": "o"}.get(edge.get_endpoint2().name, "?")
        reading.edge(edge.get_node1().get_name(), f"{first}-{second}", edge.get_node2().get_name())


def _add_igraph(reading: Reading, graph: Any) -> None:
    nodes = [vertex.attributes().get("name", vertex.index) for vertex in graph.vs]
    if len(set(nodes)) < len(nodes):
        raise InputError("two vertices have the same name")
    for node, vertex in zip(nodes, graph.vs, strict=True):
        reading.node(node, vertex.attributes())
    for edge in graph.es:
        reading.edge(nodes[edge.source], "->" if graph.is_directed() else "--", nodes[edge.target], edge.attributes())


LIBRARIES: dict[tuple[str, ...], Callable[[Reading, Any], None]] = {
    ("get_graphs", "edge_types"): _add_pywhy,
    ("di_edges", "bi_edges", "ud_edges"): _add_ananke,
    ("get_graph_edges",): _add_causal_learn,
    ("G", "sepset"): _add_causal_learn,
    ("vs", "es"): _add_igraph,
    ("is_directed", "nodes", "edges"): add_networkx,
    ("directed", "undirected"): _add_y0,
}


def read_object(graph: Any, bidirected: Any = None) -> Diagram | None:
    """None if no library's attributes match. `bidirected` is a second graph, or pairs of nodes."""
    add = next((add for names, add in LIBRARIES.items() if all(hasattr(graph, name) for name in names)), None)
    if add is None:
        return None
    reading = Reading()
    add(reading, graph)
    pairs: Iterable[Any] = () if bidirected is None else bidirected
    if hasattr(bidirected, "edges"):
        pairs = bidirected.edges()
        for node in bidirected:
            reading.node(node)
    for pair in pairs:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(f"bidirected: {pair!r} is not a pair of nodes")
        reading.edges("<->", [pair])
    diagram = reading.builder.finish()
    diagram.labels = {name: node for name, node in reading.nodes.items() if not isinstance(node, str)}
    return diagram
