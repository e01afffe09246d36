"""Whether confounding acts through curves that the rows are too sparse to follow. No interval can then hold.

The bias is the product of what the outcome's model and the treatment's both miss, and cannot be seen. But weights that
miss the curves which the outcome's model did find will miss the others too, and only near neighbours make up for that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcid.data.structure import Sampling
from mcid.estimation.checks.overlap import ArmWeights
from mcid.estimation.methods.intervals import by_unit, quantile
from mcid.graphs.arrays import Array

FALSE_ALARMS = 0.01
NEAR = 0.25  # of the distance between any two rows


class Side(NamedTuple):
    """Of a contrast."""

    weights: ArmWeights
    expected: Array
    distance: float  # from a row to its neighbours in the arm, as a share of that between any two rows


def is_too_rough(sides: Sequence[Side], error: float, covariates: Array, sampling: Sampling) -> bool:
    """For one arm, or the difference of two, with this standard error."""
    if max(side.distance for side in sides) <= NEAR:
        return False
    straight, parts = np.column_stack([np.ones(len(covariates)), covariates]), np.zeros(len(covariates))
    for sign, (weights, expected, _) in zip((1, -1), sides, strict=False):
        curved = expected - straight @ np.linalg.lstsq(straight, expected, rcond=None)[0]
        parts += sign * (weights.inverse - weights.population) * curved
    by_chance = quantile(1 - FALSE_ALARMS) * np.linalg.norm(by_unit(parts, sampling))
    return bool(abs(parts.sum()) > max(by_chance, error))
