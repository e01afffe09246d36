"""Whether a column that was taken as a number behaves like codes."""

from collections.abc import Sequence

import numpy as np

from mcid.data.datasets import Dataset
from mcid.data.kinds import Coded, maybe_codes
from mcid.data.structure import Sampling
from mcid.graphs.arrays import Array
from mcid.graphs.errors import flag, shown

FALSE_ALARMS = 0.001
JUMP, CHANCE_OF_JUMP = 2, 0.05  # in standard errors, and how often chance alone gives one
LEAST_JUMP = 0.2  # in standard deviations of the outcome
LEAST_SHARE = 3 * CHANCE_OF_JUMP  # of the values that jump; errors with long tails alone give fewer


def codes_taken_as_numbers(
    table: Dataset, covariates: Sequence[Coded], outcome: Array, sampling: Sampling
) -> list[str]:
    """Along a quantity the outcome moves smoothly, but for a few steps. Among codes it jumps."""
    numbers, warnings = [each.name for each in covariates if each.levels is None], []
    dates = [name for name in numbers if table.meaning(name).dates and not table.is_declared(name)]
    doubtful = maybe_codes(table, numbers) + dates
    for covariate in covariates:
        if covariate.name in doubtful and _chance_of_jumps(covariate.values, outcome, sampling.copies) < FALSE_ALARMS:
            warnings.append(
                f"{table.title}: {shown(covariate.name)} was taken as a number, but behaves like codes: the outcome "
                f"jumps about from each value to the next. Give {flag('--categorical', [covariate.name])}"
            )
    return warnings


def _chance_of_jumps(values: Array, outcome: Array, copies: Array) -> float:
    from scipy.special import bdtrc

    levels = np.unique(values, return_inverse=True)[1]
    sizes, triples = np.bincount(levels, copies), (levels.max() + 1) // 3
    means = np.bincount(levels, copies * outcome) / sizes
    spread = np.sqrt(copies @ (outcome - means[levels]) ** 2 / max(copies.sum() - len(sizes), 1))
    if not triples or copies.sum() < 2 * len(sizes):
        return 1.0
    # How far the middle one of three values lies off the line through its neighbours.
    jumps = abs(means[: 3 * triples].reshape(-1, 3) @ [0.5, -1, 0.5])
    errors = spread * np.sqrt(1 / sizes[: 3 * triples].reshape(-1, 3) @ [0.25, 1, 0.25])
    large = jumps > np.maximum(JUMP * errors, LEAST_JUMP * outcome.std())
    return float(bdtrc(large.sum() - 1, triples, CHANCE_OF_JUMP)) if large.mean() > LEAST_SHARE else 1.0
