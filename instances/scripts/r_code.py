"""Following the names that a graph is built from and kept in, through R code."""

import re
from collections import ChainMap
from collections.abc import Iterable
from dataclasses import replace

from mcid.instances.scripts import r_calls as known
from mcid.instances.scripts.findings import Findings
from mcid.instances.scripts.r_calls import as_graph, as_text
from mcid.instances.scripts.r_models import Arguments, Formula, labelling
from mcid.instances.scripts.r_syntax import Node, Unparsed, statements
from mcid.instances.scripts.reports import Chunk, Runs
from mcid.instances.scripts.values import (
    Constant,
    Graph,
    Items,
    Text,
    Value,
    computed,
    is_maybe_graph,
    is_surely_graph,
    not_understood,
    noting,
    sequence,
)  # fmt: skip

_SIGNS = r"\b(?:dagify|dagitty|psem|check_dag|model2network|grViz)\s*\(|\b(?:dag|digraph)\s*\{|~~|=~"


def follow_r(chunks: Iterable[Chunk], findings: Findings) -> None:
    reader = _Reader(findings)
    parsed = [(chunk, list(statements(_without_prompts(chunk.text), chunk.line))) for chunk in chunks]
    reader.find_distant_changes(node for _, nodes in parsed for node in nodes if isinstance(node, Node))
    for chunk, nodes in parsed:
        with findings.perhaps(chunk.runs != Runs.SURELY):
            for node in nodes:
                if isinstance(node, Unparsed):
                    findings.skip(node.code, node.line, node.fault, reader.names, _SIGNS)
                else:
                    reader.keep(reader.value(node))
    findings.close(as_graph)


def _without_prompts(code: str) -> str:
    """In a copy of the console, only the lines after a prompt are code."""
    if not re.match(r"\s*+> ", code):
        return code
    return re.sub(r"(?m)^[ \t]*+[>+] ?|^.+", "", code)


def _root(target: Node) -> Node:
    while target.kind == "call" and target.operands:
        target = target.operands[0]
    return target


class _Reader:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.names: ChainMap[str, Value] = ChainMap()
        self.branches: dict[str, object] = {}  # in which each name was set
        self.distant: dict[str, int] = {}  # the names that some function changes from afar, with the line

    def find_distant_changes(self, nodes: Iterable[Node]) -> None:
        """A function may be called at any time, so what it changes outside itself is never known."""
        for function in (inner for node in nodes for inner in node.walk() if inner.calls("function")):
            for node in function.walk():
                if node.calls("<<-", "assign") and node.operands:
                    self.distant[_root(node.operands[0]).text] = node.line

    def value(self, node: Node) -> Value:
        if node.kind == "text":
            return Text(node.line, node.text)
        if node.kind == "name" and node.text in self.names:
            return self.names[node.text]
        if node.kind != "call":
            return Constant(node.line, None) if node.text == "NULL" else Value(node.line)
        if node.calls("~", "%~~%"):
            return Formula(node.line, node)
        if node.calls("<-", "<<-") and len(node.operands) == 2:
            self._assign(*node.operands)
            return Value(node.line) if node.operands[0].kind == "call" else self.names[node.operands[0].text]
        if node.calls("assign") and len(node.operands) > 1:
            return self._assign_by_text(node)
        if node.calls("(", "{"):
            return [Value(node.line), *map(self.value, node.operands)][-1]
        if node.calls("function"):
            return self._function(node)
        if node.calls("if", "for", "while", "repeat"):
            return self._control(node)
        with self.findings.perhaps(node.text in known.MAY_NOT_EVALUATE):
            arguments = [(key, self.value(operand)) for key, operand in node.arguments]
        return self._call(node, arguments)

    def keep(self, value: Value, name: str = "") -> None:
        """Register a graph or its text. What may be something else counts only under a name."""
        if isinstance(value, Graph):
            self.findings.add(value, name)
        elif isinstance(value, Items) and (value.listed or not as_text(value)):
            for key, item in value.items:
                self.keep(item, key or name)
        elif (text := as_text(value)) and not known.are_rival_models(value):
            sure = is_surely_graph(text.text)
            if sure or (name and is_maybe_graph(text.text)):
                self.findings.add(value, name, sure)

    def _function(self, node: Node) -> Value:
        outer = self.names, self.branches
        self.names = self.names.new_child({key or name.text: Value(node.line) for key, name in node.arguments[:-1]})
        self.branches = dict.fromkeys(self.names.maps[0], self.findings.branch)
        for operand in node.operands:
            self.keep(self.value(operand))
        self.names, self.branches = outer
        return Value(node.line)

    def _control(self, node: Node) -> Value:
        if node.calls("for"):
            self._bind(node.arguments[0][0], Value(node.line), node.line, derived=False)
        if not node.calls("if"):  # what a loop changes is not known even at its top
            for inner in node.walk():
                if (
                    inner.calls("<-", "<<-")
                    and inner.operands
                    and (name := _root(inner.operands[0]).text) in self.names
                ):
                    self._bind(name, Value(inner.line), inner.line, derived=True)
        values = []
        for operand in node.operands:
            with self.findings.perhaps():
                values.append(self.value(operand))
                self.keep(values[-1])
        return replace(sequence(node.line, values[1:]), listed=True, fault=computed(node.line, "which value holds"))

    # Assignments

    def _assign_by_text(self, node: Node) -> Value:
        name = self.value(node.operands[0])
        if isinstance(name, Text) and not name.fault:
            self._assign(Node("name", name.text, node.line), node.operands[1])
        else:
            self.keep(self.value(node.operands[1]))
            self._spoil_all(self.names, node.line)
        return Value(node.line)

    def _spoil_all(self, names: Iterable[str], line: int) -> None:
        for name in list(names):
            self._bind(name, Value(line), line, derived=True)

    def _assign(self, target: Node, source: Node) -> None:
        value, name, line = self.value(source), _root(target).text, target.line
        if target.kind != "call":
            if value is self.names.maps[0].get(name):
                return
            if self.names.get(name) in self.findings.entries and source.calls(*known.LOADERS):
                value = self.findings.refuse(line, computed(line, f"what {source.text}() loads"))
            mentioned = name in self.names and any(each[:2] == ("name", name) for each in source.walk())
            self._bind(name, value, line, derived=mentioned and not known.only_reads(source.text))
            return
        old, innermost = self.names.get(name, Value(line)), target
        while innermost.operands and innermost.operands[0].kind == "call":
            innermost = innermost.operands[0]
        if innermost.text in ("label", "dag_labels") and isinstance(old, Graph):
            old.change(labelling(value))
        if innermost.text in known.SETTERS_OF_LOOKS or _is_drawing_data(innermost, old):
            return
        new: Value
        if target is innermost and target.text in known.ROLE_SETTERS:
            new = known.with_role(old, known.ROLE_SETTERS[target.text], value, line)
        elif target is innermost and target.calls("modelstring"):
            new = self.findings.built(line, lambda: as_graph(value), [value])
        elif innermost.text in known.ROLE_SETTERS or innermost.text in known.SETTERS_OF_EDGES:
            self._spoiled(old, fault := not_understood(line, f"{innermost.text}() changes {name}"))
            new = Graph(line, fault=fault)
        elif target is innermost and _adds_graph(old, target, value):
            new = Items(line, [*(old.items if isinstance(old, Items) else ()), (target.operands[-1].text, value)], True)
        else:
            if old not in self.findings.entries:
                self.keep(value)
            new = self._spoiled(old, not_understood(line, f"{name} is changed"))
        self._bind(name, new, line, derived=True)

    def _spoiled(self, value: Value, fault: str) -> Value:
        """R copies on change, so the graphs inside a list are the only ones that are spoiled where they are."""
        for inner in value.within():
            if inner is not value and inner in self.findings.entries:
                inner.fault = inner.fault or fault
        return replace(value, fault=value.fault or fault)

    def _bind(self, name: str, value: Value, line: int, derived: bool) -> None:
        """`derived` says that the new value is a changed form of the old one, and not a fresh start."""
        old, is_own = self.names.get(name), name in self.names.maps[0]
        if derived and old is not None and type(value) is Value:
            value = self._spoiled(old, value.fault or not_understood(line, f"{name} is changed"))
        if name in self.distant:
            fault = not_understood(self.distant[name], f"{name} is changed from inside a function")
            value = self._respoiled(value, fault, name)
        # A whole new graph is listed beside the old one, so it does not matter which of them the name holds.
        is_rival = not derived and isinstance(value, Graph) and isinstance(old, Graph)
        if is_own and not is_rival and self.branches.get(name, self.findings.branch) is not self.findings.branch:
            fault = not_understood(line, f"{name} is changed by a statement that may or may not be reached")
            value, derived = self._respoiled(value, fault, name), True
        else:
            self.branches[name] = self.findings.branch
        if is_own and derived and old is not None and old in self.findings.entries:
            self.findings.replace(old, value, name)
        else:
            if is_own and old is not None:
                self.findings.release(old, name, line if type(value) is Value else None)
            self.keep(value, name)
        self.names[name] = value

    def _respoiled(self, value: Value, fault: str, name: str) -> Value:
        spoiled = self._spoiled(value, fault)
        if value in self.findings.entries:
            self.findings.replace(value, spoiled, name)
        return spoiled

    # Calls

    def _call(self, node: Node, arguments: Arguments) -> Value:
        function, line, findings = node.text, node.line, self.findings
        values = [value for key, value in arguments if key != "labels"]
        if (make := known.constructor(node, arguments)) is not None:
            graph = findings.built(line, make, values)
            for value in values:  # one that is only passed on lives on in what is made of it
                if isinstance(value, Graph) and findings.is_unheld(value):
                    findings.replace(value, graph, "")
            return graph
        is_other_use = function in known.LABELLERS or function in known.REGRESSIONS or function in known.FORMULA_USERS
        for value in values if is_other_use else ():
            findings.dismiss(value)
        if (plain := known.plain_value(node, arguments)) is not None:
            return plain
        for value in () if is_other_use or function in known.PRINTERS else values:
            self.keep(value)
        if node.calls("eval", "evalq", "list2env"):
            literal = all(each.kind == "text" or each.calls(function, "parse", "str2lang") for each in node.walk())
            words = {word for each in node.walk() for word in re.findall(r"[\w.]+", each.text)}
            self._spoil_all(words & self.names.keys() if literal else self.names, line)
        handed_on = (
            each.text for each in node.operands if each[:2] == ("name", "source") and function in known.MAPPERS
        )
        for reader in known.BRINGERS.intersection([function, *handed_on]) if findings.entries else ():
            findings.notes.append(f"line {line}: what {reader}() brings in is not read")
        return self._result_on_graphs(function, arguments, line)

    def _result_on_graphs(self, function: str, arguments: Arguments, line: int) -> Value:
        graph = next((value for _, value in arguments if value in self.findings.entries), None)
        if graph is None:
            templates = [value for _, value in arguments if as_text(value)] if function in known.CHANGERS else []
            graphs = [each for each in templates if (text := as_text(each)) and is_maybe_graph(text.text)]
            return replace(graphs[-1], fault=computed(line, f"the text of {function}()")) if graphs else Value(line)
        refits = function == "update" and all(key not in ("", "add", "model", "formula") for key, _ in arguments[1:])
        if function == "dag_label" and isinstance(graph, Graph):
            graph.change(labelling(arguments[-1][1]))
        if function in known.PASSERS or refits:
            return graph
        if function in known.ADJUSTERS and isinstance(graph, Graph):
            graph.change(noting(f"only the graph is read; its adjustment is not run: {function}"))
        if known.only_reads(function):
            return Value(line)
        unheld = self.findings.is_unheld(graph) and not self.findings.entries[graph].names
        if function in known.CHANGERS or function.endswith("<-") or unheld:
            changed = replace(graph, fault=not_understood(line, f"{function or 'a function'}() may change the graph"))
            if unheld:
                self.findings.replace(graph, changed, "")
            return changed
        if isinstance(graph, Graph) and function[:1].isalpha():
            graph.change(noting(f"only the graph is read; what is done with it is not run: {function}"))
        return Value(line)


def _adds_graph(old: Value, target: Node, value: Value) -> bool:
    """Whether a graph is put into a list, under a key of its own."""
    if not (target.calls("[") and target.operands[-1].kind == "text" and isinstance(value, Graph)):
        return False
    return type(old) is Value or (isinstance(old, Items) and target.operands[-1].text not in dict(old.items))


def _is_drawing_data(part: Node, old: Value) -> bool:
    """Whether it is the table that ggdag draws from, beside the graph itself."""
    return isinstance(old, Graph) and part.calls("[") and part.operands[-1][:2] == ("text", "data")
