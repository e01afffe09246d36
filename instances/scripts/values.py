"""What a name in a script can hold, as far as a graph can come of it."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mcid.graphs.admg import unknown_name
from mcid.graphs.errors import InputError, located
from mcid.instances.files import MAX_FILE_BYTES
from mcid.instances.formats import gml, lavaan, mermaid
from mcid.instances.formats.notations import read_notation
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.formats.parsing.tokens import HEADER
from mcid.models.diagram import Diagram

HEAD = 2000  # characters in which a string must show that it is a graph
MAX_TEXT = MAX_FILE_BYTES // 10
_ARROWS = re.compile(r"""[^<>:?!()\\-]*+(?:-\w[^<>:?!()\\-]*+)*+(?:<?-+>|<-)[^?!()\\]++""")
_MODEL_STRING = re.compile(r"\s*+(?:\[[^\[\]|]++\]\s*+)*+\[[^\[\]|]++\|")


@dataclass(eq=False)
class Value:
    """Something that is not known, unless it is of a subclass."""

    line: int
    fault: str = field(default="", kw_only=True)  # with its line, why no graph can be built on it
    sources: Sequence["Value"] = field(default=(), kw_only=True)  # what it was put together from

    def parts(self) -> Sequence["Value"]:
        return ()

    def within(self) -> Iterator["Value"]:
        """Itself and all that it holds, once each."""
        found: set[Value] = {self}
        queue: list[Value] = [self]
        for value in queue:
            yield value
            fresh = [part for part in dict.fromkeys(value.parts()) if part not in found]
            found.update(fresh)
            queue += fresh


@dataclass(eq=False)
class Text(Value):
    text: str


@dataclass(eq=False)
class Constant(Value):
    value: object


@dataclass(eq=False)
class Items(Value):
    """A vector, list, tuple, set or dictionary. An item without a name has the key ''."""

    items: list[tuple[str, Value]]
    listed: bool = False  # in R, a list and not a vector: each string in it stands for itself

    def parts(self) -> list[Value]:
        return [value for _, value in self.items]


def sequence(line: int, values: Sequence[Value]) -> Items:
    return Items(line, [("", value) for value in values])


Change = Callable[[Diagram], None]
Step = tuple[int, Callable[[Builder], None]]  # a line, and what it does to the graph


def built_from(steps: Sequence[Step]) -> Diagram:
    builder = Builder()
    for line, step in steps:
        with located(f"line {line}"):
            step(builder)
    return builder.finish()


class _History(NamedTuple):
    """Copies of a graph share the changes up to the copying."""

    earlier: "_History | None"
    last: Change


@dataclass(eq=False)
class Graph(Value):
    """How to build a diagram, which is done only once the whole script has been followed."""

    start: Callable[[], Diagram] = Diagram
    history: _History | None = None

    def change(self, change: Change) -> None:
        self.history = _History(self.history, change)

    def copied(self) -> "Graph":
        return copy.copy(self)

    def diagram(self) -> Diagram:
        if self.fault:
            raise InputError(self.fault)
        changes, history = [], self.history
        while history:
            changes.append(history.last)
            history = history.earlier
        diagram = self.start()
        for change in reversed(changes):
            change(diagram)
        return diagram


def computed(line: int, what: str) -> str:
    return f"line {line}: {what} is computed, and code is not run; write it out"


def not_understood(line: int, what: str) -> str:
    return f"line {line}: {what}, and code is not run; write the final graph out"


def is_none(value: Value) -> bool:
    return isinstance(value, Constant) and value.value is None and not value.fault


def texts(value: Value, what: str) -> list[str]:
    """A string, or each of a vector of them."""
    if is_none(value):
        return []
    found = []
    for each in value.within():
        if each.fault or not isinstance(each, Text | Items):
            raise InputError(each.fault or computed(value.line, what))
        if isinstance(each, Text):
            found.append(each.text)
    return found


def joined(pieces: Sequence[Value], separator: str, line: int) -> Text:
    """What is not known of it is left out, and spoils it."""
    known = [piece for piece in pieces if isinstance(piece, Text)]
    fault = next((piece.fault for piece in pieces if piece.fault), "")
    if len(known) < len(pieces):
        fault = fault or computed(line, "part of this text")
    if sum(len(piece.text) + len(separator) for piece in known) > MAX_TEXT:
        raise InputError(f"line {line}: this text has more than {MAX_TEXT:,} characters, the limit")
    text = separator.join(piece.text for piece in known)
    return Text(known[0].line if known else line, text, fault=fault, sources=pieces)


def is_surely_graph(text: str) -> bool:
    head = re.sub(r"\A(?:\s++|//[^\n]*+|#[^\n]*+)*+", "", text[:HEAD])
    if HEADER.match(head) or gml.matches(head, "") or mermaid.matches(head, "") or _MODEL_STRING.match(head):
        return True
    statements = [each for each in re.split(r"[\n;]", head) if "~" in each or "->" in each]
    return (len(statements) > 1 or bool(re.search(r"~\s*~|=~|<->", head))) and is_maybe_graph(head)


def is_maybe_graph(text: str) -> bool:
    """One formula or one arrow may be a graph, or just a regression or a title."""
    head = text[:HEAD]
    return bool(lavaan.begins_model(head) or _ARROWS.fullmatch(re.sub(r"#.*", "", head)))


def graph_of_text(text: Text) -> Graph:
    def read() -> Diagram:
        try:
            if not text.text.strip():
                raise InputError("the text of the graph is empty")
            return read_notation(text.text)
        except InputError as error:
            inner = re.match(r"line ([0-9]+): ", str(error))
            line = text.line + (int(inner[1]) - 1 if inner else 0)
            raise InputError(f"line {line}: {str(error)[inner.end() if inner else 0 :]}") from None

    return Graph(text.line, read, fault=text.fault, sources=[text])


def giving_role(role: str, names: list[str], line: int) -> Change:
    def change(diagram: Diagram) -> None:
        known = set(diagram.names())
        for name in names:
            if name not in known:
                raise InputError(f"line {line}: {role}: {unknown_name(name, known)}")
        setattr(diagram, role, list(dict.fromkeys(names)))

    return change


def noting(note: str) -> Change:
    return lambda diagram: diagram.notes.append(note)
