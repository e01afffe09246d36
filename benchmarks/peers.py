"""The doubly robust estimate beside DoubleML's: python benchmarks/peers.py IHDP_FOLDER [PART ...]

It needs `pip install doubleml causallib`. Both run on one thread.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measure import heading, row
from simulations import kang_schafer, problem
from sklearn import ensemble as trees
from threadpoolctl import threadpool_limits

import mcid


def ihdp():
    for path in sorted(Path(sys.argv[1]).glob("*.csv")):
        table = pd.read_csv(path, header=None)
        yield table.iloc[:, 5:].add_prefix("c").assign(X=table[0], Y=table[1]), (table[4] - table[3]).mean()


def acic():
    from causallib.datasets import load_acic16

    for number in range(1, 11):
        data = load_acic16(number)
        table = data.X.astype(float).set_axis([f"c{i}" for i in range(data.X.shape[1])], axis=1)
        yield table.assign(X=data.a, Y=data.y), (data.po["1"] - data.po["0"]).mean()


def kang():
    for seed in range(50):
        yield pd.DataFrame(kang_schafer(np.random.default_rng(seed), 1000)), 0


def ours(table):
    found = mcid.estimate(problem(f"{{{' '.join(table.columns[:-2])}}} -> {{X Y}}  X -> Y"), table)
    return found.contrasts[0]["difference"], *found.contrasts[0]["interval"], bool(found.warnings)


def theirs(regressor, classifier):
    from doubleml import DoubleMLData, DoubleMLIRM

    def run(table):
        np.random.seed(0)
        fit = DoubleMLIRM(DoubleMLData(table, "Y", "X"), regressor, classifier).fit()
        return fit.coef[0], *fit.confint().to_numpy()[0], False

    return run


def main():
    estimators = {
        "mcid": ours,
        "DoubleML, boosting": theirs(trees.HistGradientBoostingRegressor(), trees.HistGradientBoostingClassifier()),
        "DoubleML, forests": theirs(
            trees.RandomForestRegressor(min_samples_leaf=5, max_features=0.33),
            trees.RandomForestClassifier(min_samples_leaf=5),
        ),
    }
    columns = ("mean error", "covered", "mean width", "warned", "seconds each")
    heading("Beside DoubleML", "data", "estimator", *columns)
    parts = {part.__name__: part for part in (ihdp, acic, kang)}
    for part in sys.argv[2:] or parts:
        cases = list(parts[part]())
        truths = np.array([truth for _, truth in cases])
        for name, estimator in estimators.items():
            started = time.perf_counter()
            value, low, high, warned = np.array([estimator(table) for table, _ in cases]).T
            covered = f"{((low <= truths) & (truths <= high)).sum()} of {len(cases)}"
            seconds = (time.perf_counter() - started) / len(cases)
            row(part, name, abs(value - truths).mean(), covered, (high - low).mean(), int(warned.sum()), seconds)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
