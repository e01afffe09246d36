"""Formulas other than adjustment, such as front-door: derived for a design, and improved one variable at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from mcid.graphs.admg import ADMG, reach
from mcid.graphs.errors import InputError
from mcid.graphs.formulas.derivation import by_districts, derive
from mcid.graphs.formulas.expressions import Expression, Probability, bottom_up, free_in
from mcid.graphs.identification import OBSERVATION, Effect, Query, Vertices
from mcid.graphs.projection import project
from mcid.planning.effort import Effort
from mcid.planning.questions import Question

MOST_VARIABLES = 30  # in a formula that is only tried in the hope of a gain


class OtherFormulas:
    """`offer` hears of each formula, with the graph that it is on, and gives its score."""

    def __init__(self, question: Question, offer: Callable[[ADMG, Expression], float], effort: Effort) -> None:
        self.question, self.graph, self.offer, self.effort = question, question.graph, offer, effort
        treatment, outcome, given = question.effect
        self.ancestors = frozenset(reach(outcome | given, self.graph.parents))
        self.mediators = self.ancestors & reach(treatment, self.graph.children)
        self._scores: dict[tuple[tuple[Vertices, ...], Vertices], float] = {}

    def starts(self, tables: Sequence[Vertices], recorded: Vertices) -> Iterator[tuple[tuple[Vertices, ...], Vertices]]:
        """Each order of preference among the tables, with sets of variables from which a formula may follow."""
        for first in tables:
            order = (first, *(each for each in tables if each != first))
            with suppress(InputError):
                smaller, expression = derive(*self._on(order, recorded))
                self._offer(smaller, expression)
                used = free_in(part for part in bottom_up(expression) if isinstance(part, Probability))
                lean = self.graph.vertices(smaller.graph.named(used))
                yield from ((order, kept) for kept in (lean, lean | self.mediators, self.mediators, self.ancestors))

    def _on(self, tables: Sequence[Vertices], kept: Vertices) -> tuple[Query, list[Vertices]]:
        graph = self.graph
        self.effort.use(steps=2 + len(graph) / 8)
        smaller = project(graph, frozenset(range(len(graph))) - kept.union(*self.question.effect, *tables))
        sets = [smaller.vertices(graph.named(each)) for each in (*self.question.effect, *tables)]
        return Query(smaller, Effect(*sets[:3])), sets[3:]

    def _offer(self, query: Query, expression: Expression) -> float:
        try:
            if (score := self.offer(query.graph, expression)) < math.inf:
                parts = bottom_up(expression)
                numbers = self.question.premises.with_effects.draws * len(free_in(parts)) ** 2 * len(parts) * 3
                self.effort.use(numbers, 10 + len(parts))
            return score
        except np.linalg.LinAlgError:  # with these coefficients a ratio in it has no spread
            return math.inf

    def score(self, tables: tuple[Vertices, ...], kept: Vertices) -> float:
        kept = kept - OBSERVATION.union(*self.question.effect, *tables)
        if (tables, kept) not in self._scores:
            self._scores[tables, kept] = math.inf
            if len(kept) <= MOST_VARIABLES and not self.effort.is_spent:
                query, data = self._on(tables, kept)
                if all(next(serving, None) is not None for _, serving in query.servers(data)):
                    self._scores[tables, kept] = self._offer(query, by_districts(query, data))
        return self._scores[tables, kept]

    def improve(self, tables: tuple[Vertices, ...], kept: Vertices) -> None:
        """Record one variable more or one less, for as long as that helps."""
        best, before = self.score(tables, kept), math.inf
        while best < before:
            before = best
            for v in filter(self.ancestors.__contains__, reversed(self.graph.order)):
                if (score := self.score(tables, kept ^ {v})) < best:
                    best, kept = score, kept ^ {v}
