"""GraphML, as networkx, igraph and yEd write it. networkx's own reader refuses graphs with edges of two kinds."""

import re
from typing import TYPE_CHECKING

from mcid.graphs.errors import InputError, excerpt, located, shown
from mcid.instances.files import MAX_NESTING
from mcid.instances.formats.parsing.attributes import truth, without_markup
from mcid.instances.formats.parsing.builder import Builder
from mcid.models.diagram import Diagram

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def matches(text: str, suffix: str) -> bool:
    return bool(re.match(r"\s*<[?!a-zA-Z]", text)) and suffix not in (".csv", ".tsv")


def read(text: str) -> Diagram:
    root = _parse(text)
    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        raise InputError(f"expected GraphML with one graph, but found {len(graphs)}")
    graph = graphs[0]
    if graph.find(".//{*}graph") is not None or graph.find("{*}hyperedge") is not None:
        raise InputError("nested graphs and hyperedges are not read; ungroup the nodes")
    keys = root.findall("{*}key")
    builder = Builder()
    builder.set_options(_attributes(graph, keys, "graph"))
    names: dict[str, str] = {}
    for node in graph.iterfind("{*}node"):
        identifier = node.get("id")
        if not identifier or identifier in names:
            raise InputError(f"node {len(names) + 1} has no id of its own")
        attributes = _attributes(node, keys, "node")
        drawn = node.findtext(".//{*}NodeLabel")
        # A label names the node only where the id is a serial number; networkx keeps the real name in the id.
        serial = re.fullmatch(r"n?[0-9]+", identifier)
        label = attributes.get("name") or attributes.get("label") or drawn if serial else None
        names[identifier] = without_markup(label or "") or identifier.strip()
        look = {"text": without_markup(drawn or ""), "style": _drawn(node, "BorderStyle").get("type", "")}
        builder.add_node(identifier, look | attributes)
    for edge in graph.iterfind("{*}edge"):
        source, target = edge.get("source", ""), edge.get("target", "")
        for end in (source, target):
            if end not in names:
                raise InputError(f"an edge ends at {excerpt(end)}, which is not a node")
        with located(f"the edge from {shown(names[source])} to {shown(names[target])}"):
            look = {f"{end}_arrow": shape for end, shape in _drawn(edge, "Arrows").items()}
            look |= {"style": _drawn(edge, "LineStyle").get("type", ""), "text": edge.findtext(".//{*}EdgeLabel", "")}
            own = {key: value for key, value in edge.items() if key not in ("id", "source", "target", "directed")}
            attributes = {key: value for key, value in look.items() if value} | own | _attributes(edge, keys, "edge")
            directed = truth("directed", edge.get("directed", graph.get("edgedefault") != "undirected"))
            builder.add_edges([source], "->" if directed else "--", [target], attributes)
    return builder.finish(names)


def _parse(text: str) -> "Element":
    from xml.etree import ElementTree  # here, since files of other formats are shown to `matches` too

    if "<!ENTITY" in text:
        raise InputError("XML entity definitions are not read")
    parser: ElementTree.XMLPullParser[Element] = ElementTree.XMLPullParser(("start", "end"))
    root, depth = None, 0
    try:
        text = text.lstrip()
        for start in range(0, len(text), 65_536):
            parser.feed(text[start : start + 65_536])
            for event, element in parser.read_events():  # type: ignore[misc]
                root = element if root is None else root
                depth += 1 if event == "start" else -1
                if depth > MAX_NESTING:
                    raise InputError(f"elements are nested more than {MAX_NESTING} deep, the limit")
        parser.close()
    except ElementTree.ParseError as error:
        raise InputError(f"line {error.position[0]}: broken XML: {error}") from None
    assert isinstance(root, ElementTree.Element)
    return root


def _drawn(element: "Element", tag: str) -> dict[str, str]:
    """How yEd draws it."""
    found = element.find(f".//{{*}}{tag}")
    return {} if found is None else found.attrib


def _attributes(element: "Element", keys: list["Element"], kind: str) -> dict[str, str]:
    given = {data.get("key", ""): data.text for data in element.iterfind("{*}data")}
    named = {}
    for key in keys:
        if key.get("for", "all") in (kind, "all"):
            identifier = key.get("id", "")
            named[key.get("attr.name") or identifier] = given.pop(identifier, key.findtext("{*}default"))
    # Data whose key is not declared goes by the key's id.
    return {name: value.strip() for name, value in (given | named).items() if value and value.strip()}
