"""Samples with a known effect. The tests use these too."""

from graphlib import TopologicalSorter

import numpy as np

import mcid

ADJUSTED = "{A B C} -> {X Y}  X -> Y"


def expit(z):
    return 1 / (1 + np.exp(-z))


def problem(text):
    return mcid.load(text, treatment="X", outcome="Y")


def curved(rng, n, strength=1.0, shape=0):
    """Three continuous confounders that act through curves and a product. X adds 2 to the mean of Y."""
    a, b, c = rng.normal(size=(3, n))
    pull = [a * a - 1 + np.sin(2 * b), a * b + np.abs(c) - 0.8, 2 * (a > 0.5) - 0.6 + np.tanh(2 * b * c)][shape]
    x = (rng.random(n) < expit(strength * np.clip(pull, -3, 3) / 2 + 0.3 * c)).astype(int)
    return {"A": a, "B": b, "C": c, "X": x, "Y": 2 * x + 1.5 * pull + c + rng.normal(size=n)}


def binary(graph, rng, strength):
    """A sampler for a random binary model. The larger the `strength`, the nearer its chances lie to 0 and 1."""
    data = graph.to_dict()
    causes = {v: [u for u, w in data["directed"] if w == v] for v in data["nodes"]}
    for pair in data["bidirected"]:
        causes = {str(pair): []} | causes | {v: [*causes[v], str(pair)] for v in pair}
    order = list(TopologicalSorter(causes).static_order())
    slopes = {v: strength * rng.choice([-1, 1], len(causes[v])) * rng.uniform(0.5, 1, len(causes[v])) for v in order}

    def chance(v, values):
        return expit(sum(slope * (2 * values[u] - 1) for slope, u in zip(slopes[v], causes[v], strict=True)))

    def sample(n, assigned=()):
        values = {}
        for v in order:
            values[v] = (rng.random(n) < (0.5 if v in assigned else chance(v, values))).astype(int)
        return {v: values[v] for v in data["nodes"]}

    def effect(x):
        worlds = dict(zip(order, np.indices([2] * len(order)).reshape(len(order), -1), strict=True))
        masses = [np.where(worlds[v], chance(v, worlds), 1 - chance(v, worlds)) for v in order if v != "X"]
        return float(np.prod(masses, 0)[(worlds["X"] == x) & (worlds["Y"] == 1)].sum())

    return sample, effect


def kang_schafer(rng, n):
    """Kang and Schafer (2007): the models are linear in four hidden variables, of which only distortions are seen."""
    z = rng.normal(size=(4, n))
    x = (rng.random(n) < expit(np.array([-1, 0.5, -0.25, -0.1]) @ z)).astype(int)
    seen = [np.exp(z[0] / 2), z[1] / (1 + np.exp(z[0])) + 10, (z[0] * z[2] / 25 + 0.6) ** 3, (z[1] + z[3] + 20) ** 2]
    y = 210 + np.array([27.4, 13.7, 13.7, 13.7]) @ z + rng.normal(size=n)
    return dict(zip("ABCD", seen, strict=True)) | {"X": x, "Y": y}
