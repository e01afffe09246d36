"""The value of an expression on discrete data, by variable elimination.

A conditional probability has no value in a stratum without data. That matters only where the stratum has weight, so
each table carries the blame for its undefined cells along, and a zero clears it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.errors import TooLargeError
from mcid.graphs.formulas.expressions import Expression, Probability, Total, bottom_up, sides
from mcid.graphs.identification import Vertices

MAX_CELLS = 20_000_000
MAX_AXES = 30
ZERO_DIVISOR = 1  # the blame for dividing by zero; higher numbers stand for empty strata


class Sample(NamedTuple):
    """One data set: for each variable the number of its level in each row (-1 for none), and the rows' weights."""

    codes: Mapping[int, Array]
    weights: Array
    padding: Callable[[Array], Array] | None = None  # from the weight of each cell's stratum, a weight to add to it
    incomplete: Vertices = frozenset()  # the variables that some row lacks


class Factor(NamedTuple):
    axes: tuple[int, ...]  # vertices, ascending
    values: Array
    blame: Array  # 0 where the value is defined


class Evaluator:
    def __init__(self, root: Expression, levels: Mapping[int, int], pinned: Mapping[int, int | None]) -> None:
        """`pinned` holds free variables at one level; None for one that has no column because it never varied."""
        self.levels = levels
        self.pinned = pinned
        self.order = bottom_up(root)
        self._strata: list[tuple[int, Probability, tuple[int, ...]]] = []

    def evaluate(self, samples: Mapping[Vertices, Sample]) -> Factor:
        self._strata = []
        self._next_blame = ZERO_DIVISOR + 1
        # A product stays a list of factors, so that its joint table is never built.
        done: dict[Expression, list[Factor]] = {}
        for expression in self.order:
            if isinstance(expression, Probability):
                done[expression] = [self._conditional(expression, samples[expression.experiment])]
            elif isinstance(expression, Total):
                done[expression] = self._eliminate(expression.over, done[expression.body])
            else:
                above, below = sides(expression)
                done[expression] = [factor for part in above for factor in done[part]]
                done[expression] += [_inverse(factor) for part in below for factor in done[part]]
        return self._product(done[self.order[-1]])

    def empty_stratum(self, blame: int) -> tuple[Probability, dict[int, int]] | None:
        """The probability, and the levels of its conditions, that a blame stands for."""
        for first, leaf, given in reversed(self._strata):
            if blame >= first:
                cell = np.unravel_index(blame - first, self._shape(given))
                return leaf, dict(zip(given, map(int, cell), strict=True))
        return None

    def _shape(self, axes: Sequence[int]) -> tuple[int, ...]:
        shape = tuple(self.levels[v] for v in axes)
        if math.prod(shape) > MAX_CELLS or len(shape) > MAX_AXES:
            raise TooLargeError(
                f"the formula needs a table over {len(shape)} variables with {math.prod(shape):,} cells; "
                f"the limit is {MAX_CELLS:,} cells"
            )
        return shape

    def counts(self, leaf: Probability, sample: Sample) -> tuple[tuple[int, ...], Array]:
        axes = tuple(sorted(leaf.free - self.pinned.keys()))
        shape = self._shape(axes)
        weights = sample.weights
        for v in leaf.given & self.pinned.keys():
            if self.pinned[v] is not None:
                weights = weights * (sample.codes[v] == self.pinned[v])
        # A row counts for each probability whose variables it has.
        for v in sample.incomplete.intersection(axes):
            weights = weights * (sample.codes[v] >= 0)
        cells = np.ravel_multi_index([sample.codes[v] for v in axes], shape, mode="clip")
        return axes, np.bincount(cells, weights, math.prod(shape)).reshape(shape)

    def _conditional(self, leaf: Probability, sample: Sample) -> Factor:
        axes, counts = self.counts(leaf, sample)
        shape, outcome = counts.shape, tuple(i for i, v in enumerate(axes) if v in leaf.outcome)
        if sample.padding:
            # A stratum gets one padding in all for each two cells, and none if it is empty.
            share = 2 / max(2, math.prod(shape[i] for i in outcome))
            sizes = np.broadcast_to(counts.sum(outcome, keepdims=True), shape)
            counts = counts + share * sample.padding(sizes) * (sizes > 0)
        totals = counts.sum(outcome, keepdims=True)
        self._strata.append((self._next_blame, leaf, tuple(v for v in axes if v in leaf.given)))
        blame = (self._next_blame + np.arange(totals.size).reshape(totals.shape)) * (totals == 0)
        self._next_blame += totals.size
        return Factor(axes, counts / np.where(totals == 0, 1, totals), np.broadcast_to(blame, shape))

    def _product(self, factors: list[Factor]) -> Factor:
        axes = tuple(sorted({v for factor in factors for v in factor.axes}))
        shape = self._shape(axes)
        values, blame, zero = np.ones(shape), np.zeros(shape, np.int64), np.zeros(shape, bool)
        for factor in factors:
            spread = [self.levels[v] if v in factor.axes else 1 for v in axes]
            values = values * factor.values.reshape(spread)
            blame = np.maximum(blame, factor.blame.reshape(spread))
            zero = zero | ((factor.values == 0) & (factor.blame == 0)).reshape(spread)
        return Factor(axes, values, blame * ~zero)

    def _eliminate(self, over: Vertices, factors: list[Factor]) -> list[Factor]:
        pending = set(over)
        while pending:
            joined: dict[int, set[int]] = {v: set() for v in pending}
            for factor in factors:
                for v in pending.intersection(factor.axes):
                    joined[v].update(factor.axes)
            v = min(pending, key=lambda v: (math.prod(self.levels[w] for w in joined[v]), v))
            pending.remove(v)
            axes, values, blame = self._product([factor for factor in factors if v in factor.axes])
            i = axes.index(v)
            factors = [factor for factor in factors if v not in factor.axes]
            factors.append(Factor(axes[:i] + axes[i + 1 :], values.sum(i), blame.max(i)))
        return factors


def _inverse(factor: Factor) -> Factor:
    zero = factor.values == 0
    return Factor(factor.axes, ~zero / np.where(zero, 1, factor.values), np.maximum(factor.blame, zero * ZERO_DIVISOR))
