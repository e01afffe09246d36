"""The formula of a design: what to compute once the experiments are run."""

from collections.abc import Hashable, Iterable
from itertools import count
from typing import Any

from mcid.designs.facts import Adjusting, Computation, Drawn
from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.formulas.derivation import derive
from mcid.graphs.formulas.expressions import Expression, Probability, Total, bottom_up, free_in, loosely_held
from mcid.graphs.formulas.printing import LatexPrinter, TextPrinter
from mcid.graphs.formulas.shapes import as_adjustment
from mcid.graphs.identification import OBSERVATION, Query, Vertices
from mcid.models.problem import Choice, Design, Problem

# Past these a formula is derived, or printed, only on request.
QUICK_GRAPH = 2000  # variables
QUICK_ANCESTRY = 150  # edges among the outcome's ancestors
SHORT_TEXT = 400
SHORT_SET = 20  # characters


class Formula:
    """One effect in terms of observed distributions. `mcid.estimate` evaluates it on data."""

    def __init__(self, query: Query, expression: Expression) -> None:
        self._query = query
        self.graph, self.asked = query.graph, query.asked
        self.expression = expression
        self.leaves: list[Probability] = [part for part in bottom_up(expression) if isinstance(part, Probability)]

    @property
    def sources(self) -> list[frozenset[str]]:
        """The experiments whose data it reads, by name."""
        return [frozenset(self.graph.named(e)) for e in dict.fromkeys(leaf.experiment for leaf in self.leaves)]

    @property
    def text(self) -> str:
        return TextPrinter(self._query, self.expression).document()

    @property
    def latex(self) -> str:
        return LatexPrinter(self._query, self.expression).document()

    @property
    def any_value(self) -> list[Hashable]:
        """The variables in the formula that may be held at any value: the result does not depend on them."""
        query = self._query
        loose, free = loosely_held(self.leaves), self.expression.free
        treatment, outcome, given = self.asked
        return query.graph.labelled((loose | free) - (free & treatment) - outcome - given)

    def to_dict(self) -> dict[str, Any]:
        return {"text": self.text, "latex": self.latex, "any_value": list(map(str, self.any_value))}

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<Formula {self.text}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"


def computation(formula: Formula, in_full: bool) -> Computation:
    """The formula as it is worded: a long set of covariates is written once, and a long text only on request."""
    graph, expression = formula.graph, formula.expression
    variables = graph.labelled(free_in(formula.leaves))
    text, adjusting, alias = None, None, None
    if as_adjustment(graph, formula.asked, expression) and not formula.asked.treatment.isdisjoint(expression.free):
        covariates = expression.over if isinstance(expression, Total) else OBSERVATION
        adjusting = Adjusting(graph.labelled(covariates), graph.labelled(formula.leaves[0].experiment))
        if len(covariates) > 2 and len(", ".join(graph.named(covariates))) > SHORT_SET:
            alias = next(name for name in (f"Z{'*' * stars}" for stars in count()) if name not in graph.index)
            text = TextPrinter(formula._query, expression, (alias, covariates)).document()
    text = text or formula.text
    return Computation(
        text if in_full or len(text) <= SHORT_TEXT else None, variables, formula.any_value, adjusting, alias
    )


def as_recorded(problem: Problem, choice: Choice) -> tuple[Problem, Design]:
    """The problem and the experiments once what is neither bought nor intervened on is projected out."""
    seen = problem.recording(choice.bought.union(*choice.experiments))
    return seen, seen.renumbered(problem, choice.experiments)


def is_quick_to_derive(problem: Problem, design: Design) -> bool:
    graph = problem.graph
    if len(graph) > QUICK_GRAPH:
        return False
    ancestors = reach(problem.measured | problem.conditioned, graph.parents)
    if sum(len(graph.parents[v]) + len(graph.siblings[v] & ancestors) / 2 for v in ancestors) <= QUICK_ANCESTRY:
        return True
    is_plain = len(problem.asked) == 1 and not design
    return is_plain and AdjustmentQuery(graph, problem.asked[0]).minimal_set(OBSERVATION) is not None


def data_at_hand(problem: Problem, design: Design) -> list[Vertices]:
    return [OBSERVATION, *problem.available_design, *design]


def formulas_of(problem: Problem, design: Design, clock: Clock = UNLIMITED) -> list[Formula]:
    data = data_at_hand(problem, design)
    return [Formula(*derive(Query(problem.graph, effect), data, clock)) for effect in problem.asked]


def variables_of(graph: ADMG, formulas: Iterable[Formula]) -> Vertices:
    """All that they read or assign, in the vertices of this graph."""
    leaves = ((each.graph, leaf) for each in formulas for leaf in each.leaves)
    return graph.vertices(name for own, leaf in leaves for name in own.named(leaf.free | leaf.experiment))


def drawn(problem: Problem, choice: Choice) -> Drawn:
    seen, design = as_recorded(problem, choice)
    identifies, adjusted = not seen.checker().unserved([*seen.available_design, *design]), list[Hashable]()
    if identifies and is_quick_to_derive(seen, design):
        computed = (computation(each, in_full=False) for each in formulas_of(seen, design))
        adjusted = [name for each in computed if each.adjusting for name in each.adjusting.adjust_for]
    vertices = problem.graph.vertices
    return Drawn(choice, vertices(seen.graph.names), vertices(map(str, adjusted)), OBSERVATION, identifies)
