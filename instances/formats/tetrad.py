"""Tetrad's text format."""

import re

from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.files import HEAD
from mcid.instances.formats.parsing.builder import Builder, many_graphs
from mcid.instances.formats.parsing.tokens import has_header
from mcid.models.diagram import Diagram

_START = re.compile(r"^[ \t]*+(Graph (Nodes|Edges):|[0-9]++\.[ \t]++\S++[ \t]++[<o-]-[->o]\s)", re.I | re.MULTILINE)
_SECTION = re.compile(r"([A-Za-z][^:;]{0,300}):\s*+(.*)")
_EDGE = re.compile(r"(?:[0-9]+\.\s+)?(.{1,500}?)\s+([<o-]-[->o])\s+(.+)")


def matches(text: str, suffix: str) -> bool:
    return bool(_START.search(text[:HEAD])) and not has_header(text)


def read(text: str) -> Diagram:
    builder = Builder()
    section, declared = "graph edges", False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        heading = _SECTION.fullmatch(line)
        if heading and (not heading[2] or heading[1].casefold().startswith("graph ")):
            section, line = heading[1].partition(" (")[0].casefold(), heading[2]
        if not line:
            continue
        with located(f"line {number}"):
            if section == "graph nodes":
                declared = True
                for name in filter(None, map(str.strip, re.split("[;,]", line))):
                    latent = len(name) > 2 and name[0] + name[-1] == "()"
                    builder.add_node(name[1:-1] if latent else name, {"latent": None} if latent else None)
            elif section == "graph edges":
                _add_edge(builder, line, declared)
            elif _EDGE.fullmatch(line):
                raise InputError(f"an edge stands under {excerpt(section)}; edges belong under 'Graph Edges:'")
            else:
                builder.remark("these sections are not used:", section)
    return builder.finish()


def _add_edge(builder: Builder, line: str, declared: bool) -> None:
    match = _EDGE.fullmatch(line)
    if not match:
        raise InputError(f"expected an edge, as in '1. A --> B', not {excerpt(line)}")
    tail, mark, head = match.groups()
    if head not in builder.nodes:
        if doubt := re.search(r"\s(pd|pl)\b", re.sub(r"\[[^\[\]]*+\]", "", head)):
            with located(f"the mark {doubt[1]} says that the edge may be indirect or confounded"):
                raise many_graphs("PAG")
        head = re.sub(r"(\s(dd|nl|pd|pl)\b|\s\[).*", "", head).strip()  # properties and bootstrap counts
    builder.require_nodes([tail, head] if declared else [])
    builder.add_edges([tail], mark, [head])
