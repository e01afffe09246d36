"""GML, through networkx."""

import re

from mcid.graphs.errors import InputError
from mcid.instances.files import HEAD, MAX_NESTING
from mcid.instances.formats.parsing.attributes import without_markup
from mcid.instances.graph_objects import Reading, add_networkx
from mcid.models.diagram import Diagram
from mcid.models.fields import as_name

_START = re.compile(r'(?:\s*+(?:#[^\n]*+|\w++[ \t]++(?:"[^"]*+"|[0-9.]++)))*+\s*+(?i:graph)\s*+\[')


def matches(text: str, suffix: str) -> bool:
    if _START.match(text[:HEAD]):
        return True
    return suffix == ".gml" and not re.search(r"->|<-|\{|\A[^\n\[]*,", text[:HEAD])


def read(text: str) -> Diagram:
    import networkx as nx

    depth = 0
    for bracket in re.finditer(r'"[^"]*+"|[\[\]]', text):
        depth += {"[": 1, "]": -1}.get(bracket[0], 0)
        if depth > MAX_NESTING:
            raise InputError(f"lists are nested more than {MAX_NESTING} deep, the limit")
    # igraph writes Inf and NaN, which networkx knows in capitals; yEd breaks a label over lines, which it cannot read.
    text = re.sub(r'"[^"]*+"|\b(?:Inf|NaN)\b', lambda m: _on_one_line(m[0]) if m[0][0] == '"' else m[0].upper(), text)
    # A pair may have an edge of each kind, which networkx allows only in a multigraph.
    start = _START.match(text)
    if start and not re.search(r"\bmultigraph\s", text):
        text = f"{text[: start.end()]} multigraph 1 {text[start.end() :]}"
    try:
        graph = nx.parse_gml(text.split("\n"), label=None)
    except Exception as error:  # besides its own error, networkx lets TypeError and others through
        raise InputError(f"broken GML: {error}".replace(" at (", " at (line, column) = (")) from None
    if not graph.is_directed() and graph.number_of_edges():
        raise InputError("the graph is undirected; if its edges run from source to target, add 'directed 1'")
    names = {
        node: as_name(without_markup(str(data.get("label", data.get("name", node)))))
        for node, data in graph.nodes.items()
    }
    reading = Reading(names)
    add_networkx(reading, graph)
    return reading.builder.finish()


def _on_one_line(quoted: str) -> str:
    return " ".join(quoted.split()) + "\n" * quoted.count("\n") if "\n" in quoted else quoted
