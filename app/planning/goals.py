"""What a study is sized for, and how it will be run. The command makes a flag of each field of the two classes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from statistics import NormalDist
from typing import Any

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, excerpt, located
from mcid.models.amounts import read_amount, read_count
from mcid.models.edges import read_number
from mcid.planning.facts import USUAL_POWER
from mcid.planning.t_test import TTest

SHARE_OF_DRAWS = 0.8  # in which the goal is met
SPARE_ROWS = 5  # that a table has at least, beyond those that its regressions use up
ROWS_LOST_TO_CHANCE = 2  # a slope among k normal regressors has the variance v / (n - k - 2)
MOST_ROWS = 10**15
MOST_CV = 10


def _setting(metavar: str, words: str, default: float | None = None) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": words})


def _between(value: object, low: float, high: float) -> float:
    if not low <= (number := read_number(value)) <= high:
        raise InputError(f"must be {'above' if low else 'at least'} 0 and below {high:.3g}, not {value}")
    return number


def _whole(value: object) -> int:
    if not 1 <= (count := read_count(value)) <= MOST_ROWS:
        raise InputError(f"must be a whole number from 1 to 10^15, not {excerpt(value)}")
    return count


def _effect(value: object) -> float:
    return math.copysign(_between(abs(read_number(value)), 1e-30, 1e30), read_number(value))


def _read(key: str, value: object) -> Any:
    with located(key):
        match key:
            case "detect" if isinstance(value, Mapping):
                return {str(name): _effect(each) for name, each in value.items()}
            case "detect":
                return _effect(value)
            case "power" | "alpha" | "allocation":
                return _between(value, 1e-12, 1 - 1e-12)
            case "dropout" | "icc":
                return _between(value, 0, 1 - 1e-12)
            case "cluster_cv":
                return _between(value, 0, MOST_CV)
            case "rows" | "cluster_size":
                return _whole(value)
            case "cluster_cost":
                return read_amount(value)
        return _between(value, 1e-30, 1e30)


def _all_read(stated: Mapping[str, object]) -> dict[str, Any]:
    return {key: _read(key, value) for key, value in stated.items() if value is not None}


@dataclass(frozen=True)
class Goal:
    error: float | None = _setting("S", "the standard error of each slope")
    power: float | None = _setting("P", "to detect the effect of --detect, or the one that the coefficients give")
    spend: float | None = _setting("B", "the least error for this total")
    rows: int | None = _setting("N", "the least error with this many participants in all")
    detect: float | Mapping[str, float] | None = _setting("[Y=]D", "the effect to detect, in the outcome's units")
    alpha: float = _setting("ALPHA", "of the two-sided test (0.05)", 0.05)
    instruments: bool = False  # whether plans may use one
    take_up: object = None  # of one, as the user gave it

    @classmethod
    def read(cls, instruments: bool = False, take_up: object = None, **stated: object) -> "Goal":
        goal = cls(instruments=bool(instruments) or take_up is not None, take_up=take_up, **_all_read(stated))
        if sum(target is not None for target in (goal.error, goal.power, goal.spend, goal.rows)) != 1:
            raise InputError("give one target: --error S, --power 0.8, --spend B or --rows N")
        if goal.power and goal.power <= goal.alpha:
            raise InputError("power must be more than alpha, which a test has with no data at all")
        return goal

    @property
    def critical(self) -> float:
        return NormalDist().inv_cdf(1 - self.alpha / 2)

    @property
    def wanted_power(self) -> float:
        return self.power or USUAL_POWER

    def detect_for(self, outcome: str) -> float | None:
        return self.detect.get(outcome) if isinstance(self.detect, Mapping) else self.detect

    def margin(self, null_ratio: float = 1, freedom: float = math.inf) -> float:
        """The standard errors that an effect must span, if the test's own error is so many times the true one."""
        return TTest(self.alpha, freedom, null_ratio).margin(self.wanted_power)

    def tolerance(self, sought: float, null_ratio: float = 1) -> float:
        """The standard error that a slope may have. Where money or people are fixed, all count alike."""
        return abs(sought) / self.margin(null_ratio) if self.power else self.error or 1.0

    @property
    def test_rows(self) -> float:
        """A t test needs z²/2 rows more than a normal one."""
        return max(ROWS_LOST_TO_CHANCE, self.critical**2 / 2)

    def lost_rows(self, terms: Any) -> Any:
        return terms + (self.test_rows if self.power else ROWS_LOST_TO_CHANCE)

    def to_dict(self) -> dict[str, Any]:
        left_out = ("take_up", *(() if self.power or self.detect else ["alpha"]))
        return {key: value for key, value in vars(self).items() if value and key not in left_out}


@dataclass(frozen=True)
class Conduct:
    allocation: float | None = _setting("Q", "the share that is assigned yes (0.5)")
    dropout: float = _setting("D", "the share whose outcome is never seen", 0)
    cluster_size: int | None = _setting("M", "people come in clusters of so many, which share the treatment")
    icc: float | None = _setting("R", "the correlation of the outcomes of two people in one cluster")
    cluster_cost: int | Fraction | None = _setting("COST", "of a cluster; with no --cluster-size, that is chosen")  # noqa: RUF009
    cluster_cv: float | None = _setting("CV", "the spread of the clusters' sizes over their mean, if they differ")

    @classmethod
    def read(cls, **stated: object) -> "Conduct":
        return cls(**_all_read(stated))

    @property
    def yes_share(self) -> float:
        return self.allocation or 0.5

    def staying(self, rows: int) -> int:
        return math.floor(rows * (1 - self.dropout) + 1e-6)

    @property
    def has_clusters(self) -> bool:
        return self.cluster_size is not None or self.cluster_cost is not None

    @property
    def unequal(self) -> float:
        """How many times the mean size a person's own cluster has, on average."""
        return 1 + (self.cluster_cv or 0) ** 2

    def noise(self, within: Any, whole: Any, cluster_size: int) -> Any:
        """For each enrolled row. Covariates take the noise from `whole` to `within`, but not between clusters."""
        icc, stay = self.icc or 0, 1 - self.dropout
        # Who drops out makes the clusters unequal, which is what is added to their size.
        return (1 - icc) * within / stay + icc * whole * (cluster_size * self.unequal + self.dropout / stay)


SETTINGS = {kind: [each for each in fields(kind) if each.metadata] for kind in (Goal, Conduct)}


def in_most_draws(values: Array) -> Array:
    """The least value that four draws of five do not exceed."""
    place = math.ceil(SHARE_OF_DRAWS * len(values)) - 1
    return np.asarray(np.partition(values, place, axis=0)[place] if place else values[0])
