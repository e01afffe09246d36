"""The rows of an estimate. Values are text, by the name of their variable."""

from typing import NotRequired, TypedDict

Values = dict[str, str]


class _Uncertain(TypedDict, total=False):
    error: float  # the standard error
    interval: list[float]


class _Setting(_Uncertain):
    do: Values
    given: NotRequired[Values]
    among: NotRequired[Values]  # the treatment that was received
    of: NotRequired[str]  # the outcome, if there are several


class ProbabilityRow(_Setting):
    outcome: Values
    probability: float


class MeanRow(_Setting):
    mean: float


class ContrastRow(_Setting):
    against: Values
    difference: float
    effect: NotRequired[str]
    ratio: NotRequired[float | None]  # of risks; None stands for infinity
    ratio_interval: NotRequired[list[float | None]]
    e_value: NotRequired[float | None]
    e_value_of_interval: NotRequired[float | None]
    robustness_value: NotRequired[float]


class SlopeRow(_Uncertain):
    treatment: str
    outcome: str
    slope: float
    effect: NotRequired[str]  # if there are several
    robustness_value: NotRequired[float]


class OverlapRow(_Setting):
    rows: int
    effective_rows: float
    low_chance: float
    clipped: int
    imbalance_before: float
    imbalance_after: float
    least_balanced: str | None
    covariates: int


class OneEstimate(TypedDict):
    value: float
    tables: list[str]
    formula: str


class Disagreement(_Setting):
    outcome: NotRequired[Values]
    slope: NotRequired[Values]  # its treatment and outcome
    estimates: list[OneEstimate]
