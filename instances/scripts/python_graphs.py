"""Graphs from the literals and calls of networkx, pgmpy and their kin."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from mcid.graphs.errors import InputError, shown
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.scripts.values import (
    Constant,
    Graph,
    Items,
    Step,
    Text,
    Value,
    built_from,
    computed,
    graph_of_text,
    is_maybe_graph,
    is_none,
    joined,
    noting,
    sequence,
)  # fmt: skip
from mcid.models.diagram import Diagram

_PGMPY = ("edges", "latent")
# By class or function: what its arguments mean when they are given by position.
CONSTRUCTORS: dict[str, Sequence[str]] = {
    **dict.fromkeys(("DiGraph", "MultiDiGraph", "StructureModel", "from_edgelist"), ("edges",)),
    **dict.fromkeys(("DAG", "BayesianNetwork", "BayesianModel", "DiscreteBayesianNetwork"), _PGMPY),
    **dict.fromkeys(("LinearGaussianBayesianNetwork", "FunctionalBayesianNetwork"), _PGMPY),
    **dict.fromkeys(("from_edges", "from_str_edges", "CausalGraphicalModel", "ADMG"), ("nodes", "edges", "bidirected")),
    "Digraph": ("name", "name"),
}
_KEYWORDS = {
    **dict.fromkeys(("ebunch", "incoming_graph_data", "edgelist", "edges", "di_edges", "directed"), "edges"),
    **dict.fromkeys(("bi_edges", "bidirected", "undirected", "bidirected_ebunch", "latent_edges"), "bidirected"),
    **dict.fromkeys(("name", "comment", "format", "engine", "filename", "graph_attr", "create_using"), "name"),
    "directed_ebunch": "edges", "nodes": "nodes", "vertices": "nodes", "latents": "latent", "exposures": "treatment",
    "outcomes": "outcome", "node_attr": "looks", "edge_attr": "looks",
}  # fmt: skip
_MEANINGFUL_DEFAULTS = {"dir", "observed", "latent", "arrowhead", "arrowtail"}

Keywords = Mapping[str, Value]


@dataclass(eq=False)
class Network(Graph):
    """A graph object, which its methods change in place."""

    steps: list[Step] = field(default_factory=list)
    is_drawing: bool = False  # Graphviz's, where `edges` and `subgraph` add to it

    def copied(self) -> "Network":
        return replace(self, steps=list(self.steps))

    def diagram(self) -> Diagram:
        self.start = partial(built_from, self.steps)
        return super().diagram()

    def add_nodes(self, line: int, nodes: Sequence[Value], attributes: Keywords) -> None:
        for node in nodes:
            pair = node.parts() if isinstance(node, Items) and len(node.parts()) == 2 and not node.fault else None
            name, marks = name_of(pair[0] if pair else node), _attributes(attributes, pair[1] if pair else None)
            self.steps.append((line, partial(Builder.add_node, name=name, attributes=marks)))

    def add_edges(self, line: int, edges: Sequence[Value], mark: str, attributes: Keywords) -> None:
        for edge in edges:
            ends = members(edge, "this edge")
            if len(ends) not in (2, 3):
                raise InputError(f"line {edge.line}: an edge must be a pair of names")
            tails, heads = [name_of(ends[0])], [name_of(ends[1])]
            marks = _attributes(attributes, ends[2] if len(ends) == 3 else None)
            self.steps.append((line, partial(Builder.add_edges, tails=tails, mark=mark, heads=heads, attributes=marks)))

    def remove_edges(self, line: int, edges: Sequence[Value]) -> None:
        for edge in edges:
            ends = tuple(map(name_of, members(edge, "this edge")))
            self.steps.append((line, partial(Builder.remove_edge, ends=ends)))

    def give_role(self, line: int, role: str, value: Value) -> None:
        nodes = [value] if isinstance(value, Text) else members(value, f"the list of the {role} variables")
        self.steps.append((line, partial(Builder.give_role, names=list(map(name_of, nodes)), role=role)))


def members(value: Value, what: str) -> list[Value]:
    if is_none(value):
        return []
    if value.fault or not isinstance(value, Items) or any(key for key, _ in value.items):
        raise InputError(value.fault or computed(value.line, what))
    return value.parts()


def name_of(value: Value) -> str:
    if isinstance(value, Text) and not value.fault:
        return value.text
    if isinstance(value, Constant) and type(value.value) is int and not value.fault:
        return str(value.value)
    raise InputError(value.fault or computed(value.line, "this name"))


def _attributes(keywords: Keywords, more: Value | None) -> dict[str, object]:
    if more is not None and (more.fault or not isinstance(more, Items | Constant | Text)):
        raise InputError(more.fault or computed(more.line, "each attribute"))
    own = more.items if isinstance(more, Items) else [("label", more)] if isinstance(more, Text) else []
    found: dict[str, object] = {}
    for key, value in [*keywords.items(), *own]:
        if isinstance(value, Text) and not value.fault:
            found[key] = value.text
        elif isinstance(value, Constant) and not value.fault:
            found[key] = "" if value.value is None else value.value
        elif not re.fullmatch(r"weights?|pos|\w*(?:color|size|width|name|shape)|layer|subset", key):
            raise InputError(computed(value.line, f"the attribute {shown(key)}"))
    return found


def constructed(function: str, positional: Sequence[Value], keywords: Keywords, line: int) -> Graph:
    meanings, nothing = CONSTRUCTORS[function], Constant(line, None)
    if function == "ADMG" and positional and is_edge_list(positional[0]):
        meanings = meanings[1:]  # pgmpy's has no list of nodes
    unknown = sorted(keywords.keys() - _KEYWORDS.keys())
    if unknown or len(positional) > len(meanings):
        odd = f"the argument {unknown[0]}" if unknown else "an argument"
        raise InputError(f"{odd} of {function} is not understood, and might change the graph")
    for key in keywords.keys() & {"node_attr", "edge_attr"}:
        if _MEANINGFUL_DEFAULTS & _attributes({}, keywords[key]).keys():
            raise InputError(f"{key} changes what every {key[:4]} means; give that with each")
    given = dict(zip(meanings, positional, strict=False)) | {_KEYWORDS[key]: value for key, value in keywords.items()}
    edges = given.get("edges", nothing)
    network = edges.copied() if isinstance(edges, Network) else Network(line, is_drawing=function == "Digraph")
    network.add_nodes(line, members(given.get("nodes", nothing), "the list of nodes"), {})
    if isinstance(edges, Items) and edges.items and all(key for key, _ in edges.items) and not edges.fault:
        for parent, children in edges.items:  # a dictionary of each node's children
            network.add_nodes(line, [tail := Text(line, parent)], {})
            network.add_edges(line, [sequence(line, [tail, v]) for v in members(children, "this list")], "->", {})
    elif not isinstance(edges, Network):
        network.add_edges(line, members(edges, "the list of edges"), "->", {})
    network.add_edges(line, members(given.get("bidirected", nothing), "the list of edges"), "<->", {})
    for role in ("latent", "treatment", "outcome"):
        network.give_role(line, role, given.get(role, nothing))
    return network


def from_roles(arguments: Keywords, line: int) -> Graph:
    """The graph that DoWhy draws for a model that is given none."""

    def listed_as(role: str) -> list[Value]:
        value = arguments.get(role, Constant(line, None))
        return [value] if isinstance(value, Text) else members(value, f"the list of {role}")

    other_columns = arguments.get("missing_nodes_as_confounders", Constant(line, False))
    if "**" in arguments or not isinstance(other_columns, Constant) or other_columns.value:
        raise InputError(computed(line, "the list of common_causes"))
    treatments, outcomes, network = listed_as("treatment"), listed_as("outcome"), Network(line)
    for tails, heads in [
        (treatments, outcomes),
        (listed_as("common_causes"), treatments + outcomes),
        (listed_as("instruments"), treatments),
        (listed_as("effect_modifiers"), outcomes),
    ]:
        network.add_edges(line, [sequence(line, [tail, head]) for tail in tails for head in heads], "->", {})
    network.change(noting("the graph is drawn from common_causes, as DoWhy draws it: with no hidden confounder"))
    return network


def call_method(network: Network, method: str, positional: Sequence[Value], keywords: Keywords, line: int) -> bool:
    """Apply a method that changes the graph. False if it is not one that is understood."""
    first, as_one = positional[0] if positional else Value(line), sequence(line, positional)
    if method in ("add_edge", "edge", "add_diedge", "add_directed_edge"):
        network.add_edges(line, [as_one], "->", keywords)
    elif method in ("add_biedge", "add_bidirected_edge", "add_undirected_edge") and len(positional) == 2:
        network.add_edges(line, [as_one], "<->", {})
    elif method in ("add_edges_from", "add_weighted_edges_from", "edges") and len(positional) == 1:
        edges = members(first, "the list of edges")
        if method == "edges":  # Graphviz takes "AB" for the pair of A and B
            edges = [sequence(line, [Text(line, c) for c in e.text]) if isinstance(e, Text) else e for e in edges]
        network.add_edges(line, edges, "->", keywords)
    elif method in ("add_node", "node", "add_vertex") and len(positional) in (1, 2):
        network.add_nodes(line, [first if len(positional) == 1 else as_one], keywords)
    elif method == "add_nodes_from" and len(positional) == 1:
        network.add_nodes(line, members(first, "the list of nodes"), keywords)
    elif method == "remove_edge" and len(positional) == 2:
        network.remove_edges(line, [as_one])
    elif method == "remove_edges_from" and len(positional) == 1:
        network.remove_edges(line, members(first, "the list of edges"))
    else:
        return method == "attr" and _MEANINGFUL_DEFAULTS.isdisjoint(keywords)
    return True


def is_edge_list(value: Value) -> bool:
    """Pairs of names, or strings such as 'a -> b'. The first few decide, so that a growing list stays cheap."""
    if not isinstance(value, Items) or not value.items or value.items[0][0]:
        return False
    known = [item for _, item in value.items[:5] if type(item) is not Value]
    if known and all(isinstance(item, Text) for item in known):
        return all(isinstance(item, Text) and is_maybe_graph(item.text) for item in known)
    return bool(known) and all(map(_is_pair, known))


def _is_pair(item: Value) -> bool:
    if not isinstance(item, Items) or len(item.items) not in (2, 3) or item.items[0][0]:
        return False
    ends, rest = item.parts()[:2], item.parts()[2:]
    return all(isinstance(end, Text) for end in ends) and not any(isinstance(each, Text) for each in rest)


def as_graph(value: Value) -> Graph:
    """A graph of its own from a graph, a text or a bare list."""
    if isinstance(value, Graph):
        return value.copied()
    if isinstance(value, Text):
        return graph_of_text(value)
    try:
        items = members(value, "the graph")
        if any(isinstance(item, Text) for item in items):
            return graph_of_text(joined(items, "\n", value.line))
        return constructed("DiGraph", [value], {}, value.line)
    except InputError as error:
        return Graph(value.line, fault=str(error))
