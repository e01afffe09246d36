"""Random linear models, written apart from the package's own."""

import numpy as np
import pandas as pd


class LinearTruth:
    """A hidden variable stands behind each bidirected edge."""

    def __init__(self, instance, seed):
        rng = np.random.default_rng(seed)
        pairs = instance.get("bidirected", [])
        self.names = sorted({*instance.get("nodes", ()), *(v for edge in instance["directed"] + pairs for v in edge)})
        self.index = {name: i for i, name in enumerate(self.names)}
        size = len(self.names) + len(pairs)
        self.slopes = np.zeros((size, size))
        edges = [(self.index[u], self.index[v]) for u, v in instance["directed"]]
        edges += [(hidden, self.index[v]) for hidden, pair in enumerate(pairs, len(self.names)) for v in pair]
        for u, v in edges:
            self.slopes[v, u] = rng.choice([-1, 1]) * rng.uniform(0.4, 1)

    def loadings(self, experiment=()):
        slopes = self.slopes.copy()
        slopes[[self.index[name] for name in experiment]] = 0
        return np.linalg.inv(np.eye(len(slopes)) - slopes)[: len(self.names)]

    def covariance(self, experiment=()):
        return self.loadings(experiment) @ self.loadings(experiment).T

    def table(self, experiment=(), rows=60, noise=None):
        """With no noise given, its covariance is exactly the model's."""
        if noise is None:
            draws = np.random.default_rng(0).normal(size=(rows, len(self.slopes)))
            noise = np.linalg.qr(draws - draws.mean(0))[0] * rows**0.5
        return pd.DataFrame(noise @ self.loadings(experiment).T + 7, columns=self.names)

    def slope(self, x, y, treatment, given=()):
        regressors, covariance = [self.index[name] for name in (*treatment, *given)], self.covariance(treatment)
        slopes = np.linalg.solve(covariance[np.ix_(regressors, regressors)], covariance[regressors, self.index[y]])
        return slopes[list(treatment).index(x)]
