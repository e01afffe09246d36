"""Whether estimates of one effect from different tables can all be right."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcid.estimation.methods.intervals import Spread
from mcid.estimation.methods.values import FormulaValues

FALSE_ALARMS = 0.005  # the chance of any, over all comparisons
ROUNDING = 1e-12
EXACT_TOLERANCE = 1e-3  # exact distributions are written with few digits


def disagreements(pairs: Sequence[tuple[FormulaValues, FormulaValues]]) -> list[dict[str, Any]]:
    """The differences that sampling error does not explain, largest first."""
    compared = []
    for first, second in pairs:
        places = {key: row for row, key in enumerate(second.keys) if not np.isnan(second.values[row])}
        rows = [row for row, key in enumerate(first.keys) if key in places and not np.isnan(first.values[row])]
        # Estimates that share a table or a cluster may vary together in either direction.
        apart = all(mine is not theirs for mine in first.data.whole.values() for theirs in second.data.whole.values())
        apart = apart and first.data.request.structure.cluster is None
        compared += [(first, row, second, places[first.keys[row]], apart) for row in rows]
    found = []
    for first, row, second, other, apart in compared:
        gap, key = abs(first.values[row] - second.values[other]), first.keys[row]
        spreads = first.cautious_spread(row), second.cautious_spread(other)
        scale = 1 if key.outcome else scale_of(first)
        if gap > explained_by_chance(spreads, apart, len(compared), scale):
            roles = {role: dict(values) for role, values in key._asdict().items() if values or role == "do"}
            estimates = [_estimate(first, row), _estimate(second, other)]
            found.append((-gap / scale, roles | {"estimates": estimates}))
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def scale_of(found: FormulaValues) -> float:
    return max(float(np.nanmax(abs(found.values - found.origin))), EXACT_TOLERANCE)


def explained_by_chance(spreads: Sequence[Spread], apart: bool, comparisons: int, scale: float) -> float:
    """The largest gap between values with these errors that would surprise no one."""
    halves = [spread.half_width(1 - FALSE_ALARMS / comparisons) for spread in spreads]
    limit = math.hypot(*halves) if apart else sum(halves)
    return limit if limit > ROUNDING * scale else EXACT_TOLERANCE * scale


def _estimate(estimate: FormulaValues, row: int) -> dict[str, Any]:
    return {
        "value": float(estimate.values[row]),
        "tables": [table.title for table in estimate.data.whole.values()],
        "formula": estimate.data.formula.text,
    }
