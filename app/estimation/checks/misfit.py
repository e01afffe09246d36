"""Whether two sides look dependent only because their regressions miss the same thing.

What a regression misses is a function of the conditions, so it is nearly the same in rows with nearly the same
conditions. A dependence that is real ties a row's two residuals to each other, and not to its neighbour's.
"""

from collections.abc import Sequence
from itertools import chain, combinations, islice

import numpy as np

from mcid.data.kinds import Coded
from mcid.data.structure import Sampling
from mcid.estimation.methods.intervals import quantile
from mcid.graphs.arrays import Array

FALSE_ALARMS = 0.002
LEAST_SHARE = 0.25  # of the dependence, that neighbours show too; being some way apart, they never show all
MOST_SETS, LARGEST_SET = 30, 3  # of conditions; in more dimensions no row has a near neighbour


def conditions_missed(left: Array, right: Array, conditions: Sequence[Coded], sampling: Sampling) -> list[str]:
    """Along which of them. `left` and `right` are whitened residuals, rows first."""
    if not conditions:
        return []
    from scipy.spatial import KDTree

    weights, rows = sampling.weights / sampling.weights.sum(), np.arange(len(left))
    along, strengths, across = np.linalg.svd((left.T * weights) @ right)
    first, second = left @ along[:, 0], right @ across[0]  # the combinations that are most alike
    random = np.random.default_rng(0)
    positions = [_position(each, random) for each in conditions]
    sets = chain.from_iterable(combinations(range(len(conditions)), size + 1) for size in range(LARGEST_SET))
    for chosen in (tried := list(islice(sets, MOST_SETS))):
        points = np.column_stack([positions[place] for place in chosen])
        nearest = KDTree(points).query(points, 2)[1][:, 1]
        is_new_pair = (nearest[nearest] != rows) | (rows < nearest)
        pairs = weights * weights[nearest] * is_new_pair
        if sampling.clusters is not None:
            pairs *= sampling.clusters != sampling.clusters[nearest]
        shared = pairs @ (first * second[nearest] + second * first[nearest]) / 2
        alike = pairs * (first + second) * (first + second)[nearest]
        is_clear = alike.sum() > quantile(1 - FALSE_ALARMS / len(tried)) * np.linalg.norm(alike)
        if is_clear and shared > LEAST_SHARE * strengths[0] * pairs.sum():
            return [conditions[place].name for place in chosen]
    return []


def _position(column: Coded, random: np.random.Generator) -> Array:
    """A number's rank, from 0 to 1, and a category's code. Ties are broken at random, and not by the table's order."""
    count = len(column.values)
    ranks = (
        column.values if column.levels is not None else np.searchsorted(np.sort(column.values), column.values) / count
    )
    return np.asarray(ranks + random.random(count) / count)
