"""Tables from the linear model, to rehearse the analysis."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from mcid.graphs.errors import InputError, located
from mcid.models.amounts import read_count
from mcid.models.linear import LinearModel
from mcid.models.problem import Problem
from mcid.planning.plans import PlanLike, StoredPlan
from mcid.planning.questions import one_outcome_each, spread, true_slopes

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_CELLS = 50_000_000


def _model(problem: Problem) -> LinearModel:
    """Missing coefficients are the same for every seed, so that repeated runs differ by sampling alone."""
    with located(problem.source):
        return LinearModel(problem.whole, problem.coefficients, draws=1, seed=0)


def simulated(
    problem: Problem, plan: PlanLike | None, rows: int | None, seed: int
) -> "dict[tuple[Hashable, ...], DataFrame]":
    from pandas import DataFrame

    graph = problem.graph
    if (plan is None) == (rows is None):
        raise InputError("give either a plan (--plan FILE) or a number of rows (--rows N)")
    if plan is None:
        with located("rows"):
            experiments = [[], *map(graph.named, problem.available_design)]
            wanted = {frozenset(names): (graph.names, read_count(rows)) for names in experiments}
    else:
        stored = StoredPlan(plan, problem)
        wanted = {experiment: (stored.records[experiment], count) for experiment, count in stored.rows.items()}
    if not 0 < sum(len(names) * count for names, count in wanted.values()) <= MAX_CELLS:
        raise InputError(f"the tables must have from 1 to {MAX_CELLS:,} cells, the limit")
    with located("seed"):
        rng = np.random.default_rng(read_count(seed))
    model, tables = _model(problem), {}
    for experiment, (names, count) in wanted.items():
        root = np.linalg.cholesky(model.covariance(experiment, names)[0])
        values = rng.normal(size=(count, len(names))) @ root.T * [spread(problem, name) for name in names]
        tables[tuple(graph.labelled(graph.vertices(experiment)))] = DataFrame(values, columns=names)
    return tables


def simulated_slopes(problem: Problem) -> list[tuple[str, str, float]]:
    """What the rehearsal should find: each effect, treatment and slope."""
    model, graph = _model(problem), problem.graph
    return [
        (problem.title(effect), name, slope[0] * spread(problem, *graph.named(effect.outcome)) / spread(problem, name))
        for effect in one_outcome_each(problem)
        for name, slope in true_slopes(model, graph, effect).items()
    ]
