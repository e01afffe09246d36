"""How strong a missed confounder would have to be, to explain an adjusted estimate away."""

import math


def robustness_value(ratio: float) -> float:
    """The share of the remaining variance of both treatment and outcome that it would have to explain.

    `ratio` is the classical t value over the root of its degrees of freedom (Cinelli and Hazlett 2020).
    """
    return 2 / (1 + math.sqrt(1 + 4 / ratio**2)) if abs(ratio) > 1e-100 else 0.0


def e_value(risk_ratio: float | None) -> float | None:
    """The risk ratio that it would need with both (VanderWeele and Ding 2017). None stands for infinity."""
    if risk_ratio is None or risk_ratio <= 0:
        return None
    away = max(risk_ratio, 1 / risk_ratio)
    return away + math.sqrt(away * (away - 1))


def e_value_of_interval(low: float, high: float | None) -> float | None:
    """For the end that is nearer to no effect."""
    return e_value(low if low > 1 else 1 if high is None else min(high, 1))
