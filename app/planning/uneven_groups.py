"""What normal log-odds and an even noise miss, in a cohort: yes-or-no confounders, and risks that differ.

A doubly robust variance is the mean of the outcome's variance over the chance of the group that it is seen in. It is
larger if those at high risk are seldom treated, or if a whole stratum is. Both are weighed here on a fixed population.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array
from mcid.planning.scales import Scale, are_apart, expit, logistic_fit, normal_quantiles

PEOPLE = 4000
LEAST_CHANCE = 1e-6


class Unevenness(NamedTuple):
    no: float = 1  # what each group's part of the variance is multiplied by
    yes: float = 1
    is_apart: bool = False


@functools.cache
def _normal_scores(count: int) -> Array:
    """Evenly spread in each column, and uncorrelated."""
    rng = np.random.default_rng(0)
    scores = np.column_stack([rng.permutation(normal_quantiles(PEOPLE)) for _ in range(count)])
    return np.asarray(scores @ np.linalg.inv(np.linalg.cholesky(scores.T @ scores / PEOPLE)).T)


def _chances(people: Array, scale: Scale, covariances: Array) -> Array:
    """Logistic ones, with which the variable has these covariances with the people's columns."""
    slopes = np.linalg.solve(people.T @ people / PEOPLE + LEAST_CHANCE * np.eye(people.shape[1]), covariances)
    columns = np.column_stack([np.ones(PEOPLE), people])
    log_odds = columns @ logistic_fit(columns, (scale.share or 0) + scale.spread * people @ slopes)
    return np.asarray(expit(log_odds).clip(LEAST_CHANCE, 1 - LEAST_CHANCE))


def unevenness(covariance: Array, scales: Sequence[Scale]) -> Unevenness:
    """Both are of the outcome, the yes-or-no treatment and the covariates, in that order."""
    outcome, treatment, *covariates = scales
    among, with_treatment = covariance[2:, 2:], covariance[2:, 1]
    with_outcome = among @ np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])[1:]
    has_risks = outcome.share and with_outcome.any()
    if not (with_treatment.any() and (has_risks or any(scale.share for scale in covariates))):
        return Unevenness()
    normal = _normal_scores(len(covariates)) @ np.linalg.cholesky(among).T
    people = normal.copy()
    for place, scale in enumerate(covariates):
        if scale.share:
            is_yes = normal[:, place] >= np.quantile(normal[:, place], 1 - scale.share, method="higher")
            people[:, place] = (is_yes - is_yes.mean()) / max(is_yes.std(), LEAST_CHANCE)
    plain, chances = (_chances(each, treatment, with_treatment) for each in (normal, people))
    risks = _chances(people, outcome, with_outcome) if has_risks else np.full(PEOPLE, 0.5)
    noise = risks * (1 - risks) / np.mean(risks * (1 - risks))
    no, yes = np.mean(noise / (1 - chances)) / np.mean(1 / (1 - plain)), np.mean(noise / chances) / np.mean(1 / plain)
    return Unevenness(float(no), float(yes), are_apart(chances, treatment.share or 0))
