"""Small columns and tables for the tests of estimates, and the point at which a check changes its answer."""

import numpy as np
from scipy.optimize import bisect

from mcid.data.kinds import Coded
from mcid.data.structure import Sampling


def number(values, name="Z"):
    return Coded(name, np.asarray(values, float), None)


def category(codes, name="C"):
    return Coded(name, codes, [str(level) for level in range(codes.max() + 1)])


def each_once(rows):
    return Sampling(np.ones(rows), "counts", None)


def turning_point(holds, low, high):
    return bisect(lambda value: 1 if holds(value) else -1, low, high, xtol=1e-9, rtol=1e-6)


def trial(*arms):
    """Each arm is its events and its rows."""
    return {"X": np.repeat([0, 1], [n for _, n in arms]), "Y": np.concatenate([np.arange(n) < k for k, n in arms]) * 1}
