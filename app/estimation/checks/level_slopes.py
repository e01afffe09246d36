"""Whether a covariate confounds in a way of its own in each level of a large category.

The models give such a category a constant for each level, and no slopes. If both miss a slope in the same level, the
products of their misses add up to a bias.
"""

from collections.abc import Sequence

import numpy as np

from mcid.data.kinds import Coded
from mcid.data.structure import Sampling
from mcid.estimation.methods.intervals import quantile
from mcid.graphs.arrays import Array

FALSE_ALARMS = 0.005


def confounds_by_level(
    category: Coded, covariates: Sequence[Coded], of_treatment: Array, of_outcome: Array, sampling: Sampling
) -> str | None:
    """The first covariate that does. The two arrays are what each model misses, by row."""
    levels, weights = category.values, sampling.weights
    masses = np.maximum(np.bincount(levels, weights), 1e-300)
    candidates = [each for each in covariates if len(each.levels or "ab") == 2]

    def within(values: Array) -> Array:
        return np.asarray(values - (np.bincount(levels, weights * values) / masses)[levels])

    for covariate in candidates:
        lever = within(covariate.values.astype(float))
        first, second = (weights * lever * within(misses) for misses in (of_treatment, of_outcome))
        sums = [np.bincount(levels, parts) for parts in (first, second)]
        each_draw = 1 / np.maximum(sampling.copies, 1)
        products = sums[0] * sums[1] - np.bincount(levels, first * second * each_draw)
        noises = [np.bincount(levels, parts**2 * each_draw) for parts in (first, second)]
        # Either model may have slopes to miss while the other has none, and that does no harm.
        variance = max(sums[0] ** 2 @ noises[1], sums[1] ** 2 @ noises[0])
        if abs(products.sum()) > quantile(1 - FALSE_ALARMS / len(candidates)) * np.sqrt(variance):
            return covariate.name
    return None
