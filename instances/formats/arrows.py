"""dagitty and DOT. Their grammars nearly coincide, and files mix them, so one parser reads both."""

import re
from itertools import chain
from urllib.parse import unquote

from mcid.graphs.errors import InputError, excerpt, shown
from mcid.instances.files import MAX_NESTING, line_at
from mcid.instances.formats.builder import Builder, edge_mark
from mcid.instances.formats.tokens import Token, tokens
from mcid.models.diagram import Diagram

HEADER = re.compile(
    r"""(?:^[^\S\n]*+|(?P<call>dagitty\(\s*+['"]\s*+))(?P<start>(?:strict\s++)?(?P<type>dag|pdag|mag|pag|graph|digraph)
    (?:\s++(?:"(?:[^"\\\n]|\\.){0,500}+"|'[^'\n]{0,500}+'|\w[\w.-]{0,500}+))?\s*+)\{""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
EXACT_NAME = "exact_name"  # percent-encoded, for a name that quotes cannot hold
GRAPH_OPTIONS = ("default_cost", "experiment_cost")
_NAMES = ("bare", "quoted")

Attributes = dict[str, object]


def read(text: str) -> Diagram:
    return _Parser(text).parse()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.builder = Builder()
        self.header = self._find_header()
        self.kind = self.header["type"].casefold() if self.header else ""
        self.dot = self.kind in ("graph", "digraph")
        self.stream = tokens(text, self.header.end() if self.header else 0)
        self.token = self.previous = next(self.stream)
        self.labels: dict[str, str] = {}
        self.exact_names: dict[str, str] = {}

    def _find_header(self) -> re.Match[str] | None:
        """A header that is not inside a comment. Words above it, such as a link or a title, are passed over."""
        head = self.text[:100_000]
        bare = re.sub(r"/\*.*?(?:\*/|\Z)", lambda m: re.sub(r"[^\n]", " ", m[0]), head, flags=re.DOTALL)
        header = HEADER.search(bare)
        if header:
            above = re.sub(r"(?m)^\s*+(//|#|```).*", "", bare[: header.start()])
            if not header["call"] and re.search(r"->|<-|[{\[]", above):
                return None
            if not header["call"] and above.strip():
                self.builder.diagram.notes.append(f"the text above the graph, {excerpt(above.strip())}, is not used")
        return header

    def fail(self, message: str, token: Token | None = None) -> InputError:
        return InputError(f"{line_at(self.text, (token or self.token).offset)}: {message}")

    def advance(self) -> Token:
        self.previous, self.token = self.token, next(self.stream)
        return self.previous

    def parse(self) -> Diagram:
        self._statements(0, {}, {})
        if self.header:
            if self.token.kind != "}":
                raise self.fail("the graph's { is never closed")
            rest = re.sub(r"(?s)/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*", "", self.text[self.token.offset + 1 :])
            if rest.strip(" \t\n;`'\")"):
                raise self.fail(f"{excerpt(rest.strip())} stands after the graph's closing }}")
        elif self.token.kind != "end":
            raise self.fail("this } closes nothing")
        if self.kind in ("pag", "mag"):
            raise InputError(
                f"the header says {self.kind}: a {self.kind.upper()} stands for many causal graphs and is not an ADMG. "
                "If the edges are meant as they are drawn, write dag"
            )
        nodes = self.builder.nodes
        numbered = self.dot and all(node.isdigit() and self.labels.get(node) for node in nodes)
        return self.builder.finish((self.labels if numbered else {}) | self.exact_names)

    def _statements(self, depth: int, node_defaults: Attributes, edge_defaults: Attributes) -> list[str]:
        """The statements up to a closing brace, and every node that they mention."""
        mentioned: dict[str, None] = {}
        last_shape = ""
        while self.token.kind not in ("}", "end"):
            first = self.token
            if first.kind in (";", ","):
                self.advance()
                last_shape = last_shape if first.kind == "," else ""
                continue
            word = first.text.casefold() if self.dot and first.kind == "bare" else ""
            if word in ("node", "edge", "graph"):
                self.advance()
                if self.token.kind != "[":
                    raise self.fail(f"{first.text} is a keyword of DOT; as a name it needs quotes", first)
                attributes = self._attributes()
                if word == "graph":
                    self._options(attributes, first)
                else:
                    (node_defaults if word == "node" else edge_defaults).update(attributes)
                continue
            before = self.previous
            shape = self._statement(depth, node_defaults, edge_defaults, mentioned)
            if not (depth or self.dot or first.starts_line) and {shape, last_shape} == {"lone", "edge"}:
                self._doubt(before, first)
            last_shape = shape
        return list(mentioned)

    def _doubt(self, before: Token, first: Token) -> None:
        """A lone name beside an edge is legal dagitty, and also how a name with a space, or a list, looks."""
        if before.kind == ",":
            raise self.fail("a comma does not join names; write a group, as in {A B} -> C", first)
        if before.kind == first.kind == "bare":
            phrase = f"{before.text} {first.text}"
            if not self.header:
                raise self.fail(f'is {phrase} one name? Write "{phrase}" in quotes, or put ; between two names', first)
            self.builder.remark("read as separate names, since a name with a space needs quotes:", phrase)

    def _statement(
        self, depth: int, node_defaults: Attributes, edge_defaults: Attributes, mentioned: dict[str, None]
    ) -> str:
        first = self.token
        groups = [self._operand(depth, node_defaults, edge_defaults)]
        if self.token.kind == "=" and first.kind in _NAMES:
            self.advance()
            self._options({groups[0][0]: self._value()}, first)
            return "option"
        arrows = []
        self._declare(groups[0], node_defaults, first)
        while self.token.kind == "arrow":
            arrows.append(self.advance())
            groups.append(self._operand(depth, node_defaults, edge_defaults))
            self._declare(groups[-1], node_defaults, first)
        attributes = self._attributes()
        if depth:
            mentioned.update(dict.fromkeys(chain.from_iterable(groups)))
        token = first
        try:
            for token, tails, heads in zip(arrows, groups, groups[1:], strict=False):
                self._connect(tails, token.text, heads, edge_defaults | attributes)
            if not arrows and attributes:
                for node in groups[0]:
                    self._describe(node, attributes)
        except InputError as error:
            raise self.fail(str(error), token) from None
        return "edge" if arrows else "lone" if first.kind in _NAMES and not attributes else "node"

    def _declare(self, nodes: list[str], defaults: Attributes, token: Token) -> None:
        for node in nodes:
            if node not in self.builder.nodes:
                try:
                    self.builder.add_node(node, defaults, self.dot)
                except InputError as error:
                    raise self.fail(str(error), token) from None

    def _describe(self, node: str, attributes: Attributes) -> None:
        self.builder.add_node(node, attributes, self.dot)
        if "label" in attributes:
            self.labels[node] = str(attributes["label"]).strip()
        if EXACT_NAME in attributes:
            self.exact_names[node] = unquote(str(attributes[EXACT_NAME]))

    def _connect(self, tails: list[str], arrow: str, heads: list[str], attributes: Attributes) -> None:
        mark = edge_mark(attributes, arrow)
        style = str(attributes.get("style", ""))
        if tails and heads and "invis" in style:
            self.builder.remark("invisible edges are layout, and are left out:", f"{tails[0]} {arrow} {heads[0]}")
            return
        if tails and heads and mark == "->" and ("dashed" in style or "dotted" in style):
            self.builder.remark("read as directed, though dashed (dir=both is bidirected):", f"{tails[0]}->{heads[0]}")
        self.builder.add_edges(tails, mark, heads)

    def _operand(self, depth: int, node_defaults: Attributes, edge_defaults: Attributes) -> list[str]:
        if self.dot and self.token.kind == "bare" and self.token.text.casefold() == "subgraph":
            self.advance()
            if self.token.kind in _NAMES:
                self.advance()
        if self.token.kind == "{":
            opening = self.advance()
            if depth >= MAX_NESTING:
                raise self.fail(f"groups are nested more than {MAX_NESTING} deep, the limit")
            members = self._statements(depth + 1, dict(node_defaults), dict(edge_defaults))
            if self.advance().kind != "}":
                raise self.fail("this { is never closed", opening)
            return members
        names = [self._node()]
        while self.dot and self.token.kind == ",":
            self.advance()
            if self.token.kind in _NAMES:
                names.append(self._node())
        return names

    def _node(self) -> str:
        first = self.token
        name = self._value("a name")
        if not name or (not self.dot and "\n" in name):
            raise self.fail(f"the name {excerpt(name)} is empty or runs over lines; is a quote missing?", first)
        while self.token.kind == ":":
            if not self.dot:
                raise self.fail(f"unexpected : after {shown(name)}; a name with such signs needs quotes")
            self.advance()
            self._value("a port")
        return name

    def _value(self, what: str = "a value") -> str:
        if self.token.kind not in _NAMES:
            found = self.token.text if self.token.kind == "end" else excerpt(self.token.text)
            raise self.fail(f"expected {what}, but found {found}")
        pieces = [self.advance().text]
        while self.token.kind == "+":
            joins_quotes = self.previous.kind == "quoted"
            self.advance()
            # An unquoted exponent, as in 1e+07, is split at its sign.
            if not (self.token.kind == "quoted" if joins_quotes else re.fullmatch(r"[0-9.]+[eE]", pieces[-1])):
                raise self.fail("+ joins only quoted text; a name with such signs needs quotes")
            pieces.append(self.advance().text)
        return "".join(pieces)

    def _attributes(self) -> Attributes:
        attributes: Attributes = {}
        while self.token.kind == "[":
            self.advance()
            while self.token.kind != "]":
                if self.token.kind in (",", ";"):
                    self.advance()
                    continue
                first = self.token
                key = self._value("an attribute or ]")
                if key.isdigit():
                    raise self.fail(f"{key} is not an attribute; a value with a comma needs quotes", first)
                value = None
                if self.token.kind == "=":
                    self.advance()
                    value = self._value()
                if key.casefold() == "cost" and attributes.get(key, value) != value:
                    raise self.fail("two different costs are given", first)
                attributes[key] = value
            self.advance()
        return attributes

    def _options(self, options: Attributes, token: Token) -> None:
        for key in GRAPH_OPTIONS:
            if key in options:
                try:
                    self.builder.diagram.set(key, options[key])
                except InputError as error:
                    raise self.fail(str(error), token) from None
