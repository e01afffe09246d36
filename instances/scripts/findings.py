"""The graphs that a script holds, as its statements make, rename, use up and spoil them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from mcid.graphs.errors import InputError
from mcid.instances.scripts.values import Graph, Text, Value

# dagitty's export has double quotes of its own, which end a string that is in double quotes.
_PASTED_EXPORT = re.compile(r"""(?<!")"\s*+[pm]?dag\s*+\{[^"]*?\b(?:bb|pos)="[-0-9.]""")


@dataclass
class Entry:
    names: list[str] = field(default_factory=list)  # any of them chooses it
    holders: set[str] = field(default_factory=set)  # the variables that hold it now
    sure: bool = True  # False for what could as well be a title, a regression or some other list
    dismissed: bool = False  # it was used as such


class Findings:
    def __init__(self) -> None:
        self.entries: dict[Value, Entry] = {}
        self.notes: list[str] = []
        self.graphs: list[tuple[Graph, list[str]]] = []  # of the scripts that have been followed to their end
        self.branch = object()  # stands for the block of code that is being followed, which may or may not run

    @contextmanager
    def perhaps(self, uncertain: bool = True) -> Iterator[None]:
        outer = self.branch
        self.branch = object() if uncertain else outer
        yield
        self.branch = outer

    def add(self, value: Value, name: str = "", sure: bool = True) -> None:
        """It takes the place of what it was put together from, and of a single source also the names."""
        entry = self.entries.setdefault(value, Entry(sure=sure))
        absorbed, queue, seen = [], list(value.sources), {value}
        value.sources = ()
        for source in queue:
            if source in seen or isinstance(source, Graph):
                continue
            seen.add(source)
            if source in self.entries:
                absorbed.append(self.entries.pop(source))
            queue += [*source.sources, *source.parts()]
        if len(absorbed) == 1 and isinstance(value, Graph):
            entry.names += absorbed[0].names
        if name:
            entry.holders.add(name)
            if name not in entry.names:
                entry.names.append(name)

    def replace(self, old: Value, new: Value, name: str) -> None:
        """A variable's graph was changed. The old one lives on only if another variable holds it."""
        entry = self.entries.get(old, Entry())
        entry.holders.discard(name)
        self.add(new, name, entry.sure)
        if old is new:
            return
        if entry.holders:
            entry.names = [each for each in entry.names if each != name]
        else:
            self.entries.pop(old, None)
            self.entries[new].names = list(dict.fromkeys([*entry.names, *self.entries[new].names]))

    def is_unheld(self, value: Value) -> bool:
        return value in self.entries and not self.entries[value].holders

    def release(self, value: Value, name: str, unknown_at: int | None) -> None:
        """The variable starts afresh; `unknown_at` is the line, if with something that could be another graph."""
        if value in self.entries:
            self.entries[value].holders.discard(name)
            if unknown_at is not None and self.entries[value].sure:
                self.notes.append(
                    f"line {unknown_at}: {name} gets a new value, which is not read; its graph is the one before"
                )

    def dismiss(self, value: Value) -> None:
        if value in self.entries:
            self.entries[value].dismissed = True

    def refuse(self, line: int, fault: str) -> Graph:
        """A graph that is there, and cannot be read."""
        self.add(graph := Graph(line, fault=fault))
        return graph

    def built(self, line: int, make: Callable[[], Graph], sources: Iterable[Value]) -> Graph:
        try:
            graph = make()
        except InputError as error:
            graph = Graph(line, fault=str(error) if str(error).startswith("line ") else f"line {line}: {error}")
        graph.line, graph.sources = line, list(sources)
        self.add(graph)
        return graph

    def skip(self, code: str, line: int, fault: str, held: Mapping[str, Value], signs: str) -> None:
        """Code that cannot be parsed spoils whatever it names, and is a graph if it looks like one."""
        if pasted := _PASTED_EXPORT.search(code):
            line += code.count("\n", 0, pasted.start())
            raise InputError(
                f"line {line}: dagitty's export has double quotes of its own, which end this string too early. "
                "Put it in single quotes, or give the export alone"
            )
        if re.search(signs, code):
            self.refuse(line, fault)
        for name in {*re.findall(r"[\w.]+", code), *re.findall(r"\w+", code)}:
            for value in held[name].within() if name in held else ():
                value.fault = value.fault or fault

    def close(self, as_graph: Callable[[Value], Graph]) -> None:
        """The script has ended."""
        any_sure = any(entry.sure for entry in self.entries.values())
        for value, entry in self.entries.items():
            graph = as_graph(value)
            is_formula = isinstance(value, Text) and "~" in value.text
            is_regression = is_formula and (entry.dismissed or (any_sure and not _can_be_read(graph)))
            if entry.sure or not (is_regression or (entry.dismissed and any_sure)):
                self.graphs.append((graph, entry.names))
        self.entries = {}


def _can_be_read(graph: Graph) -> bool:
    try:
        graph.diagram()
    except InputError:
        return False
    return True
