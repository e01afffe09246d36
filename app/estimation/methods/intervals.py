"""Intervals from standard errors: the quantiles, the degrees of freedom of clusters, and each row's influence."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist

import numpy as np

from mcid.data.structure import Sampling
from mcid.graphs.arrays import Array

FEW_CLUSTERS = 5  # degrees of freedom, below which a warning is due


def quantile(confidence: float, freedom: float = math.inf) -> float:
    """The standard errors to either side of a two-sided interval."""
    if freedom == math.inf:
        return NormalDist().inv_cdf((1 + confidence) / 2)
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2))


def around(centre: float, half: float, bounds: Sequence[float] = (-math.inf, math.inf)) -> list[float]:
    return [float(max(centre - half, bounds[0])), float(min(centre + half, bounds[1]))]


def cluster_freedom(sampling: Sampling, arms: Iterable[Array]) -> float:
    """Welch's degrees of freedom for comparing these sets of rows. A few large clusters count for their few."""
    if sampling.clusters is None:
        return math.inf
    sizes = [np.bincount(sampling.clusters, sampling.weights * rows) for rows in arms]
    counts = np.array([size.sum() ** 2 / (size @ size) for size in sizes if size.any()])
    welch = (1 / counts).sum() ** 2 / (1 / (counts**2 * np.maximum(counts - 1, 1e-9))).sum()
    return float(min(welch, len(np.unique(sampling.clusters)) - 1))


def few_clusters(title: str, freedom: float) -> list[str]:
    if freedom >= FEW_CLUSTERS:
        return []
    return [
        f"{title}: few clusters. They leave {freedom:.1f} degrees of freedom, so the intervals are rough, and miss "
        "the differences between clusters altogether where a treatment has only one"
    ]


def independent_parts(influence: Array, sampling: Sampling) -> Array:
    """From each row's part in the errors of some values (rows first), parts whose squares add up to the variances."""
    if sampling.kind == "exact":
        return influence[:0]
    if sampling.clusters is None:
        scaled: Array = (influence.T / np.sqrt(np.maximum(sampling.copies, 1))).T
        return scaled
    count = len(np.unique(sampling.clusters))
    sums = np.zeros((sampling.clusters.max() + 1, *influence.shape[1:]))
    np.add.at(sums, sampling.clusters, influence)
    return sums * math.sqrt(count / max(count - 1, 1))
