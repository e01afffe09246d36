"""Dynamic programming over the subsets of a few districts. An array holds a value for each subset, at its bit mask."""

import functools
import math

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.clock import Clock

TABLED = 10  # districts, for which each way to split each subset is listed at once


@functools.cache
def _splits(count: int) -> tuple[Array, Array, Array]:
    """Each subset's pairs of a group and the rest, one subset after the other, and where each subset's begin."""
    sets, groups = np.zeros(1, np.intp), np.zeros(1, np.intp)
    for i in range(count):
        sets = np.concatenate([sets, sets | 1 << i, sets | 1 << i])
        groups = np.concatenate([groups, groups, groups | 1 << i])
    order = np.argsort(sets, kind="stable")
    return groups[order], sets[order] ^ groups[order], np.searchsorted(sets[order], np.arange(1 << count))


def _least_sums(first: Array, second: Array, clock: Clock) -> Array:
    """For each subset, the least of first[group] + second[rest]."""
    if len(first) <= 1 << TABLED:
        groups, rests, starts = _splits(len(first).bit_length() - 1)
        return np.minimum.reduceat(first[groups] + second[rests], starts)
    clock.tick()
    (first_without, first_with), (second_without, second_with) = np.split(first, 2), np.split(second, 2)
    within = np.minimum(_least_sums(first_with, second_without, clock), _least_sums(first_without, second_with, clock))
    return np.concatenate([_least_sums(first_without, second_without, clock), within])


def cheapest_partitions(prices: Array, clock: Clock) -> Array:
    """For each subset, the least that its groups cost together."""
    best = np.zeros(len(prices))
    for i in range(len(prices).bit_length() - 1):
        best[1 << i : 2 << i] = _least_sums(prices[1 << i : 2 << i], best[: 1 << i], clock)
    return best


def groups_of_cheapest(prices: Array, best: Array) -> list[int]:
    """The cheapest partition of all the districts."""
    partition, rest = [], len(prices) - 1
    while rest and best[-1] < math.inf:
        groups = np.arange(rest, (1 << rest.bit_length() - 1) - 1, -1)  # on a tie, the largest group
        groups = groups[groups & ~rest == 0]
        partition.append(int(groups[(prices[groups] + best[rest ^ groups]).argmin()]))
        rest ^= partition[-1]
    return partition


class CheapestCover:
    """The cheapest way to serve all districts with the experiments that have been found so far."""

    def __init__(self, count: int) -> None:
        self.subsets = np.arange(1 << count)
        self.best = np.where(self.subsets == 0, 0, math.inf)
        self.last = np.zeros(1 << count, int)  # by subset, the number of one experiment of its cover
        self.found: list[tuple[int, int]] = []  # an experiment, and the districts that it serves

    def add(self, experiment: int, served: int, cost: int) -> list[int] | None:
        """The cover, if this made it cheaper."""
        with_it = cost + self.best[self.subsets & ~served]
        better = with_it < self.best
        self.best[better], self.last[better] = with_it[better], len(self.found)
        self.found.append((experiment, served))
        if not better[-1]:
            return None
        cover, rest = [], len(self.subsets) - 1
        while rest:
            experiment, served = self.found[self.last[rest]]
            cover.append(experiment)
            rest &= ~served
        return cover
