"""Mermaid flowcharts."""

import re

from mcid.graphs.errors import InputError, excerpt, located, shown
from mcid.instances.files import COMBINING, HEAD, MAX_NESTING
from mcid.instances.formats.parsing.attributes import is_broken_line
from mcid.instances.formats.parsing.builder import Builder
from mcid.models.diagram import Diagram, sounds_hidden

HEADER = re.compile(
    r"^[ \t]*+(?:(?:flowchart(?:-elk)?|graph)[ \t]++(?:T[DB]|BT|LR|RL)\b(?!\s*+\{)(?=[ \t]*+[;\n%]|[ \t]++\w)"
    r"|flowchart\b(?=[ \t]*+[;\n%])|graph\b(?=[ \t]*+[;\n]\s*+[\w%]))",
    re.MULTILINE,
)
# Front matter, directives and the description for screen readers, none of which bears on the graph.
_SETTINGS = r"(?ms)\A\s*+---[ \t]*+\n.*?\n[ \t]*+---[ \t]*+$|%%\{(?:[^%]|%(?!%))*+%%|^[ \t]*+accDescr\s*+\{[^{}]*+\}"
_STATEMENT = re.compile(
    r'(?:"[^"]*+"|\[[^\[\]\n]*+\]|\([^()\n]*+\)|\|[^|\n]*+\||&\#?\w++;|%(?!%)|[^;\n%])++|%%[^\n]*+|\n'
)
_NODE = re.compile(
    rf"\s*+(?P<id>\w[\w*{COMBINING}]*+(?:[-.][\w*{COMBINING}]++)*+)"
    r"""
    (?:[ \t]*+(?:@?\{{1,2}|[\[(]{1,3}|>)(?P<label>(?:"[^"]*+"|\([^()]*+\)|[^"\[\](){}])*+)(?:[\])]{1,3}|\}{1,2}))?
    (?::::(?P<class>[\w-]*\w))?""",
    re.VERBOSE,
)
_LINK = re.compile(
    r"""\s*+(?:\w++@)?(?P<tail><|[ox](?=[-=]))?
    (?P<line>(?:(?:--|==)(?![ox])|-\.)(?![-=.>])(?P<inner>(?:"[^"]*+"|[^"]){1,500}?)(?:--++|==++|\.++-)
    |--++|==++|-?\.++-|~~~++)
    (?P<head>>|[ox])?\s*+(?:\|(?P<label>[^|]*+)\|)?""",
    re.VERBOSE,
)
_LOOKS = re.compile(
    r"""direction\s++(?:T[DB]|BT|LR|RL)|acc(?:Title|Descr)\s*+:.*+|linkStyle\s++(?:default|[0-9][0-9,]*+)(?!.*-->).*+
    |click\s++\w++\s++(?:"[^"]*+"|[\w\s().,])++""",
    re.VERBOSE,
)
_LINK_SIGN = r"--[->ox]|==[=>]|-\.+-|~~~"


def _without_settings(text: str) -> str:
    return re.sub(_SETTINGS, lambda match: "\n" * match[0].count("\n"), text)


def matches(text: str, suffix: str) -> bool:
    if not HEADER.search(text[:HEAD]):
        return False
    head = _without_settings(text[:HEAD])
    header = HEADER.search(head)
    if header is None or (header[0].strip() == "graph" and not re.search(_LINK_SIGN, head)):
        return False
    return not re.search(r"->|<-|\{", re.sub(r"%%.*", "", head[: header.start()]))


def is_other_kind(text: str) -> bool:
    """Whether it is one of Mermaid's diagrams that are no flowchart."""
    first = re.sub(r"%%.*", "", _without_settings(text))
    return bool(re.match(r"\s*+(?:\w+Diagram|gantt|pie|journey|mindmap|timeline|gitGraph|\w+-beta)\b", first))


def read(text: str) -> Diagram:
    text = _without_settings(text)
    header = HEADER.search(text)
    if header is None:
        raise InputError("the flowchart's header is inside a setting that is never closed")
    body, chart = text[header.end() :], _Chart()
    if above := re.sub(r"%%.*", "", text[: header.start()]).strip():
        chart.builder.diagram.notes.append(f"the text above the graph, {excerpt(above)}, is not used")
    line = text.count("\n", 0, header.end()) + 1
    for statement in _STATEMENT.findall(body):
        if statement.strip() and not statement.startswith("%%"):
            with located(f"line {line}"):
                chart.add(statement.strip())
        line += statement.count("\n")
    return chart.finish()


def _identifier(title: str) -> str:
    """Of a subgraph."""
    return re.split(r"[\s\[]", title)[0] if "[" in title else title


class _Chart:
    def __init__(self) -> None:
        self.builder = Builder()
        self.labels: dict[str, str] = {}
        self.classes: list[tuple[str, str]] = []  # node, class
        self.dashed: set[str] = set()  # classes and nodes
        self.groups: set[str] = set()
        self.open_titles: list[str] = []
        self.linked: set[str] = set()

    def add(self, statement: str) -> None:
        if _LOOKS.fullmatch(statement):
            return
        word, rest = [*statement.split(None, 1), ""][:2]
        # A keyword may be a node's name too, and a statement with a link is never just about looks.
        if re.search(_LINK_SIGN, re.sub(r'"[^"]*+"|\[[^\]]*+\]', "", rest)):
            self._chain(statement)
        elif word == "subgraph":
            if len(self.open_titles) >= MAX_NESTING:
                raise InputError(f"subgraphs are nested more than {MAX_NESTING} deep, the limit")
            self.groups.add(_identifier(rest))
            self.open_titles.append(rest)
        elif statement == "end" and self.open_titles:
            self.open_titles.pop()
        elif word in ("classDef", "style") and ":" in rest:
            names, _, look = rest.partition(" ")
            self.dashed.update(names.split(",") if is_broken_line(look) else ())
        elif word == "class" and (match := re.fullmatch(r"([\w*.,\s-]+)\s([\w-]+)", rest)):
            self.classes += [(name.strip(), match[2]) for name in match[1].split(",")]
        else:
            self._chain(statement)

    def _chain(self, statement: str) -> None:
        tails, at = self._nodes(statement, 0)
        while at < len(statement):
            link = _LINK.match(statement, at)
            if link is None:
                raise InputError(f"expected an arrow such as --> or <-->, not {excerpt(statement[at:].strip())}")
            heads, at = self._nodes(statement, link.end())
            self._connect(tails, link, heads)
            tails = heads

    def _nodes(self, statement: str, at: int) -> tuple[list[str], int]:
        nodes = []
        while True:
            node = _NODE.match(statement, at)
            if node is None:
                raise InputError(f"expected a node, not {excerpt(statement[at:].strip())}")
            name, label = node["id"], " ".join((node["label"] or "").strip('"/\\` ').split())
            self.builder.add_node(name, {"text": label} if label else None)
            if label:
                self.labels[name] = label
            self.classes += [(name, group) for group in (node["class"], *self.open_titles) if group]
            nodes.append(name)
            if not (more := re.compile(r"\s*+&").match(statement, node.end())):
                return nodes, node.end()
            at = more.end()

    def _connect(self, tails: list[str], link: re.Match[str], heads: list[str]) -> None:
        if link["line"].startswith("~"):
            self.builder.remark("invisible links are layout, and are left out:", f"{tails[0]} ~~~ {heads[0]}")
            return
        self.linked.update(tails, heads)
        ends = (link["tail"] or "", link["head"] or "")
        mark = {("", ">"): "->", ("<", ">"): "<->", ("", ""): "--"}.get(ends, "--".join(ends))
        label = (link["label"] or link["inner"] or "").strip('" ')
        style = "dotted" if "." in link["line"][:2] else ""
        self.builder.add_edges(tails, mark, heads, {"label": label, "style": style})

    def finish(self) -> Diagram:
        builder = self.builder
        if joined := sorted(self.groups & self.linked):
            raise InputError(f"{shown(joined[0])} is a subgraph; draw the links to each of its nodes")
        hinting = self.dashed | {name for name, group in self.classes if group in self.dashed or sounds_hidden(group)}
        for group in self.groups:  # it was named only to be styled, or to be put inside another
            builder.nodes.pop(group, None)
            builder.diagram.captions.pop(group, None)
            builder.diagram.doubts.pop(group, None)
        hinted_groups = self.groups & hinting
        inside = {name for name, group in self.classes if _identifier(group) in hinted_groups}
        for name in filter((hinting | inside).__contains__, builder.nodes):
            builder.marks.suspect(name)
        numbered = all(node.isdigit() and node in self.labels for node in builder.nodes)
        return builder.finish(self.labels if numbered else None)
