"""Overlap, balance and clipping of the weights in an adjustment by models: their measures, and what they warn of."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcid.data.kinds import Coded
from mcid.data.structure import Sampling
from mcid.estimation.methods.intervals import quantile
from mcid.graphs.arrays import Array
from mcid.graphs.errors import assigned, shown

# Multiples of the usual chance of a treatment: 0.01 and 0.025 where half get it. Weights are clipped at the first.
LEAST_CHANCE, LOW_CHANCE = 0.02, 0.05
MOST_WITH_LOW_CHANCE = 0.1
MOST_IMBALANCE = 0.25  # in standard deviations (Rubin 2001)
FEWEST_EFFECTIVE = 30


class ArmWeights(NamedTuple):
    """By row. The first two sum to 1."""

    population: Array  # whom the value speaks of
    inverse: Array  # what makes the members look like them
    members: Array  # who got the treatment, and has an outcome
    chance: Array  # of being a member, as a multiple of the usual one

    def blended(self, earlier: "ArmWeights | None", share: float) -> "ArmWeights":
        if earlier is None:
            return self
        return self._replace(
            inverse=share * self.inverse + (1 - share) * earlier.inverse,
            chance=share * self.chance + (1 - share) * earlier.chance,
        )


def _gaps(covariate: Coded, weights: Array, population: Array, everyone: Array) -> Array:
    """Standardised differences of the mean, or of each level's share."""
    values = covariate.values
    if covariate.levels is None:
        spread = math.sqrt(everyone @ (values - everyone @ values) ** 2)
        return np.array([abs((weights - population) @ values) / (spread or 1)])
    shares = np.bincount(values, everyone)
    return np.asarray(abs(np.bincount(values, weights - population)) / np.sqrt(np.maximum(shares * (1 - shares), 0.01)))


def _is_unmatched(arm: ArmWeights, category: Coded) -> Array:
    return np.asarray(np.bincount(category.values, arm.members)[category.values] == 0)


def unmatched_levels(arm: ArmWeights, many: Sequence[Coded]) -> tuple[float, str]:
    """The largest share of the population that is in levels without a member, and the category that has them."""
    return max(((float(arm.population @ _is_unmatched(arm, each)), each.name) for each in many), default=(0.0, ""))


def overlap_measures(
    arm: ArmWeights, covariates: Sequence[Coded], many: Sequence[Coded], sampling: Sampling
) -> dict[str, Any]:
    """`many` are the categories whose levels are too small for a model to see that one lacks the arm."""
    has_low_chance = np.any([arm.chance < LOW_CHANCE, *(_is_unmatched(arm, each) for each in many)], axis=0)
    plain = sampling.weights * arm.members / (sampling.weights @ arm.members)
    everyone = (plain + arm.population) / 2
    before = [_gaps(each, plain, arm.population, everyone).max() for each in covariates]
    after = [_gaps(each, arm.inverse, arm.population, everyone).max() for each in covariates]
    return {
        "rows": round(float(sampling.copies @ arm.members)),
        "effective_rows": float(1 / (arm.inverse**2 / np.maximum(sampling.copies, 1)).sum()),
        "low_chance": float(arm.population @ has_low_chance),
        "clipped": round(float(sampling.copies @ (arm.members & (arm.chance < LEAST_CHANCE)))),
        "imbalance_before": float(max(before, default=0)),
        "imbalance_after": float(max(after, default=0)),
        "least_balanced": covariates[int(np.argmax(after))].name if covariates else None,
        "covariates": len(covariates),
    }


def overlap_warnings(
    arms: Sequence[Mapping[str, Any]],
    unmatched: Sequence[tuple[float, str]],
    title: str,
    outcome: str,
    sampling: Sampling,
) -> list[str]:
    doubts, advice = [], ""
    for arm, (share, category) in zip(arms, unmatched, strict=True):
        where = assigned(arm.get("do", {}) | arm.get("given", {}))
        # Even a fair draw of so few rows leaves some covariate this far off.
        by_chance = quantile(1 - 0.05 / max(arm["covariates"], 1)) / math.sqrt(arm["effective_rows"])
        if share > MOST_WITH_LOW_CHANCE:
            doubts.append(
                f"poor overlap, as {share:.0%} of the rows are in levels of {shown(category)} without {where}"
            )
            advice = ". It takes the effect in such levels to be as in the others, and so does --method linear"
        elif arm["low_chance"] > MOST_WITH_LOW_CHANCE:
            doubts.append(f"poor overlap, as {arm['low_chance']:.0%} of the rows had almost no chance of {where}")
        elif arm["imbalance_after"] > max(MOST_IMBALANCE, by_chance):
            doubts.append(
                f"poor balance, as the rows with {where} differ from the others by {arm['imbalance_after']:.2f} "
                f"standard deviations in {shown(arm['least_balanced'])} even when weighted"
            )
        elif arm["effective_rows"] < FEWEST_EFFECTIVE and sampling.kind != "exact":
            doubts.append(f"thin data, as the rows with {where} count for {arm['effective_rows']:.0f} once weighted")
    if not doubts:
        return []
    return [
        f"{title}: {'; '.join(doubts[:3])}. The estimate then leans on the model of {shown(outcome)}, and may be "
        f"further off than its interval says{advice}"
    ]
