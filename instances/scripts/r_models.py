"""Graphs from R's formulas: ggdag's dagify, performance's check_dag and piecewiseSEM's psem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from mcid.graphs.errors import InputError, excerpt, listed, suggestion
from mcid.instances.formats.parsing.builder import Builder
from mcid.instances.scripts.r_syntax import Node
from mcid.instances.scripts.values import Change, Graph, Items, Text, Value, built_from, computed, giving_role, texts
from mcid.models.diagram import Diagram, sounds_hidden

ROLES = {"exposure": "treatment", "outcome": "outcome", "latent": "latent", "adjusted": "adjusted"}
_NO_BEARING = ("labels", "coords", "effect")
_NOT_VARIABLES = ("TRUE", "FALSE", "T", "F", "NULL", "pi")

Arguments = Sequence[tuple[str, Value]]


@dataclass(eq=False)
class Formula(Value):
    """A formula, or a regression on one."""

    node: Node
    random: bool = False  # whether the regression has a random effect outside its formula


def from_formulas(function: str, arguments: Arguments, line: int) -> Graph:
    formulas, settings = [], {}
    for key, value in arguments:
        if key in ROLES or key in _NO_BEARING:
            settings[key] = value
        elif isinstance(value, Formula) and not value.fault:
            formulas.append(value.node)
        elif key:
            hint = suggestion(key, [*ROLES, *_NO_BEARING])
            raise InputError(f"line {value.line}: {function} has no argument {excerpt(key)}{hint}")
        else:
            raise InputError(value.fault or computed(value.line, "this formula"))
    steps = [(formula.line, partial(_add_formula, formula=formula)) for formula in formulas]
    graph = Graph(line, lambda: built_from(steps))
    graph.change(labelling(settings.get("labels")))
    return with_roles(graph, list(settings.items()))


def labelling(labels: Value | None) -> Change:
    def change(diagram: Diagram) -> None:
        known = set(diagram.names())
        for name, label in labels.items if isinstance(labels, Items) else ():
            if name in known and isinstance(label, Text):
                diagram.captions[name] = label.text
                if sounds_hidden(label.text):
                    diagram.doubts.setdefault(name, True)

    return change


def with_roles(graph: Graph, arguments: Arguments) -> Graph:
    for key, value in arguments:
        if key in ROLES:
            names = (
                list(_variables(value.node)) if isinstance(value, Formula) and not value.fault else texts(value, key)
            )
            graph.change(giving_role(ROLES[key], names, value.line))
    return graph


def _add_formula(builder: Builder, formula: Node) -> None:
    if not formula.calls("~") or len(formula.operands) != 2:
        raise InputError("expected a formula, as in y ~ x + z or x ~~ y, with a variable on its left")
    left, right = (list(_terms(side, "->")) for side in formula.operands)
    if any(mark != "->" for _, mark in left):
        raise InputError("expected a formula, as in y ~ x + z or x ~~ y, with one ~ or ~~")
    heads = [name for name, _ in left]
    for name in heads:
        builder.add_node(name)
    for name, mark in right:
        builder.add_edges([name], mark, heads)
    confounded = [name for name, mark in right if mark == "<->"]
    if 1 < len(confounded) < len(right):
        builder.remark("as R groups a formula, all that follows a second ~ is confounded:", listed(confounded))


def _terms(node: Node, mark: str) -> Iterator[tuple[str, str]]:
    if node.kind in ("name", "text") and node.text != ".":
        yield node.text, mark
    elif node.calls("+", "("):
        for term in node.operands:
            yield from _terms(term, mark)
    elif node.calls("~") and len(node.operands) == 1:
        yield from _terms(node.operands[0], "<->")
    elif node.calls("curved") and node.operands:
        yield from _terms(dict(node.arguments).get("var", node.operands[0]), mark)
    elif node.kind != "number" or node.text not in ("0", "1"):
        raise InputError(f"expected a formula, as in y ~ x + z or x ~~ y, not one with {excerpt(node.text)}")


def _variables(node: Node) -> Iterator[str]:
    """Those of a regression's fixed terms, however they are transformed or crossed."""
    if node.kind == "name" and node.text == ".":
        raise InputError("the . in this formula stands for columns of the data; write them out")
    if node.kind == "name" and node.text not in _NOT_VARIABLES:
        yield node.text
    elif node.calls("[") and len(node.operands) == 2 and node.operands[1].kind == "text":
        yield node.operands[1].text
    elif node.calls("[", "", "get", "eval"):
        raise InputError("a variable of this formula is computed, and code is not run; write it out")
    elif not node.calls("|", "||"):
        for key, operand in node.arguments:
            if key in ("", "x", "by"):
                yield from _variables(operand)


def _removes_a_term(side: Node) -> bool:
    if side.calls("-") and side.operands[-1].kind != "number":
        return True
    return side.calls("+", "-", "(") and any(map(_removes_a_term, side.operands))


def from_regressions(arguments: Arguments, line: int) -> Graph:
    """Each regression gives its response's causes, and %~~% a hidden confounder."""
    models: list[Formula] = []
    for key, argument in arguments:
        for value in () if key == "data" else argument.within():
            if value.fault or not isinstance(value, Formula | Items):
                raise InputError(value.fault or computed(value.line, "this model") + ", or name it as data =")
            if isinstance(value, Formula):
                models.append(value)
    steps = [(model.line, partial(_add_regression, model=model)) for model in models]
    return Graph(line, lambda: built_from(steps))


def _add_regression(builder: Builder, model: Formula) -> None:
    if len(model.node.operands) != 2 or _removes_a_term(model.node.operands[1]) or model.node.operands[1].calls("|"):
        raise InputError("expected a formula that lists its terms, as in y ~ x + z")
    left, right = (list(dict.fromkeys(_variables(side))) for side in model.node.operands)
    if not left:
        raise InputError("this formula has no variable on its left")
    if model.node.calls("%~~%"):
        builder.add_edges(left, "<->", right)
        return
    if left[1:]:
        builder.remark("the first variable of a response stands for it, and these are left out:", listed(left[1:]))
    builder.add_node(left[0])
    builder.add_edges(right, "->", left[:1])
    if model.random or any(node.calls("|", "||") for node in model.node.walk()):
        builder.remark(
            "a random effect is not read as a variable. If its groups confound, add <-> between what they affect. "
            "There is one in the model of",
            left[0],
        )
