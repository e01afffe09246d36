"""Samples with a known effect. The tests use these too."""

import os
from graphlib import TopologicalSorter

import numpy as np

import mcid

SEED = int(os.environ.get("SEED", 0))  # of the benchmarks that use these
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


def straight(rng, n, covariates, yes_or_no=False):
    """Normal covariates, a logistic treatment and a linear or logistic outcome; the effect, and its least error."""
    z = rng.normal(size=(covariates, n))
    score = z.sum(0) / covariates**0.5
    chance = expit(0.9 * score)
    x = (rng.random(n) < chance).astype(int)
    if yes_or_no:
        means = expit(0.7 * score + np.array([[-0.7], [-0.1]]))
        y, variances = (rng.random(n) < np.where(x, means[1], means[0])).astype(int), means * (1 - means)
    else:
        means = 0.7 * score + np.array([[0], [0.4]])
        y, variances = np.where(x, means[1], means[0]) + rng.normal(size=n), np.ones((2, n))
    bound = np.sqrt(np.mean(variances[0] / (1 - chance) + variances[1] / chance) / n)
    return dict(zip("ABCDE", z, strict=False)) | {"X": x, "Y": y}, np.mean(means[1] - means[0]), bound


def villages(rng, n, count):
    """X does nothing, and the village S confounds it."""
    village, pull = rng.integers(0, count, n), rng.normal(size=count)
    x = (rng.random(n) < expit(1.2 * pull[village])).astype(int)
    return {"S": village, "X": x, "Y": pull[village] + rng.normal(size=n)}


def pairs(rng, count):
    """One of each pair S is treated, to no effect."""
    pair = np.repeat(np.arange(count), 2)
    y = 2 * rng.normal(size=count)[pair] + rng.normal(size=2 * count)
    return {"S": [f"pair {number}" for number in pair], "X": np.arange(2 * count) % 2, "Y": y}


def arms(rng, sizes, members=1):
    """Arms a, b, ... of so many clusters `g`, each with so many members. X does nothing."""
    cluster = np.repeat(np.arange(sum(sizes)), members)
    y = rng.normal(size=sum(sizes))[cluster] + rng.normal(size=len(cluster))
    return {"X": np.repeat(list("abc")[: len(sizes)], sizes)[cluster], "g": cluster, "Y": y}


def awkward(rng, kind, n=1000, edge=0.0):
    """A diagram and a table in which A and B are independent given the rest, unless A has an `edge` to B."""
    noise, z = rng.normal(size=(2, n)), rng.normal(size=n)
    site, count = rng.integers(1, 41, n), 41
    named = np.array([f"site {number}" for number in range(count)])[site]
    effects = rng.normal(size=count) + 0.3 * rng.normal(size=(2, count))
    text, table = "Z -> {A B}", {"Z": z}
    if kind in ("two cuts", "two cuts of whole years"):
        age = rng.uniform(18, 90, n) if kind == "two cuts" else rng.integers(18, 90, n)
        return text, {"Z": age, "A": (age >= 65) * 1, "B": np.digitize(age, [35, 50, 65, 80])}
    if kind == "two cuts of a ratio":
        ratio = np.exp(z / 5 - noise[0] / 8)
        return "{Z W} -> {A B}", table | {"W": noise[0], "A": (ratio > 1.1) * 1, "B": np.digitize(ratio, [0.9, 1.1])}
    if kind == "a shared step":
        a, b = 0.3 * noise + 3 * (z > 0.4)
    elif kind == "sites as whole numbers":
        table, (a, b) = {"Z": site}, noise + effects[:, site]
    elif kind in ("slopes by site", "slopes by numbered site"):
        text, table["S"] = "{Z S} -> {A B}", named if kind == "slopes by site" else site
        a, b = noise + effects[:, site] * z
    else:
        a, b = noise
    b = b + edge * a
    if kind == "missing by a collider":
        text, table = "{A B} -> C", {"C": a + b + z}
        a = np.where(rng.random(n) < expit(3 * table["C"]), np.nan, a)
    elif kind == "missing by a cause":
        a, b = np.where(rng.random(n) < expit(z - 1), np.nan, a + z), b + z
    return text, table | {"A": a, "B": b}


AWKWARD = (
    "two cuts", "two cuts of whole years", "two cuts of a ratio", "a shared step", "sites as whole numbers",
    "slopes by site", "slopes by numbered site", "missing by a collider", "missing by a cause",
)  # fmt: skip
