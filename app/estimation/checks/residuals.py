"""Flexible regression on numbers and categories: a mean for each cell, and curves and products as the rows allow."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from mcid.data.kinds import Coded
from mcid.graphs.arrays import Array

MOST_TERMS = 200
ROWS_PER_TERM = 5


def standardised(values: Array, weights: Array) -> Array:
    centred = values - weights @ values
    return np.asarray(centred / (math.sqrt(weights @ centred**2) or 1))


def residuals(
    targets: Array, conditions: Sequence[Coded], weights: Array, size: float, straight: Sequence[Coded] = ()
) -> tuple[Array, int]:
    """What the conditions leave of each target, and how many terms were fitted. `straight` ones get no curve."""
    cells, others = np.zeros(len(weights), int), []
    categories = sorted((each for each in conditions if each.levels is not None), key=lambda c: -len(c.levels or ()))
    for category in categories:
        finer = np.unique(cells * (category.values.max() + 1) + category.values, return_inverse=True)[1]
        if cells.any() and (finer.max() + 1) * ROWS_PER_TERM > size:
            others.append(category)
        else:
            cells = finer

    def within_cells(matrix: Array) -> Array:
        totals = np.bincount(cells, weights)
        means = np.array([np.bincount(cells, weights * each) / totals for each in matrix.T])
        return np.asarray(matrix - means.T[cells])

    numbers = [standardised(each.values, weights) for each in conditions if each.levels is None]
    terms = [*numbers, *(column for each in others for column in each.indicators().T)]
    switches = [column for each in categories if len(each.levels or ()) <= 10 for column in each.indicators().T]
    if numbers or others:
        room = int(min(MOST_TERMS, size / ROWS_PER_TERM - cells.max() - len(terms)))
        terms += _curves(numbers, switches, size, room)
    for each in straight:
        terms += [standardised(each.values, weights)] if each.levels is None else list(each.indicators().T)
    if not targets.size or not terms:
        return within_cells(targets) if targets.size else targets, cells.max() + 1
    basis, targets = within_cells(np.column_stack(terms)), within_cells(targets)
    weighted = basis.T * weights
    slopes = np.linalg.lstsq(weighted @ basis, weighted @ targets, rcond=1e-11)[0]
    return targets - basis @ slopes, cells.max() + 1 + len(terms)


def _curves(numbers: list[Array], switches: list[Array], size: float, room: int) -> list[Array]:
    """Squares, products and waves over the ranks, the coarsest first, for as far as there is room."""
    angles = [np.pi * np.searchsorted(np.sort(values), values) / len(values) for values in numbers]
    waves = round(min(size, len(numbers[0]) if numbers else 0) ** 0.4)

    def by_coarseness() -> Iterator[Array]:
        yield from (values**2 for values in numbers)
        yield from (np.cos(k * angle) for k in (1, 2, 3) for angle in angles)
        yield from (first * second for first, second in combinations([*numbers, *switches], 2))
        yield from (values**3 for values in numbers)
        for k in range(2, waves + 1):
            yield from (np.cos(k * angle) for angle in angles if k > 3)
            if 2 * k <= waves:
                yield from (np.cos((k - 1) * angle) * switch for angle in angles for switch in switches)
                yield from (
                    np.cos(j * a) * np.cos((k - j) * b) for a, b in combinations(angles, 2) for j in range(1, k)
                )

    return list(islice(by_coarseness(), max(room, 0)))
