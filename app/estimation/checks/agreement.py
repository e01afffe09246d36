"""Whether estimates of one effect from different tables can all be right."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from mcid.estimation.data.formula_data import Figures
from mcid.estimation.data.tables import Tables
from mcid.instances.columns import Array

FALSE_ALARMS = 0.005  # the chance of any, over all comparisons
EXACT_TOLERANCE = 1e-3  # exact distributions are written with few digits


def disagreements(pairs: Sequence[tuple[Figures, Figures]], tables: Tables) -> list[dict[str, Any]]:
    """The differences that sampling error does not explain, largest first."""
    compared = []
    for first, second in pairs:
        places = {key: row for row, key in enumerate(second.keys) if not np.isnan(second.values[row])}
        rows = [row for row, key in enumerate(first.keys) if key in places]
        others = [places[first.keys[row]] for row in rows]
        a, b = _errors(first)[rows], _errors(second)[others]
        # Estimates that share a table may vary together in either direction.
        errors = np.hypot(a, b) if set(first.formula.sources).isdisjoint(second.formula.sources) else a + b
        compared += [(first, row, second, other, error) for row, other, error in zip(rows, others, errors, strict=True)]
    if not compared:
        return []
    limit = NormalDist().inv_cdf(1 - FALSE_ALARMS / (2 * len(compared)))
    found = []
    for first, row, second, other, error in compared:
        gap, key = abs(first.values[row] - second.values[other]), first.keys[row]
        scale = 1 if key.outcome else np.abs(first.values).max()
        if gap > (limit * error or EXACT_TOLERANCE * scale):
            roles = {role: dict(values) for role, values in key._asdict().items() if values or role == "do"}
            estimates = [_estimate(first, row, tables), _estimate(second, other, tables)]
            found.append((-gap / scale, roles | {"estimates": estimates}))
    return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def _errors(figures: Figures) -> Array:
    return figures.errors() if figures.errors else np.zeros(len(figures.keys))


def _estimate(figures: Figures, row: int, tables: Tables) -> dict[str, Any]:
    return {
        "value": float(figures.values[row]),
        "tables": [tables[source].title for source in figures.formula.sources],
        "formula": figures.formula.text,
    }
