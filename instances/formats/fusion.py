"""causalfusion's text: sections such as <NODES> and <EDGES>, in which -- is a hidden confounder."""

import re

from mcid.graphs.errors import InputError, excerpt, located, shown
from mcid.instances.files import HEAD
from mcid.instances.formats.parsing.attributes import Attributes, key_word
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.formats.parsing.node_marks import ROLES
from mcid.models.diagram import Diagram

_NUMBER = r"[-+]?[0-9.]++(?:[eE][-+]?[0-9]++)?"
_NODE = re.compile(
    rf'(?P<name>\S++)(?:\s++"(?P<label>[^"]*+)")?(?:\s++(?P<type>[A-Za-z_]++))?(?:\s++\[(?P<options>[^\]]*+)\])?'
    rf"(?:\s++(?P<pos>{_NUMBER}\s*+,\s*+{_NUMBER}))?"
)
_EDGE = re.compile(r"(\S{1,500}?)\s*+(<->|->|<-|--|(?<=\s)-(?=\s))\s*+(\S++)(.*)")


def matches(text: str, suffix: str) -> bool:
    return bool(re.search(r"^[ \t]*+<(?:NODES|EDGES)>[ \t]*+$", text[:HEAD], re.MULTILINE))


def read(text: str) -> Diagram:
    builder = Builder(y_up=False)
    sections: dict[str, list[tuple[int, str]]] = {"NODES": [], "EDGES": [], "TASK": []}
    section = ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if re.fullmatch(r"<[A-Z_ ]+>", line):
            section = line[1:-1]
        elif line and not line.startswith("```"):
            sections.setdefault(section, []).append((number, line))
    readers = {"NODES": _node, "EDGES": _edge, "TASK": _task}
    for section, lines in sections.items():
        if section not in readers:
            if section and (re.fullmatch("N?O?D?E?S?|E?D?G?E?S?", section) or "EDG" in section):
                raise InputError(f"line {lines[0][0] - 1}: <{section}> is not a section; write <NODES> or <EDGES>")
            builder.remark("these sections are not used:", section or "the text above them")
            continue
        for number, line in lines:
            with located(f"line {number}"):
                readers[section](builder, line)
    return builder.finish()


def _node(builder: Builder, line: str) -> None:
    match = _NODE.fullmatch(line)
    if not match or re.search("<|>|--", match["name"]):
        raise InputError(f"expected a node, as in 'U \"a label\" latent 0,1', not {excerpt(line)}")
    attributes = {key: value for key, value in match.groupdict().items() if value}
    add_node(builder, attributes.pop("name"), attributes)


def add_node(builder: Builder, name: str, attributes: Attributes) -> None:
    kind = key_word(attributes.get("type", "basic"))
    if kind not in ("basic", "observed") and kind not in ROLES:
        raise InputError(f"{shown(name)} is of the type {excerpt(kind)}; only basic and latent nodes are supported")
    builder.add_node(name, attributes)


def _edge(builder: Builder, line: str) -> None:
    match = _EDGE.fullmatch(line)
    if not match:
        raise InputError(f"expected an edge, as in 'X -> Y' or 'X -- Y', not {excerpt(line)}")
    tail, mark, head, rest = match.groups()
    builder.require_nodes([tail, head])
    label = re.fullmatch(rf'(?:\s++"([^"]*+)")?(?:\s++\[[^\]]*+\])?(?:\s++{_NUMBER})?', rest)
    if not label:
        raise InputError(f"{excerpt(rest.strip())} stands after the edge; write one edge on a line")
    builder.add_edges([tail], "<->" if mark == "--" else mark, [head], {"label": label[1] or ""})


def _task(builder: Builder, line: str) -> None:
    key, colon, names = line.partition(":")
    if not colon:
        raise InputError(f"expected a task, as in 'treatment: X', not {excerpt(line)}")
    add_task(builder, key.strip(), [name for name in map(str.strip, names.split(",")) if name])


def add_task(builder: Builder, key: str, names: list[str]) -> None:
    if key_word(key) in ROLES:
        builder.give_role(names, key_word(key))
    elif names:
        builder.remark("these parts of the task are not used:", key)
