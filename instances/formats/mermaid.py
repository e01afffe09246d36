"""Mermaid flowcharts."""

import re

from mcid.graphs.errors import InputError, excerpt, located, shown
from mcid.instances.files import COMBINING, HEAD
from mcid.instances.formats.parsing.attributes import is_broken_line
from mcid.instances.formats.parsing.builder import Builder
from mcid.models.diagram import Diagram, sounds_hidden

_HEADER = re.compile(
    r"^[ \t]*+(?:flowchart(?:[ \t]++(?:T[DB]|BT|LR|RL))?|graph[ \t]++(?:T[DB]|BT|LR|RL))\b"
    r"(?!\s*+\{)(?=[ \t]*+[;\n%]|[ \t]++\w)",
    re.MULTILINE,
)
_STATEMENT = re.compile(
    r'(?:"[^"]*+"|\[[^\[\]\n]*+\]|\([^()\n]*+\)|\|[^|\n]*+\||&\#?\w++;|%(?!%)|[^;\n%])++|%%[^\n]*+|\n'
)
_NODE = re.compile(
    rf"\s*+(?P<id>\w[\w{COMBINING}]*+(?:[-.][\w{COMBINING}]++)*+)"
    r"""
    (?:[ \t]*+(?:@?\{{1,2}|[\[(]{1,3}|>)(?P<label>(?:"[^"]*+"|\([^()]*+\)|[^"\[\](){}])*+)(?:[\])]{1,3}|\}{1,2}))?
    (?::::(?P<class>[\w-]*\w))?""",
    re.VERBOSE,
)
_LINK = re.compile(
    r"""\s*+(?:\w++@)?(?P<tail><|[ox](?=[-=]))?
    (?P<line>(?:--|==|-\.)(?![-=.>]|[ox]\s)(?P<inner>[^>]{1,500}?)(?:--++|==++|\.++-)|--++|==++|-?\.++-|~~~++)
    (?P<head>>|[ox](?=[\s|]))?\s*+(?:\|(?P<label>[^|]*+)\|)?""",
    re.VERBOSE,
)
_LOOKS = ("direction", "linkStyle", "click", "accTitle", "accDescr")


def matches(text: str, suffix: str) -> bool:
    header = _HEADER.search(text[:HEAD])
    return header is not None and not re.search(r"->|<-|\{(?<!%%\{)", re.sub(r"%%.*", "", text[: header.start()]))


def read(text: str) -> Diagram:
    header = _HEADER.search(text)
    assert header
    body, _, rest = text[header.end() :].partition("```")
    if _HEADER.search(rest):
        raise InputError("the text holds more than one flowchart; keep the one that you mean")
    chart = _Chart()
    line = text.count("\n", 0, header.end()) + 1
    for statement in _STATEMENT.findall(body):
        if statement.strip() and not statement.startswith("%%"):
            with located(f"line {line}"):
                chart.add(statement.strip())
        line += statement.count("\n")
    return chart.finish()


class _Chart:
    def __init__(self) -> None:
        self.builder = Builder()
        self.labels: dict[str, str] = {}
        self.classes: list[tuple[str, str]] = []  # node, class
        self.dashed: set[str] = set()  # classes and nodes
        self.groups: set[str] = set()
        self.open_titles: list[str] = []

    def add(self, statement: str) -> None:
        word, rest = [*statement.split(None, 1), ""][:2]
        if word == "subgraph":
            self.groups.add(re.split(r"[\s\[]", rest)[0] if "[" in rest else rest)
            self.open_titles.append(rest)
        elif statement == "end" and self.open_titles:
            self.open_titles.pop()
        elif word in ("classDef", "style") and ":" in rest:
            names, _, look = rest.partition(" ")
            self.dashed.update(names.split(",") if is_broken_line(look) else ())
        elif word == "class" and (match := re.fullmatch(r"([\w.,\s-]+)\s([\w-]+)", rest)) and "--" not in rest:
            self.classes += [(name.strip(), match[2]) for name in match[1].split(",")]
        elif word.rstrip(":") not in _LOOKS or "-->" in rest:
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
        ends = (link["tail"] or "", link["head"] or "")
        mark = {("", ">"): "->", ("<", ">"): "<->", ("", ""): "--"}.get(ends, "--".join(ends))
        label = (link["label"] or link["inner"] or "").strip('" ')
        self.builder.add_edges(tails, mark, heads, {"label": label, "style": "dotted" * ("." in link["line"][:2])})

    def finish(self) -> Diagram:
        builder = self.builder
        if joined := sorted(self.groups & builder.nodes.keys()):
            raise InputError(f"{shown(joined[0])} is a subgraph; draw the links to each of its nodes")
        for name, group in [*self.classes, *((name, name) for name in self.dashed)]:
            if name in builder.nodes and (group in self.dashed or sounds_hidden(group)):
                builder.marks.suspect(name)
        numbered = all(node.isdigit() and node in self.labels for node in builder.nodes)
        return builder.finish(self.labels if numbered else None)
