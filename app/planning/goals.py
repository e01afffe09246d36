"""What a study is sized for: an error, a power, or the least error for a sum of money."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, located
from mcid.models.edges import read_number

SHARE_OF_DRAWS = 0.8  # in which the goal is met
SPARE_ROWS = 5  # that a table has at least, beyond those that its regressions use up


def _setting(metavar: str, words: str, default: float | None = None) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": words})


@dataclass(frozen=True)
class Goal:
    """The command makes a flag of each field, and the page accepts it."""

    error: float | None = _setting("S", "the standard error of each slope")
    power: float | None = _setting("P", "to detect the model's slope, or that of --detect")
    spend: float | None = _setting("B", "the least error for this total")
    detect: float | None = _setting("D", "the slope to detect")
    alpha: float = _setting("ALPHA", "of the two-sided test (0.05)", 0.05)

    @classmethod
    def read(cls, **stated: object) -> "Goal":
        numbers = {}
        for key, value in stated.items():
            with located(key):
                if value is not None:
                    numbers[key] = abs(read_number(value)) if key == "detect" else read_number(value)
                    low, high = (1e-12, 1 - 1e-12) if key in ("power", "alpha") else (1e-30, 1e30)
                    if not low <= numbers[key] <= high:
                        raise InputError(f"must be above 0 and below {high:.3g}, not {value}")
        if len(numbers.keys() & {"error", "power", "spend"}) != 1:
            raise InputError("give one target: --error S, --power 0.8 or --spend B")
        goal = cls(**numbers)
        if goal.detect and not goal.power:
            raise InputError("--detect goes with --power")
        if goal.power and goal.power <= goal.alpha:
            raise InputError("power must be more than alpha, which a test has with no data at all")
        return goal

    @property
    def _critical(self) -> float:
        return NormalDist().inv_cdf(1 - self.alpha / 2)

    def tolerances(self, slopes: Array) -> Array:
        """The standard error that each slope may have. Where money is fixed, all count alike."""
        if self.power is None:
            return np.full(len(slopes), self.error or 1.0)
        sought = abs(slopes) if self.detect is None else np.full(len(slopes), self.detect)
        return np.asarray(sought / (self._critical + NormalDist().inv_cdf(self.power)))

    def lost_rows(self, terms: Any) -> Any:
        """A slope among k normal regressors has the variance v / (n - k - 2), and a t test needs z²/2 rows more."""
        return terms + (2 if self.power is None else max(2, self._critical**2 / 2))

    def to_dict(self) -> dict[str, float]:
        return {key: value for key, value in vars(self).items() if value and (key != "alpha" or self.power)}


def in_most_draws(values: Array) -> Array:
    """The least value that four draws of five do not exceed."""
    place = math.ceil(SHARE_OF_DRAWS * len(values)) - 1
    return np.asarray(np.partition(values, place, axis=0)[place] if place else values[0])
