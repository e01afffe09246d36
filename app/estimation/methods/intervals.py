"""Intervals from standard errors: the quantiles, and each row's or cluster's part in an error."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcid.data.structure import Sampling
from mcid.graphs.arrays import Array


def quantile(confidence: float, freedom: float = math.inf) -> float:
    """The standard errors to either side of a two-sided interval."""
    if freedom == math.inf:
        return NormalDist().inv_cdf((1 + confidence) / 2)
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2))


class Spread(NamedTuple):
    error: float  # the standard error
    freedom: float = math.inf
    borrowed: float = 0.0  # the share of the variance that its own rows could not show

    def half_width(self, confidence: float) -> float:
        return quantile(confidence, self.freedom) * self.error


def around(centre: float, half: float, bounds: Sequence[float] = (-math.inf, math.inf)) -> list[float]:
    return [float(max(centre - half, bounds[0])), float(min(centre + half, bounds[1]))]


def by_unit(influence: Array, sampling: Sampling) -> Array:
    """From each row's part in the errors of some values (rows first), parts whose squares add up to the variances."""
    if sampling.kind == "exact":
        return influence[:0]
    if sampling.clusters is None:
        scaled: Array = (influence.T / np.sqrt(np.maximum(sampling.copies, 1))).T
        return scaled
    if influence.ndim == 1:
        return np.bincount(sampling.clusters, influence)
    return np.column_stack([np.bincount(sampling.clusters, column) for column in influence.T])
