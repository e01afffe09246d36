"""The translation to weighted clauses. Variables keep their numbers; the encodings' own come after them."""

from collections.abc import Iterator
from typing import Any

from mcid.graphs.clock import UNLIMITED, Clock
from mcid.models.translations.model import Clause, Inequality, Model

# A decision diagram propagates best but has up to terms * limit nodes; an adder grows with the weights' digits only.
LARGEST_DIAGRAM = 20_000


class WeightedClauses:
    def __init__(self, model: Model, clock: Clock = UNLIMITED) -> None:
        self.model = model
        self.variable_count = model.variable_count
        # Zero weights never reach the objective: PySAT would take them for hard clauses.
        self.soft = [(weight, [-variable]) for variable, weight in model.objective.items()]
        self._encoded: list[Clause] = []
        for inequality in model.inequalities:
            clock.tick()
            self._encoded += self.encoded(inequality)
        self.hard_count = model.row_count - len(model.inequalities) + len(self._encoded)

    def hard(self, clock: Clock = UNLIMITED) -> Iterator[Clause]:
        yield from self.model.all_clauses(clock)
        yield from self._encoded

    def encoded(self, row: Inequality) -> list[Clause]:
        """With new variables of its own."""
        if max(row.weights) == 1:
            from pysat.card import CardEnc, EncType

            kind = EncType.seqcounter if row.limit == 1 else EncType.kmtotalizer
            encoding = CardEnc.atmost(row.literals, row.limit, top_id=self.variable_count, encoding=kind)
        else:
            from pysat.pb import EncType, PBEnc

            kind = EncType.bdd if len(row.weights) * row.limit <= LARGEST_DIAGRAM else EncType.adder
            encoding = PBEnc.leq(row.literals, row.weights, row.limit, top_id=self.variable_count, encoding=kind)
        self.variable_count = max(self.variable_count, encoding.nv)
        return list(encoding.clauses)

    def without_hard_clauses(self) -> Any:
        from pysat.formula import WCNF

        formula = WCNF()
        for weight, clause in self.soft:
            formula.append(list(clause), weight=weight)
        formula.nv = self.variable_count
        return formula


def to_wcnf(model: Model) -> Any:
    clauses = WeightedClauses(model)
    formula = clauses.without_hard_clauses()
    formula.hard = [list(clause) for clause in clauses.hard()]
    return formula
