"""The value of an expression on covariances: the slopes of a linear model, and how they move with the covariances.

With centred variables, a Gaussian factor is a matrix K that stands for exp(-x'Kx / 2). A product adds the matrices, a
quotient subtracts them, and a sum over variables is a Schur complement. Only second moments are used, so the errors
need not be Gaussian. Any leading axes of the covariances are carried along, for many models at once.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.formulas.expressions import Expression, Probability, Total, bottom_up, sides
from mcid.graphs.identification import Vertices


def block(rows: Sequence[int], columns: Sequence[int] | None = None) -> tuple[Any, ...]:
    """The index of a block in the last two axes."""
    return (..., *np.ix_(np.array(rows, int), np.array(rows if columns is None else columns, int)))


def _transposed(matrix: Array) -> Array:
    return np.swapaxes(matrix, -1, -2)


class LinearValue:
    """Matrices have a row for each column of every variable. `columns` gives those that a probability sees."""

    def __init__(
        self,
        root: Expression,
        outcome: Sequence[int],
        columns: Callable[[Probability | None, Iterable[int]], list[int]],
        covariance: Callable[[Probability], Array],
    ) -> None:
        self.order, self.outcome, self.columns = bottom_up(root), list(outcome), columns
        self._inverses: dict[Expression, list[tuple[int, list[int], Array]]] = {}
        self._projections: dict[Expression, Array] = {}
        factors: dict[Expression, Array] = {}
        for part in self.order:
            if isinstance(part, Probability):
                factors[part] = self._conditional(part, covariance(part))
            elif isinstance(part, Total):
                factors[part] = self._summed(part, factors[part.body])
            else:
                above, below = sides(part)
                factors[part] = np.asarray(sum(factors[each] for each in above) - sum(factors[each] for each in below))
        self._spread = np.linalg.inv(factors[root][block(self.outcome)])
        self.slopes: Array = -self._spread @ factors[root][..., self.outcome, :]  # by outcome and column

    def _conditional(self, leaf: Probability, covariance: Array) -> Array:
        factor = np.zeros_like(covariance)
        self._inverses[leaf] = []
        for sign, variables in ((1, leaf.free), (-1, leaf.given)):
            places = self.columns(leaf, variables)
            inverse = np.linalg.inv(covariance[block(places)])
            factor[block(places)] += sign * inverse
            self._inverses[leaf].append((sign, places, inverse))
        return factor

    def _summed(self, total: Total, factor: Array) -> Array:
        """The projection puts the summed variables at their likeliest, given the others."""
        over = self.columns(None, total.over)
        projection = np.broadcast_to(np.eye(factor.shape[-1]), factor.shape).copy()
        projection[..., over, :] -= np.linalg.solve(factor[block(over)], factor[..., over, :])
        projection[..., over] = 0
        self._projections[total] = projection
        return np.asarray(_transposed(projection) @ factor @ projection)

    def gradients(self, outcome: int, column: int) -> Mapping[Probability, Array]:
        """Of one slope, with respect to the covariance that each probability reads. `outcome` counts the outcomes."""
        size = self.slopes.shape[-1]
        left, right = np.zeros((2, *self.slopes.shape[:-2], size))
        left[..., self.outcome], right[..., self.outcome] = -self._spread[..., outcome, :], self.slopes[..., column]
        right[..., column] = 1
        seed = left[..., :, None] * right[..., None, :]
        pulls: dict[Expression, Any] = dict.fromkeys(self.order, 0) | {self.order[-1]: (seed + _transposed(seed)) / 2}
        found = {}
        for part in reversed(self.order):
            pull = pulls.pop(part)
            if isinstance(part, Probability):
                found[part] = gradient = np.zeros_like(pull)
                for sign, places, inverse in self._inverses[part]:
                    gradient[block(places)] -= sign * inverse @ pull[block(places)] @ inverse
            elif isinstance(part, Total):
                projection = self._projections[part]
                pulls[part.body] = pulls[part.body] + projection @ pull @ _transposed(projection)
            else:
                for sign, side in zip((1, -1), sides(part), strict=True):
                    for each in side:
                        pulls[each] = pulls[each] + sign * pull
        return found


def summed_anywhere(root: Expression) -> Vertices:
    return frozenset(v for part in bottom_up(root) if isinstance(part, Total) for v in part.over)
