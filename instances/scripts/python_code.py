"""Following the names that a graph is built from and kept in, through Python code."""

import ast
import re
import textwrap
import warnings
from collections import ChainMap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from mcid.graphs.errors import InputError, listed
from mcid.instances.scripts.findings import Findings
from mcid.instances.scripts.python_calls import Objects, View, extend, inside, spoil
from mcid.instances.scripts.python_graphs import CONSTRUCTORS, Keywords, Network, as_graph, is_edge_list
from mcid.instances.scripts.reports import Chunk, Runs
from mcid.instances.scripts.values import (
    Constant,
    Graph,
    Items,
    Text,
    Value,
    computed,
    giving_role,
    joined,
    not_understood,
    sequence,
    texts,
)  # fmt: skip
from mcid.models.diagram import Diagram, sounds_hidden

STEPS_PER_CHARACTER, SPARE_STEPS = 10, 200_000  # loops and calls are followed, so the work needs a limit
_SIGNS = rf"\b(?:{'|'.join(CONSTRUCTORS)}|CausalModel)\s*\(|\b(?:dag|digraph)\s*\{{|\bgraph\s*\["
_Y0_VARIABLES = {*"ABCDEFGMRSTUWXYZ", "W0", "M0", *(f"{letter}{n}" for letter in "UVWMXYZ" for n in range(1, 7))}
_LOOKS = re.compile(r"pos|\w*(?:colou?r|size|width)|layer|subset|shape|name|format|engine|rankdir|causal_mechanism")


@dataclass(eq=False)
class _Function(Value):
    node: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
    scope: ChainMap[str, Value]
    called: bool = False


def _parsed(chunk: Chunk) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                tree = ast.parse(chunk.text)
            except SyntaxError:  # a notebook's magics, of which %time runs its line
                code = re.sub(r"(?m)^([ \t]*+)%time(?:it)? ++", r"\1", textwrap.dedent(chunk.text))
                tree = ast.parse(re.sub(r"(?m)^([ \t]*+)(?:[%!][A-Za-z]|[\w.]++\?).*", r"\1pass", code))
    except (SyntaxError, ValueError) as error:
        line = chunk.line + (getattr(error, "lineno", None) or 1) - 1
        raise InputError(f"line {line}: this is not Python: {error.args[0]}") from None
    return ast.increment_lineno(tree, chunk.line - 1) if chunk.line > 1 else tree


def follow_python(chunks: Sequence[Chunk], findings: Findings) -> None:
    reader = _Reader(findings, SPARE_STEPS + STEPS_PER_CHARACTER * sum(len(chunk.text) for chunk in chunks))
    for chunk in chunks:
        try:
            tree = _parsed(chunk)
        except InputError as error:
            findings.skip(chunk.text, chunk.line, str(error), reader.names, _SIGNS)
            continue
        with findings.perhaps(chunk.runs != Runs.SURELY):
            reader.run(tree.body)
    for function in reader.functions:  # the list may grow meanwhile
        if not function.called:
            with findings.perhaps():
                reader.call_own(function, [], {})
    # A bare list of edges, or networkx, has no place for latents, so people keep them in a list beside it.
    lists = {name: value for name, value in reader.names.items() if len(name) > 2 and sounds_hidden(name)}

    def with_latents(value: Value) -> Graph:
        graph = as_graph(value)
        for name, latents in lists.items():
            if isinstance(latents, Text | Items) and not is_edge_list(latents):
                graph.change(partial(_take_latents, variable=name, value=latents))
        return graph

    findings.close(with_latents)


def _take_latents(diagram: Diagram, variable: str, value: Value) -> None:
    known = set(diagram.names())
    names = [each.text for each in value.within() if isinstance(each, Text) and each.text in known]
    if value.fault and (names or not value.parts()) and not diagram.latent:
        raise InputError(value.fault)
    if fresh := [name for name in names if name not in diagram.latent]:
        diagram.latent += fresh
        diagram.notes.append(f"read as latent, since {variable} lists them: {listed(fresh, 6)}")


def _holds(statements: Iterable[ast.AST], *kinds: type[ast.AST]) -> bool:
    return any(isinstance(node, kinds) for each in statements for node in ast.walk(each))


class _Reader:
    def __init__(self, findings: Findings, steps: int) -> None:
        self.findings, self.objects, self.steps = findings, Objects(findings), steps
        self.keep = self.objects.keep
        self.names: ChainMap[str, Value] = ChainMap()
        self.scopes: list[object] = []  # kept, so that no later one gets the same id
        self.bound_in: dict[tuple[int, str], object] = {}  # by scope and name, the branch
        self.outer_names: set[str] = set()  # declared global or nonlocal in the function that is being followed
        self.imports: dict[str, str] = {}
        self.functions: list[_Function] = []
        self.open_functions: list[_Function] = []

    # Statements

    def run(self, statements: Iterable[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, source):
                value = self.value(source)
                for each in targets:
                    self._assign(each, value, source)
            case ast.AnnAssign() if node.value:
                self._assign(node.target, self.value(node.value), node.value)
            case ast.AugAssign():
                self._augment(node.target, node.op, self.value(node.value))
            case ast.Delete(targets):
                for each in (each for each in targets if not isinstance(each, ast.Name)):
                    self._assign(each, Value(node.lineno), None)
            case ast.Expr() | ast.Return() if node.value:
                self.keep(self.value(node.value), bare=isinstance(node.value, ast.List | ast.Tuple | ast.Set))
            case ast.Import():
                self.imports |= {alias.asname or alias.name: alias.name for alias in node.names}
            case ast.ImportFrom():
                self.imports |= {alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names}
                for alias in node.names:
                    self.names.maps[0].pop(alias.asname or alias.name, None)
                if node.module == "y0.dsl":
                    self._import_variables(node)
            case ast.Global() | ast.Nonlocal():
                self.outer_names.update(node.names)
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self.names[node.name] = self._function(node)
            case ast.For(orelse=[]) if not _holds(node.body, ast.Break, ast.Continue, ast.Return):
                for _ in self._turns(node.target, self.value(node.iter)):
                    self.run(node.body)
            case ast.If(orelse=[]) if ast.unparse(node.test) == "__name__ == '__main__'":
                self.run(node.body)
            case ast.With():
                for item in node.items:
                    value = self.value(item.context_expr)
                    if item.optional_vars:
                        self._assign(item.optional_vars, value, None)
                self.run(node.body)
            case _:
                self._follow_blindly(node)

    def _import_variables(self, node: ast.ImportFrom) -> None:
        """y0 ships variables that are named as they are spelled."""
        for alias in node.names:
            if alias.name == "*":
                self.imports["Variable"] = "y0.dsl.Variable"
            for name in _Y0_VARIABLES if alias.name == "*" else {alias.name} & _Y0_VARIABLES:
                self._bind(alias.asname or name, Text(node.lineno, name), node.lineno, derived=False)

    def _follow_blindly(self, node: ast.AST) -> None:
        """Each block of it may run any number of times."""
        if isinstance(node, ast.For | ast.AsyncFor):
            with self.findings.perhaps():
                self._assign(node.target, inside(self.value(node.iter)), None)
        for field, content in ast.iter_fields(node):
            with self.findings.perhaps():
                for child in content if isinstance(content, list) else [content]:
                    if isinstance(child, ast.stmt):
                        self._statement(child)
                    elif isinstance(child, ast.expr) and field not in ("target", "iter"):
                        self.keep(self.value(child))
                    elif isinstance(child, ast.AST) and not isinstance(child, ast.expr):
                        self._follow_blindly(child)

    def _turns(self, target: ast.expr, source: Value) -> Iterator[None]:
        """Bind a loop's variable to each item, or once to something unknown."""
        if isinstance(source, Items) and not source.fault:
            self.findings.dismiss(source)
            for key, item in list(source.items):
                self._assign(target, Text(item.line, key) if key else item, None)
                yield
        else:
            with self.findings.perhaps():
                self._assign(target, inside(source), None)
                yield

    def _function(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda) -> _Function:
        self.functions.append(_Function(node.lineno, node, self.names))
        return self.functions[-1]

    def call_own(self, function: _Function, positional: Sequence[Value], keywords: Keywords) -> Value:
        node, given = function.node, [*positional, *keywords.values()]
        if function in self.open_functions or node.args.vararg or node.args.kwarg:
            self.objects.unknown_call("this function", given, node.lineno)
        if function in self.open_functions:
            return Value(node.lineno)
        function.called = True
        parameters = [each.arg for each in (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)]
        local = {name: Value(node.lineno) for name in parameters} | dict(zip(parameters, positional, strict=False))
        outer = self.names, self.outer_names
        self.names, self.outer_names = function.scope.new_child(local | dict(keywords)), set()
        self.scopes.append(self.names)
        self.open_functions.append(function)
        body = [ast.Return(node.body)] if isinstance(node, ast.Lambda) else node.body
        returned = body[-1].value if isinstance(body[-1], ast.Return) else None
        body = body[:-1] if returned else body
        leaves_early = _holds(body, ast.Return, ast.Yield)
        with self.findings.perhaps(leaves_early):
            self.run(body)
            result = self.value(returned) if returned else Value(node.lineno)
        self.keep(result)
        self.open_functions.pop()
        self.names, self.outer_names = outer
        return inside(result) if leaves_early else result

    # Assignments

    def _assign(self, target: ast.expr, value: Value, source: ast.expr | None) -> None:
        line = target.lineno
        if isinstance(target, ast.Name):
            mentions = (each.id for each in ast.walk(source or ast.Pass()) if isinstance(each, ast.Name))
            self._bind(target.id, value, line, derived=target.id in self.names and target.id in mentions)
        elif isinstance(target, ast.Tuple | ast.List):
            fits = isinstance(value, Items) and not value.fault and len(value.items) == len(target.elts)
            for number, inner in enumerate(target.elts):
                self._assign(inner, value.parts()[number] if fits else inside(value), source)
        elif isinstance(target, ast.Starred):
            self._assign(target.value, Value(line), source)
        elif isinstance(target, ast.Attribute | ast.Subscript):
            owner, change = self.value(target.value), self.objects.change
            member = target.attr if isinstance(target, ast.Attribute) else getattr(target.slice, "value", "")
            if owner not in self.findings.entries:
                self.keep(value, member if isinstance(member, str) else "")
            if isinstance(owner, Items) and isinstance(member, str) and member and member not in dict(owner.items):
                change(owner, line, lambda: owner.items.append((member, value)))
            elif isinstance(owner, Network) and member == "latents":
                change(owner, line, lambda: owner.change(giving_role("latent", texts(value, "each latent"), line)))
            elif not _LOOKS.fullmatch(str(member)):
                spoil(owner, line, f"{ast.unparse(target)[:40]} is changed")
                if member == "latents" and type(owner) is Value:
                    self.findings.refuse(line, computed(line, "the graph whose latents are set here"))

    def _bind(self, name: str, value: Value, line: int, derived: bool) -> None:
        """`derived` says that the new value is a changed form of the old one, and not a fresh start."""
        scope, findings, branch = self.names.maps[0], self.findings, self.findings.branch
        if name in self.outer_names:
            scope = next((each for each in self.names.maps[1:] if name in each), self.names.maps[-1])
        old, place = scope.get(name), (id(scope), name)
        if old is not None and self.bound_in.get(place, branch) is not branch:
            fault = not_understood(line, f"{name} is changed by a statement that may or may not be reached")
            if old in findings.entries:
                value, old.fault = old, old.fault or fault
            elif isinstance(value, Text | Items | Constant):
                value = replace(value, fault=fault)
        else:
            self.bound_in[place] = branch
        if old is not None and derived and old in findings.entries:
            if not isinstance(value, Text | Items | Graph):
                value = replace(as_graph(old), fault=not_understood(line, f"{name} is changed"))
            findings.replace(old, value, name)
        else:
            if old is not None:
                findings.release(old, name, line if type(value) is Value else None)
            self.keep(value, name)
        scope[name] = value

    def _augment(self, target: ast.expr, operator: ast.operator, more: Value) -> None:
        old, line = self.value(target), target.lineno
        if isinstance(old, Items) and isinstance(operator, ast.Add | ast.BitOr):
            self.objects.method(old, "extend", [more], {}, line)
        elif isinstance(old, Items | View | Graph):
            spoil(old, line, f"{ast.unparse(target)[:40]} is changed")
        elif isinstance(target, ast.Name):
            self._bind(target.id, _operated(old, operator, more, line), line, derived=True)
        else:
            old.fault = old.fault or not_understood(line, f"{ast.unparse(target)[:40]} is changed")

    # Expressions

    def value(self, node: ast.expr) -> Value:
        self.steps -= 1
        if self.steps < 0:
            raise InputError(f"line {node.lineno}: this code takes too long to follow; give the graph on its own")
        value = self._value(node, node.lineno)
        if isinstance(value, Items | Graph):
            self.objects.made_in.setdefault(value, self.findings.branch)
        return value

    def _value(self, node: ast.expr, line: int) -> Value:
        match node:
            case ast.Constant(constant):
                return Text(line, constant) if isinstance(constant, str) else Constant(line, constant)
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
                return Constant(line, -number)
            case ast.Name():
                return self.names.get(node.id) or Value(line)
            case ast.List() | ast.Tuple() | ast.Set():
                return self._sequence(node.elts, line)
            case ast.Dict():
                keys = [self.value(key) if key else Value(line) for key in node.keys]
                names = [key.text if isinstance(key, Text) else "" for key in keys]
                entries = list(zip(names, map(self.value, node.values), strict=True))
                return Items(line, entries, fault="" if all(names) else computed(line, "a key"))
            case ast.JoinedStr():
                pieces = [each.value if isinstance(each, ast.FormattedValue) else each for each in node.values]
                return joined(list(map(self.value, pieces)), "", line)
            case ast.BinOp():
                return _operated(self.value(node.left), node.op, self.value(node.right), line)
            case ast.NamedExpr():
                self._assign(node.target, value := self.value(node.value), node.value)
                return value
            case ast.Lambda():
                return self._function(node)
            case ast.Attribute():
                return inside(self.value(node.value))
            case ast.Subscript():
                return _item(self.value(node.value), self.value(node.slice))
            case ast.Call():
                return self._call(node)
            case ast.ListComp() | ast.SetComp() | ast.GeneratorExp() | ast.DictComp():
                return self._comprehension(node)
        with self.findings.perhaps():
            operands = [self.value(each) for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        for operand in operands:
            self.keep(operand)
        return inside(sequence(line, [each.owner if isinstance(each, View) else each for each in operands]))

    def _sequence(self, nodes: Sequence[ast.expr], line: int) -> Items:
        found = Items(line, [])
        for node in nodes:
            if isinstance(node, ast.Starred):
                extend(found, self.value(node.value), line)
            else:
                found.items.append(("", self.value(node)))
        return found

    def _comprehension(self, node: ast.ListComp | ast.SetComp | ast.GeneratorExp | ast.DictComp) -> Value:
        outer, found = self.names, Items(node.lineno, [])
        self.names = outer.new_child()
        self.scopes.append(self.names)

        def unroll(loops: Sequence[ast.comprehension]) -> None:
            if not loops:
                found.items.append(("", self.value(node.value if isinstance(node, ast.DictComp) else node.elt)))
                return
            source = self.value(loops[0].iter)
            if loops[0].ifs or isinstance(node, ast.DictComp) or not isinstance(source, Items) or source.fault:
                found.fault = computed(node.lineno, "this list")
            for _ in self._turns(loops[0].target, source):
                with self.findings.perhaps(bool(loops[0].ifs)):
                    for test in loops[0].ifs:
                        self.value(test)
                    unroll(loops[1:])

        unroll(node.generators)
        self.names = outer
        return found

    def _call(self, node: ast.Call) -> Value:
        line, callee = node.lineno, node.func
        owner = self.value(callee.value if isinstance(callee, ast.Attribute) else callee)
        arguments = self._sequence(node.args, line)
        positional = [*arguments.parts(), *([Value(line)] if arguments.fault else [])]
        keywords = {each.arg or "**": self.value(each.value) for each in node.keywords}
        if isinstance(callee, ast.Attribute) and isinstance(owner, Text | Items | Graph | View):
            return self.objects.method(owner, callee.attr, positional, keywords, line)
        if isinstance(owner, _Function) and not isinstance(callee, ast.Attribute):
            return self.call_own(owner, positional, keywords)
        if isinstance(owner, View):  # a method that was kept under a name
            spoil(owner, line, "it may be changed")
        first, _, rest = ast.unparse(callee).partition(".")
        if first in ("exec", "eval", "globals", "locals", "vars"):
            for value in self.names.values():
                value.fault = value.fault or not_understood(line, f"{first}() may change it")
        dotted = ".".join(filter(None, [self.imports.get(first, first), rest]))
        return self.objects.call(dotted, positional, keywords, line)


def _operated(left: Value, operator: ast.operator, right: Value, line: int) -> Value:
    if isinstance(operator, ast.Add) and (isinstance(left, Text) or isinstance(right, Text)):
        return joined([left, right], "", line)
    if isinstance(operator, ast.Add | ast.BitOr) and (isinstance(left, Items) or isinstance(right, Items)):
        both = Items(line, [])
        extend(both, left, line)
        extend(both, right, line)
        return both
    if isinstance(left, Text | Items):
        return replace(left, fault=computed(line, "this value"), sources=[left])
    return Value(line)


def _item(owner: Value, index: Value) -> Value:
    if isinstance(owner, Text):
        return replace(owner, fault=computed(index.line, "this part of the text"))
    if isinstance(owner, Items) and not owner.fault and not index.fault:
        if isinstance(index, Text) and index.text in dict(owner.items):
            return dict(owner.items)[index.text]
        if (
            isinstance(index, Constant)
            and type(index.value) is int
            and -len(owner.items) <= index.value < len(owner.items)
        ):
            return owner.items[index.value][1]
    return inside(owner)
