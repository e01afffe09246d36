"""dagitty and DOT. Their grammars nearly coincide, and files mix them, so one parser reads both."""

import re
from collections import ChainMap
from collections.abc import MutableMapping
from itertools import chain
from urllib.parse import unquote

from mcid.graphs.errors import InputError, excerpt, line_at, located, shown, suggestion
from mcid.instances.files import HEAD, MAX_NESTING
from mcid.instances.formats.parsing.attributes import says_no
from mcid.instances.formats.parsing.builder import GRAPH_OPTIONS, Builder, many_graphs
from mcid.instances.formats.parsing.node_marks import ROLES
from mcid.instances.formats.parsing.tokens import HEADER, Token, has_header, tokens
from mcid.models.diagram import Diagram, sounds_hidden

EXACT_NAME = "exact_name"  # percent-encoded, for a name that quotes cannot hold
_ARROW = r"(?:<-+>|-+>|<-+|--+|[@o]-[@o]|[→←↔⟶⟵⟷])"
_HEADERS = ("digraph", "dag")
_NAMES = ("bare", "quoted")

Attributes = MutableMapping[str, object]


def matches(text: str, suffix: str) -> bool:
    if has_header(text):
        return True
    head = text[:HEAD]
    if re.search(rf'"{_ARROW}"|[,;\t|] ?[@o]?{_ARROW}[@o]? ?(?:[,;\t|]|$)', head, re.MULTILINE):
        return False  # the arrow is a table's cell
    if re.search(_ARROW, head):
        return not (suffix in (".csv", ".tsv", ".tab") and re.search(r'[,;\t"]', head))
    return suffix in (".dagitty", ".dot", ".gv") and not re.match(r"\s*+[^\n{\[]*,", head)


def read(text: str) -> Diagram:
    return _Parser(text).parse()


def _hides(defaults: Attributes) -> bool:
    hidden = any(ROLES.get(key) == "latent" and not says_no(value) for key, value in defaults.items())
    return hidden or (defaults.get("observed", "") != "" and says_no(defaults["observed"]))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.header, above = self._find_header()
        self.kind = self.header["type"].casefold() if self.header else ""
        self.dot = self.kind in ("graph", "digraph")
        self.builder = Builder(dagitty=not self.dot, y_up=self.dot)
        if above:
            self.builder.diagram.notes.append(f"the text above the graph, {excerpt(above)}, is not used")
        self.subgraphs: dict[str, tuple[Attributes, Attributes, list[str]]] = {}  # own defaults, and members
        self.titles: list[str] = []  # of the open groups
        self.stream = tokens(text, self.header.end() if self.header else 0)
        self.token = self.previous = next(self.stream)
        self.labels: dict[str, str] = {}
        self.names: dict[str, str] = {}  # igraph numbers the nodes, and keeps their names in an attribute
        self.exact_names: dict[str, str] = {}

    def _find_header(self) -> tuple[re.Match[str] | None, str]:
        """A header that is not inside a comment. Words above it, such as a link or a title, are passed over."""
        head = self.text[:HEAD]
        bare = re.sub(r"/\*.*?(?:\*/|\Z)", lambda m: re.sub(r"[^\n]", " ", m[0]), head, flags=re.DOTALL)
        header = HEADER.search(bare)
        above = re.sub(r"(?m)^[^\S\n]*+(//|#|```).*", "", bare[: header.start()]) if header else ""
        return (None, "") if re.search(r"->|<-|[{\[]", above) else (header, above.strip())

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
            with located(f"the header says {self.kind}"):
                raise many_graphs(self.kind)
        labels = self.labels | self.names
        numbered = self.dot and all(node.isdigit() and labels.get(node) for node in self.builder.nodes)
        return self.builder.finish((labels if numbered else {}) | self.exact_names)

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
            if shape == "lone" and self.token.kind == "{" and not (depth or self.header):
                self._refuse_as_header(before if last_shape == "lone" and not first.starts_line else first)
            last_shape = shape
        return list(mentioned)

    def _refuse_as_header(self, word: Token) -> None:
        hint = suggestion(word.text, _HEADERS)
        if hint or not self.token.starts_line:
            said = f"{excerpt(word.text)} before {{ is not the header of a graph"
            raise self.fail(said + (hint or "; write dag or digraph"), word)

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
                self._connect(tails, token.text, heads, {**edge_defaults, **attributes})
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
                    self.builder.add_node(node, defaults, default=True)
                except InputError as error:
                    raise self.fail(str(error), token) from None
            elif self.titles and _hides(defaults):
                self.builder.marks.suspect(node)  # Graphviz gives a group's defaults only to the nodes new in it

    def _describe(self, node: str, attributes: Attributes) -> None:
        self.builder.add_node(node, attributes)
        for key, found in (("label", self.labels), ("name", self.names)):
            if attributes.get(key):
                found[node] = str(attributes[key]).strip()
        if EXACT_NAME in attributes:
            self.exact_names[node] = unquote(str(attributes[EXACT_NAME]))

    def _connect(self, tails: list[str], arrow: str, heads: list[str], attributes: Attributes) -> None:
        if tails and heads and "invis" in str(attributes.get("style", "")):
            self.builder.remark("invisible edges are layout, and are left out:", f"{tails[0]} {arrow} {heads[0]}")
        else:
            self.builder.add_edges(tails, arrow, heads, attributes)

    def _group(self, name: str, depth: int, node_defaults: Attributes, edge_defaults: Attributes) -> list[str]:
        """A subgraph that is opened again keeps its defaults and its members."""
        opening = self.advance()
        if depth >= MAX_NESTING:
            raise self.fail(f"groups are nested more than {MAX_NESTING} deep, the limit")
        for_nodes, for_edges, members = self.subgraphs.setdefault(name, ({}, {}, [])) if name else ({}, {}, [])
        self.titles.append(name)
        found = self._statements(
            depth + 1, ChainMap(for_nodes, dict(node_defaults)), ChainMap(for_edges, dict(edge_defaults))
        )
        if sounds_hidden(self.titles.pop()):
            for node in found:
                self.builder.marks.suspect(node)
        if self.advance().kind != "}":
            raise self.fail("this { is never closed", opening)
        members += found
        return members.copy()

    def _operand(self, depth: int, node_defaults: Attributes, edge_defaults: Attributes) -> list[str]:
        name = ""
        if self.dot and self.token.kind == "bare" and self.token.text.casefold() == "subgraph":
            self.advance()
            if self.token.kind in _NAMES:
                name = self.advance().text
        if self.token.kind == "{":
            return self._group(name, depth, node_defaults, edge_defaults)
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
        if self.titles and "label" in options:
            self.titles[-1] += f" {options['label']}"
        try:
            self.builder.set_options(options)
        except InputError as error:
            raise self.fail(str(error), token) from None
        for key in () if self.dot else options.keys() - {"bb", "effects", *GRAPH_OPTIONS}:
            self.builder.remark("these settings are not known, and are not used:", key)
