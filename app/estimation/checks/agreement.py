"""Whether estimates of one effect from different tables can all be right."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcid.estimation.methods.intervals import quantile
from mcid.estimation.methods.values import FormulaValues
from mcid.graphs.arrays import Array

FALSE_ALARMS = 0.005  # the chance of any, over all comparisons
ROUNDING = 1e-12
EXACT_TOLERANCE = 1e-3  # exact distributions are written with few digits


def disagreements(pairs: Sequence[tuple[FormulaValues, FormulaValues]]) -> list[dict[str, Any]]:
    """The differences that sampling error does not explain, largest first."""
    compared = []
    for first, second in pairs:
        places = {key: row for row, key in enumerate(second.keys) if not np.isnan(second.values[row])}
        rows = [row for row, key in enumerate(first.keys) if key in places and not np.isnan(first.values[row])]
        others = [places[first.keys[row]] for row in rows]
        a, b = _errors(first)[rows], _errors(second)[others]
        # Estimates that share a table or a cluster may vary together in either direction.
        apart = all(mine is not theirs for mine in first.data.whole.values() for theirs in second.data.whole.values())
        errors = np.hypot(a, b) if apart and first.data.request.structure.cluster is None else a + b
        compared += [(first, row, second, other, error) for row, other, error in zip(rows, others, errors, strict=True)]
    if not compared:
        return []
    found = []
    for first, row, second, other, error in compared:
        gap, key = abs(first.values[row] - second.values[other]), first.keys[row]
        limit = quantile(1 - FALSE_ALARMS / len(compared), min(first.freedom, second.freedom))
        scale = 1 if key.outcome else max(np.nanmax(abs(first.values)), EXACT_TOLERANCE)
        if gap > (limit * error if error > ROUNDING * scale else EXACT_TOLERANCE * scale):
            roles = {role: dict(values) for role, values in key._asdict().items() if values or role == "do"}
            estimates = [_estimate(first, row), _estimate(second, other)]
            found.append((-gap / scale, roles | {"estimates": estimates}))
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def _errors(estimate: FormulaValues) -> Array:
    return estimate.cautious_errors() if estimate.cautious_errors else np.zeros(len(estimate.keys))


def _estimate(estimate: FormulaValues, row: int) -> dict[str, Any]:
    return {
        "value": float(estimate.values[row]),
        "tables": [table.title for table in estimate.data.whole.values()],
        "formula": estimate.data.formula.text,
    }
