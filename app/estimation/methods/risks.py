"""Intervals for risks that rest on few events, and for ratios of risks.

With no event a bootstrap or an influence function sees no error at all. Such a risk gets Clopper and Pearson's interval
at its effective sample size (Korn and Graubard), and a contrast is built from the intervals of its two sides (MOVER).
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from mcid.data.structure import Sampling
from mcid.estimation.methods.intervals import around, by_unit, quantile
from mcid.estimation.methods.values import FormulaValues, Uncertainty
from mcid.graphs.arrays import Array

FEW_EVENTS = 10
ROUNDING = 1e-12


def _exact_interval(risk: float, size: float, confidence: float) -> tuple[float, float]:
    from scipy.special import betaincinv

    events, tail = risk * size, (1 - confidence) / 2
    low = betaincinv(events, size - events + 1, tail) if risk > 0 else 0
    high = betaincinv(events + 1, size - events, 1 - tail) if risk < 1 else 1
    return float(low), float(high)


def _if_rare(
    risk: float, error: float, effective_rows: Callable[[], float], confidence: float
) -> tuple[float, float] | None:
    """The exact interval, unless there are enough events and enough rows without one."""
    if min(risk, 1 - risk) < ROUNDING:
        risk, size = round(risk), effective_rows()
    elif error < ROUNDING:
        size = effective_rows()
    elif (size := risk * (1 - risk) / error**2) * min(risk, 1 - risk) >= FEW_EVENTS:
        return None
    return _exact_interval(risk, size, confidence)


def _difference(a: float, around_a: Sequence[float], b: float, around_b: Sequence[float]) -> list[float]:
    (a_low, a_high), (b_low, b_high) = around_a, around_b
    return [float(a - b - math.hypot(a - a_low, b_high - b)), float(a - b + math.hypot(a_high - a, b - b_low))]


def rare_slope(loadings: Array, events: Array, sampling: Sampling, confidence: float) -> list[float] | None:
    """How far the interval of a slope of 0 and 1 reaches to either side, if events are few.

    The loadings sum to zero, so the slope is a difference of two weighted risks: in a trial, those of the arms.
    """

    def side(weights: Array) -> tuple[float, Sequence[float], bool]:
        risk = min(float(weights @ events), 1.0)
        error = float(np.linalg.norm(by_unit(weights * (events - risk), sampling)))
        exact = _if_rare(risk, error, lambda: 1 / float((by_unit(weights, sampling) ** 2).sum()), confidence)
        return risk, exact or around(risk, quantile(confidence) * error), bool(exact)

    total = float(np.maximum(loadings, 0).sum())
    (a, around_a, a_is_rare), (b, around_b, b_is_rare) = (side(np.maximum(s * loadings, 0) / total) for s in (1, -1))
    return [total * (end - a + b) for end in _difference(a, around_a, b, around_b)] if a_is_rare or b_is_rare else None


def allow_for_rare_events(
    found: FormulaValues, bounds: tuple[float, float], effective_rows: Callable[[int], float]
) -> None:
    """The outcome has the two values in `bounds`. `effective_rows` is asked only where it never varied."""
    plain, (lowest, highest) = found.uncertainty, bounds
    if plain is None or lowest == highest:
        return
    span, confidence = highest - lowest, found.data.request.confidence

    @functools.cache
    def exact(row: int) -> list[float] | None:
        risk, error = min(max((found.values[row] - lowest) / span, 0), 1), plain.spread(row, None).error / span
        if not (ends := _if_rare(risk, error, lambda: effective_rows(row), confidence)):
            return None
        low, high = (lowest + span * end for end in ends)
        usual = plain.interval(row, None)
        return [max(lowest, min(low, usual[0])), min(highest, max(high, usual[1]))]

    def interval(row: int, against: int | None) -> list[float]:
        if against is None:
            return exact(row) or plain.interval(row, None)
        if not (exact(row) or exact(against)):
            return plain.interval(row, against)
        return _difference(found.values[row], interval(row, None), found.values[against], interval(against, None))

    found.uncertainty = Uncertainty(plain.spread, interval)


def ratio(found: FormulaValues, row: int, against: int) -> dict[str, object]:
    """A ratio or an end of its interval is None where it is infinite."""
    a, b = float(found.values[row]), float(found.values[against])
    entry: dict[str, object] = {"ratio": a / b if b > ROUNDING else None}
    if found.uncertainty is None:
        return entry
    spread, interval = found.uncertainty
    first, second, difference = spread(row, None).error, spread(against, None).error, spread(row, against)
    if min(a, b) > ROUNDING and max(first / a, second / b) ** 2 <= 1 / FEW_EVENTS:
        covariance = (first**2 + second**2 - difference.error**2) / 2
        error_of_log = math.sqrt(max(0, (first / a) ** 2 + (second / b) ** 2 - 2 * covariance / (a * b)))
        factor = math.exp(quantile(found.data.request.confidence, difference.freedom) * error_of_log)
        return entry | {"ratio_interval": [a / b / factor, a / b * factor]}
    (a_low, a_high), (b_low, b_high) = interval(row, None), interval(against, None)
    inverse = _least_ratio(b, b_low, a, a_high)
    return entry | {"ratio_interval": [_least_ratio(a, a_low, b, b_high), 1 / inverse if inverse else None]}


def _least_ratio(a: float, a_low: float, b: float, b_high: float) -> float:
    """The r at which the lower end for a - r b is zero (Donner and Zou)."""
    if a_low <= ROUNDING:
        return 0.0
    above, below = a_low * (2 * a - a_low), b_high * (2 * b - b_high)
    return above / (a * b + math.sqrt(max(0, (a * b) ** 2 - above * below)))
