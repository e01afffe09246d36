"""The best adjustment in one table, by branch and bound over its covariates.

A slope's variance is the outcome's noise times the treatment's leverage. Under a node, the first is at least what it is
with every covariate that is still allowed, and the second at least what it is with those chosen so far, which must be
paid for.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import reach
from mcid.graphs.arrays import Array
from mcid.graphs.formulas.derivation import exact_adjustment
from mcid.graphs.formulas.steps import as_steps
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.planning.adjustment_errors import AdjustmentErrors
from mcid.planning.effort import Effort
from mcid.planning.goals import Goal, in_most_draws
from mcid.planning.questions import Question, Recipe
from mcid.planning.row_costs import RowCosts, TableCost

MOST_CANDIDATES = 24  # past so many, only those nearest the outcome are tried, with a set that is valid


class Adjustments:
    """For one question."""

    def __init__(self, question: Question, costs: RowCosts, goal: Goal, is_alone: bool) -> None:
        self.question, self.costs, self.goal = question, costs, goal
        self.is_alone = is_alone  # whether its table is the whole study, and so must keep every rule by itself
        self.graph = graph = question.graph
        self.query = query = AdjustmentQuery(graph, question.effect)
        self.acting = [graph.index[name] for name in question.acting]
        self.asked = query.treatment | query.outcome | query.given
        self.errors_in = functools.cache(functools.partial(AdjustmentErrors, question))
        self.is_possible = query.forbidden().isdisjoint(query.given)
        self.is_exhaustive = True  # so far
        self.nearest = list(self._by_distance())
        self._left_to_nature = query.untouched
        # What only the causal paths join to the treatment can neither open a path nor close one.
        neighbours = [graph.parents[v] | graph.children[v] | graph.siblings[v] for v in range(len(graph))]
        self._on_back_doors = frozenset(reach(query.treatment, neighbours, avoiding=query.mediators))
        self._closes = functools.lru_cache(4096)(self._can_close)
        self._cheapest: Vertices = OBSERVATION
        if len(self.nearest) > MOST_CANDIDATES and not query.given:
            prices = {v: math.ceil(price * 1000) for v, price in costs.problem.prices.items()}
            self._cheapest = query.cheapest_set(OBSERVATION, prices) or OBSERVATION

    def _by_distance(self) -> Iterator[int]:
        """From the causal paths. What only the treatment joins to them can never help."""
        graph, queue = self.graph, sorted(self.query.mediators)
        seen = {*queue, *self.query.treatment}
        for v in queue:
            for neighbours in (graph.parents, graph.siblings, graph.children):
                found = sorted(neighbours[v] - seen)
                seen.update(found)
                queue += found
                yield from found

    def worth_assigning(self) -> list[int]:
        graph, costs = self.graph, self.costs.problem.vertex_costs
        upstream = reach(self.acting, graph.parents)
        found = dict.fromkeys([*self.acting, *self.nearest, *(v for v in reversed(graph.order) if v in upstream)])
        wanted = dict.fromkeys([*(v for v in found if graph.children[v]), *self.costs.rules.to_assign])
        useful = [v for v in wanted if costs[v] != math.inf and v not in self._left_to_nature]
        self.is_exhaustive &= len(useful) <= MOST_CANDIDATES
        return useful[:MOST_CANDIDATES]

    def candidates(self, experiment: Vertices) -> list[int] | None:
        """The covariates to choose among; None if no set of them is valid."""
        query = self.query
        if not (self.is_possible and experiment.isdisjoint(self._left_to_nature)):
            return None
        barred = query.forbidden(experiment) | query.given | (query.effect.treatment & experiment)
        allowed = [v for v in self.nearest if v not in barred]
        if not self.can_close(experiment, OBSERVATION, allowed):
            return None
        if len(allowed) <= MOST_CANDIDATES:
            return allowed
        self.is_exhaustive = False
        kept = {*allowed[:MOST_CANDIDATES], *self._cheapest, *experiment, *(query.minimal_set(experiment) or ())}
        return [v for v in allowed if v in kept]

    def can_close(self, experiment: Vertices, chosen: Vertices, optional: list[int]) -> bool:
        """Whether any valid set lies between these."""
        return self._closes(experiment, chosen & self._on_back_doors, self._on_back_doors.intersection(optional))

    def _can_close(self, experiment: Vertices, chosen: Vertices, optional: Vertices) -> bool:
        """If any does, the one with the optional ancestors is valid."""
        held = chosen | self.query.given
        return self.query.is_closed_by(experiment, held | self.query.ancestors(experiment, held) & optional)

    def is_within(self, experiment: Vertices, recorded: Vertices) -> bool:
        """Whether a table with these records allows some adjustment."""
        if not (self.is_possible and self.asked <= recorded and experiment.isdisjoint(self._left_to_nature)):
            return False
        return self.can_close(experiment, OBSERVATION, sorted(recorded - self.query.forbidden(experiment)))

    def recipe(self, experiment: Vertices, covariates: Vertices) -> Recipe:
        query, found = self.query, self.errors_in(experiment).precision(sorted(covariates))
        held = query.given | (covariates & experiment)
        expression = exact_adjustment(experiment, query.outcome, query.treatment, covariates - experiment, held)
        return Recipe(
            self.question,
            as_steps(expression, self.graph),
            {experiment: self.asked | covariates | experiment},
            {experiment: found.terms},
            {experiment: found.noise * found.leverage * self.question.units**2},
            covariates,
            found.unadjusted / found.noise,
            found.arms,
            found.method,
            found.is_fragile,
            found.unequal_errors,
        )

    def best(self, experiment: Vertices, to_beat: float, effort: Effort, paid: Vertices = OBSERVATION) -> Recipe | None:
        """`paid` is what the table records anyway."""
        effort.use(steps=1 + len(self.graph) / 40)
        if (candidates := self.candidates(experiment)) is None:
            return None
        effort.use(self.question.model.draws * len(self.graph) * len(candidates) * 2, 2 + len(self.graph) / 10)
        found, recorded = None, self.asked | experiment | paid
        for new, table in self._ways_to_fill(experiment):
            needed = self.costs.rules.must_record(new, recorded) if self.is_alone else OBSERVATION
            if needed is not None:
                tree = _Tree(self, experiment, new, table, recorded | needed, to_beat, effort)
                tree.search(candidates)
                found, to_beat = found if tree.best is None else tree.best, tree.to_beat
        return None if found is None else self.recipe(experiment, found)

    def _ways_to_fill(self, experiment: Vertices) -> list[tuple[list[Vertices], TableCost]]:
        """Each with the experiments that the rules then see, and the table's cost before any record is paid for."""
        table = self.costs.table(experiment, OBSERVATION)._replace(price=0)
        if not (experiment and table.existing):
            return [([experiment], table)]
        return [([], table)] if self.costs.rules.only_forbid else [([], table.as_it_is()), ([experiment], table)]


class _Node(NamedTuple):
    """Place 0 of the matrices is the outcome, or a treatment, and the undecided covariates follow."""

    chosen: Vertices
    undecided: list[int]
    outcome: Array  # by draw: the precision, among all that is still allowed
    treatments: Array  # by draw and treatment: the covariance, given the other treatments and what is chosen
    tied: Array  # by treatment: whether an unstated coefficient ties it to what is chosen, and to each undecided

    def deciding(self, taken: list[int], dropped: list[int]) -> "_Node":
        """Both are places among the undecided."""
        kept = [i for i in range(len(self.undecided)) if i not in taken and i not in dropped]
        places = [0, *(i + 1 for i in kept)]
        return _Node(
            self.chosen.union(self.undecided[i] for i in taken),
            [self.undecided[i] for i in kept],
            _swept(self.outcome, places, [i + 1 for i in dropped]),
            _swept(self.treatments, places, [i + 1 for i in taken]),
            np.column_stack([self.tied[:, [0, *(i + 1 for i in taken)]].any(1), self.tied[:, places[1:]]]),
        )


def _swept(matrix: Array, kept: list[int], gone: list[int]) -> Array:
    """The Schur complement, which conditions a covariance and takes a margin of a precision."""
    rows = matrix.take(kept, -2)
    if not gone:
        return rows.take(kept, -1)
    across, pivot = rows.take(gone, -1), matrix.take(gone, -2).take(gone, -1)
    back = np.swapaxes(across, -1, -2)
    change = across * (back / pivot) if len(gone) == 1 else across @ np.linalg.solve(pivot, back)
    return np.asarray(rows.take(kept, -1) - change)


def _after_each(matrix: Array) -> Array:
    """The first entry as it would be once each other place is swept."""
    return np.asarray(matrix[..., :1, 0] - matrix[..., 0, 1:] ** 2 / np.einsum("...ii->...i", matrix)[..., 1:])


class _Tree:
    def __init__(
        self,
        owner: Adjustments,
        experiment: Vertices,
        new: list[Vertices],
        table: TableCost,
        recorded: Vertices,
        to_beat: float,
        effort: Effort,
    ) -> None:
        self.owner, self.experiment, self.new, self.to_beat, self.effort = owner, experiment, new, to_beat, effort
        self.recorded, self.table = recorded, table._replace(price=owner.costs.price(recorded))
        self.prices = {v: float(owner.costs.price([v])) for v in owner.costs.problem.prices.keys() - self.recorded}
        self.errors, self.cluster_size = owner.errors_in(experiment), owner.costs.cluster_size(experiment)
        self.weights = self.errors.weights()
        self.best: Vertices | None = None

    def search(self, candidates: list[int]) -> None:
        owner = self.owner
        covariances, fixed = self.errors.covariances(candidates), len(owner.asked)
        places, self.unadjusted = list(range(fixed, fixed + len(candidates))), self.errors.unadjusted(covariances)
        treatments = [
            _swept(covariances.for_leverage, [x, *places], [other for other in range(1, fixed) if other != x])
            for x in range(1, len(owner.acting) + 1)
        ]
        outcome = _swept(np.linalg.inv(covariances.for_noise), [0, *places], [])
        tied = np.column_stack([covariances.tied[:, :fixed].any(1), covariances.tied[:, fixed:]])
        stack = [(0.0, _Node(OBSERVATION, candidates, outcome, np.stack(treatments, axis=1), tied))]
        is_root = True
        while stack:
            if self.effort.is_spent and self.to_beat < math.inf:
                owner.is_exhaustive = False
                break
            bound, node = stack.pop()
            if bound < self.to_beat:
                children = self._children(node)
                if is_root and children:
                    children = self._with_the_necessary(node) or children
                stack += children
                is_root = False

    def _with_the_necessary(self, root: _Node) -> list[tuple[float, _Node]]:
        """Taking at once what every valid set has makes the bounds bite early."""
        rest, ancestors = root.undecided, self.owner.query.ancestors(self.experiment, self.owner.query.given)
        self.effort.use(steps=len(ancestors) / 5)
        needed = [
            i
            for i, v in enumerate(rest)
            if v in ancestors and not self.owner.can_close(self.experiment, OBSERVATION, rest[:i] + rest[i + 1 :])
        ]
        return [(0.0, root.deciding(needed, []))] if needed else []

    def _noise(self, precisions: Array) -> Array:
        """By draw and choice, for each row that is enrolled."""
        noise = self.errors.noise(1 / precisions)
        return np.asarray(self.owner.costs.conduct.noise(noise, np.maximum(self.unadjusted, noise), self.cluster_size))

    def _leverage(self, variances: Array, tied: Array) -> Array:
        """By draw and choice, for the treatment that needs most rows."""
        return np.asarray((self.weights[:, None] * self.errors.leverage(variances, tied)).max(1))

    def _children(self, node: _Node) -> list[tuple[float, _Node]]:
        """Each with a bound, the more promising one last."""
        owner = self.owner
        self.effort.use(node.outcome.size + node.treatments.size, 1 + len(owner.graph) / 100)
        if not owner.can_close(self.experiment, node.chosen, node.undecided):
            return []
        price, terms = sum(self.prices.get(v, 0) for v in node.chosen), len(owner.asked) - 1 + len(node.chosen)
        noise = self._noise(node.outcome[:, :1, 0])
        leverage = self._leverage(node.treatments[:, :, 0, :1], node.tied[:, :1])
        if not node.undecided:
            self._consider(node.chosen, in_most_draws(noise * leverage)[0], terms)
            return []
        without = self.table.score(
            owner.goal, in_most_draws(leverage * self._noise(_after_each(node.outcome))), terms, price
        )
        need = in_most_draws(noise * self._leverage(_after_each(node.treatments), node.tied[:, :1] | node.tied[:, 1:]))
        dearer = price + np.array([self.prices.get(v, 0) for v in node.undecided])
        with_it = self.table.score(owner.goal, need, terms + 1, dearer)
        if (bound := np.minimum(without, with_it).max()) >= self.to_beat:
            return []
        taken, dropped = (np.flatnonzero(each >= self.to_beat).tolist() for each in (without, with_it))
        if taken or dropped:
            return [(bound, node.deciding(taken, dropped))]
        i = int((without * with_it).argmax())
        children = [(with_it[i], node.deciding([i], [])), (without[i], node.deciding([], [i]))]
        return children if without[i] <= with_it[i] else children[::-1]

    def _consider(self, covariates: Vertices, need: float, terms: int) -> None:
        costs = self.owner.costs
        more = costs.rules.still_to_record(self.new, self.recorded | covariates, self.owner.is_alone)
        if more is not None:
            price = float(costs.price((covariates | more) - self.recorded))
            if (score := float(self.table.score(self.owner.goal, need, terms, price))) < self.to_beat:
                self.best, self.to_beat = covariates, score
