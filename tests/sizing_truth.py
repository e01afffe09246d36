"""Priced linear models and their best adjustment, by plain matrix algebra and exhaustive search."""

import math
import random
from itertools import combinations

import numpy as np
from truth import closure


def subsets(items):
    return (list(each) for size in range(len(items) + 1) for each in combinations(items, size))


class Standardised:
    def __init__(self, instance):
        self.instance, self.names = instance, instance["nodes"]
        size, self.at = len(self.names), {name: i for i, name in enumerate(self.names)}
        self.slopes, self.errors = np.zeros((2, size, size))
        for u, mark, v, value in instance["coefficients"]:
            if mark == "->":
                self.slopes[self.at[v], self.at[u]] = value
            else:
                self.errors[self.at[u], self.at[v]] = self.errors[self.at[v], self.at[u]] = value
        total = np.linalg.inv(np.eye(size) - self.slopes)
        self.errors += np.diag(np.linalg.solve(total**2, 1 - np.diag(total @ self.errors @ total.T)))

    def covariance(self, experiment):
        slopes, errors, at = self.slopes.copy(), self.errors.copy(), [self.at[name] for name in experiment]
        slopes[at] = errors[at] = errors[:, at] = 0
        errors[at, at] = 1
        total = np.linalg.inv(np.eye(len(slopes)) - slopes)
        return total @ errors @ total.T

    def regression(self, covariance, outcome, regressors):
        """The slopes, and their variances times the rows."""
        y, at = self.at[outcome], [self.at[name] for name in regressors]
        inverse = np.linalg.inv(covariance[np.ix_(at, at)])
        slopes = inverse @ covariance[at, y]
        return slopes, (covariance[y, y] - slopes @ covariance[at, y]) * np.diag(inverse)

    def truth(self, treatment, outcome, given=()):
        return self.regression(self.covariance(treatment), outcome, [*treatment, *given])[0][: len(treatment)]

    def best_adjustment(self, error, allowed=lambda experiment, bought: True):
        """A set is valid if it gives the true slope, and the experiment leaves the outcome's other causes alone."""
        instance, best = self.instance, math.inf
        (x,), (y,), prices = instance["treatment"], instance["outcome"], instance["measure_costs"]
        truth = self.truth([x], y)[0]
        other_causes = closure([y], instance["directed"], set(self.names) - {x})
        for experiment in subsets([name for name in instance["costs"] if name not in other_causes]):
            covariance = self.covariance(experiment)
            purchases = [set(bought) for bought in subsets(list(prices)) if allowed(set(experiment), set(bought))]
            for covariates in subsets([v for v in self.names if v not in (x, y, *instance.get("latent", ()))]):
                slopes, variances = self.regression(covariance, y, [x, *covariates])
                needed = prices.keys() & {*experiment, *covariates}
                if abs(slopes[0] - truth) < 1e-11:
                    row = instance["participant_cost"] + sum(instance["costs"][v] for v in experiment)
                    row += min((sum(map(prices.get, each)) for each in purchases if needed <= each), default=math.inf)
                    rows = math.ceil(variances[0] / error**2 + len(covariates) + 3)
                    best = min(best, rows * row + (instance["experiment_cost"] if experiment else 0))
        return best


def sized_instance(seed, size=7):
    rng = random.Random(seed)
    while True:
        names = [f"v{i}" for i in range(size)]
        x, y = names[size // 2 - 1], names[-1 - seed % 2]
        directed = [list(pair) for pair in combinations(names, 2) if rng.random() < 2.6 / size]
        bidirected = [list(pair) for pair in combinations(names, 2) if rng.random() < 1.2 / size]
        edges = [[u, mark, v] for mark, pairs in (("->", directed), ("<->", bidirected)) for u, v in pairs]
        latent = [names[0]] if seed % 3 == 0 else []
        instance = {
            "nodes": names, "directed": directed, "bidirected": bidirected, "latent": latent,
            "treatment": [x], "outcome": [y], "participant_cost": rng.choice([2, 40]),
            "costs": {v: rng.randint(1, 20) + 60 * (v == x) for v in names if v not in (y, *latent)},
            "measure_costs": {v: rng.randint(0, 8) for v in names if v not in (x, y, *latent)},
            "experiment_cost": rng.choice([0, 5000]),
            "coefficients": [[*edge, rng.choice([-1, 1]) * rng.uniform(0.15, 0.55)] for edge in edges],
        }  # fmt: skip
        model = Standardised(instance)
        if np.linalg.eigvalsh(model.errors)[0] > 0.05 and abs(model.truth([x], y)[0]) > 0.01:
            return instance
