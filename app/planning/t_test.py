"""The power of a two-sided test whose standard error is itself an estimate.

A *score* is an effect over its true error. `null_ratio` is how many times that error the test's own is.
"""

import functools
import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array

LEAST_SCORE, MOST_SCORE = 1e-6, 1e15
HALVINGS = 40


class TTest(NamedTuple):
    alpha: float
    freedom: float = math.inf
    null_ratio: float = 1

    def power(self, score: float) -> float:
        return self._chance_above(score) + self._chance_above(-score)

    def margin(self, power: float) -> float:
        """The score that is found with this power, and with the right sign."""
        if self.freedom < math.inf:
            return _margin_by_halving(self, power)
        return max(self._normal_hurdle + NormalDist().inv_cdf(power), LEAST_SCORE)

    @property
    def _normal_hurdle(self) -> float:
        return self.null_ratio * NormalDist().inv_cdf(1 - self.alpha / 2)

    def _chance_above(self, score: float) -> float:
        if self.freedom == math.inf:
            return NormalDist().cdf(score - self._normal_hurdle)
        from scipy.special import ndtr

        hurdles, chances = _hurdles(self.alpha, self.freedom)
        return float(chances @ ndtr(score - self.null_ratio * hurdles))


@functools.lru_cache(256)
def _hurdles(alpha: float, freedom: float) -> tuple[Array, Array]:
    """The critical value times each error that may be estimated, with its chance.

    SciPy's noncentral t gives NaN, or takes minutes, where few degrees of freedom meet a strict level.
    """
    from scipy.special import chdtri, ndtr, stdtrit

    grid = np.linspace(-7, 7, 561)
    errors, density = np.sqrt(chdtri(freedom, ndtr(grid)) / freedom), np.exp(-(grid**2) / 2)
    return -stdtrit(freedom, alpha / 2) * errors, density / density.sum()


@functools.lru_cache(1024)
def _margin_by_halving(test: TTest, power: float) -> float:
    low, high = LEAST_SCORE, MOST_SCORE
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if test._chance_above(middle) < power else (low, middle)
    return high
