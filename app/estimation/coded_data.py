"""Data sets lined up for one formula, and the effect that they give."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from itertools import product
from typing import Any

import numpy as np

from mcid.formulas import Formula
from mcid.graphs.errors import InputError, excerpt, listed, shown, suggestion
from mcid.graphs.formulas.evaluation import Array, Evaluator, Sample
from mcid.graphs.identification import Vertices
from mcid.instances.datasets import Dataset, canonical_level, level_order
from mcid.models.problem import Problem
from mcid.views.text import assigned

MAX_ROWS = 1_000_000
MAX_IDLE_CELLS = 256  # values of the variables that do not matter are averaged over, up to this many combinations


class CodedData:
    """The columns that a formula needs, with the levels numbered alike in every table."""

    def __init__(self, problem: Problem, formula: Formula, tables: dict[Vertices, Dataset], weight: str | None) -> None:
        self.problem = problem
        self.tables = tables
        self.notes = [f"{dataset.title}: {note}" for dataset in tables.values() for note in dataset.notes]
        self.asked = asked = formula.asked
        self.held = asked.treatment | asked.given
        idle = formula.expression.free - self.held - asked.outcome
        columns = self._read_columns(formula, idle)
        values: dict[int, set[str]] = {}
        for own in columns.values():
            for v, cells in own.items():
                values.setdefault(v, set()).update(cells)
        self.levels = {v: sorted(found, key=level_order) for v, found in values.items()}
        if weight is not None and not any(dataset.has(weight) for dataset in tables.values()):
            next(iter(tables.values())).weights(weight)
        self.samples: dict[Vertices, Sample] = {}
        self.counts: dict[Vertices, Array] = {}  # how many observations each row stands for; absent for exact tables
        for experiment in dict.fromkeys(leaf.experiment for leaf in formula.leaves):
            self._add_sample(experiment, columns[experiment], weight)
        sizes = {v: len(levels) for v, levels in self.levels.items()}
        self.evaluator = Evaluator(formula.expression, sizes, self._pinned(idle, columns))

    def _read_columns(self, formula: Formula, idle: Vertices) -> dict[Vertices, dict[int, list[str]]]:
        names = self.problem.graph.names
        columns: dict[Vertices, dict[int, list[str]]] = {experiment: {} for experiment in self.tables}
        for leaf in formula.leaves:
            dataset, own = self.tables[leaf.experiment], columns[leaf.experiment]
            for v in sorted(leaf.free - own.keys()):
                # A variable that was held at one value, which does not matter, needs no column.
                if v not in idle & leaf.experiment or dataset.has(names[v]):
                    own[v] = dataset.levels(names[v])
        for v in sorted(self.held - formula.expression.free):
            for experiment, dataset in self.tables.items():
                if dataset.has(names[v]):
                    columns[experiment][v] = dataset.levels(names[v])
        return columns

    def _add_sample(self, experiment: Vertices, columns: dict[int, list[str]], weight: str | None) -> None:
        dataset = self.tables[experiment]
        numbers = [{level: i for i, level in enumerate(self.levels[v])} for v in columns]
        codes = np.array([list(map(n.__getitem__, cells)) for n, cells in zip(numbers, columns.values(), strict=True)])
        weights: Array = np.ones(len(dataset))
        if weight is not None and dataset.has(weight):
            weights = np.array(dataset.weights(weight))
        elif weight is not None:
            self.notes.append(f"{dataset.title} has no column {shown(weight)}, so each of its rows counts once")
        exact = len(dataset) > 1 and math.isclose(weights.sum(), 1, abs_tol=1e-3)
        if exact:
            self.notes.append(
                f"the weights of {dataset.title} sum to 1, so it is taken as exact, with no sampling error"
            )
        elif (weights == weights.round()).all():
            codes, row_of = np.unique(codes, axis=1, return_inverse=True)
            weights = self.counts[experiment] = np.bincount(row_of.ravel(), weights)
        else:
            self.counts[experiment] = np.ones(len(dataset))
        self.samples[experiment] = Sample(dict(zip(columns, codes, strict=True)), weights)

    def _pinned(self, idle: Vertices, columns: dict[Vertices, dict[int, list[str]]]) -> dict[int, int | None]:
        pinned: dict[int, int | None] = {}
        cells = 1
        for v in sorted(idle):
            cells *= len(self.levels.get(v, "-"))
            if v not in self.levels:
                pinned[v] = None
            elif cells > MAX_IDLE_CELLS:
                seen = next(own[v] for own in reversed(columns.values()) if v in own)
                pinned[v] = self.levels[v].index(Counter(seen).most_common(1)[0][0])
            for experiment in self.samples:
                if v in self.levels and v in experiment and v not in columns[experiment]:
                    self.tables[experiment].levels(self.problem.graph.names[v])  # other tables need its value
        return pinned

    def resampled(self, random: np.random.Generator) -> dict[Vertices, Sample]:
        """The Bayesian bootstrap (Rubin 1981): unlike drawing rows, it never empties a stratum."""
        samples = dict(self.samples)
        for experiment, counts in self.counts.items():
            codes, weights = samples[experiment]
            samples[experiment] = Sample(codes, weights * random.gamma(counts) / np.maximum(counts, 1))
        return samples

    def settings(self, do: Mapping[Hashable, Any]) -> list[dict[int, int]]:
        """Each combination of levels of the treatments and outcomes."""
        problem, graph = self.problem, self.problem.graph
        roles = (self.asked.treatment & self.levels.keys(), self.asked.given & self.levels.keys(), self.asked.outcome)
        choices = {v: range(len(self.levels[v])) for role in roles for v in sorted(role, key=graph.names.__getitem__)}
        for name, value in do.items():
            v, level = graph.vertex(name), canonical_level(str(value))
            if v not in problem.treated | problem.conditioned:
                raise InputError(f"do: {shown(name)} is not a treatment")
            if v in choices and v in self.held:
                if level not in self.levels[v]:
                    raise InputError(f"do: {shown(name)} is never {excerpt(level)}{suggestion(level, self.levels[v])}")
                choices[v] = range(self.levels[v].index(level), self.levels[v].index(level) + 1)
        if math.prod(map(len, choices.values())) > MAX_ROWS:
            raise InputError(f"the effect has more than {MAX_ROWS:,} rows, the limit; fix some treatments with --do")
        return [dict(zip(choices, levels, strict=True)) for levels in product(*choices.values())]

    def named(self, setting: Mapping[int, int], among: Vertices) -> dict[str, str]:
        return {self.problem.graph.names[v]: self.levels[v][level] for v, level in setting.items() if v in among}

    def effect(self, samples: dict[Vertices, Sample], settings: list[dict[int, int]]) -> Array:
        axes, values, blame = self.evaluator.evaluate(samples)
        idle = tuple(i for i, v in enumerate(axes) if v not in settings[0])
        outcome = tuple(i for i, v in enumerate(axes) if v in self.asked.outcome)
        blame = np.broadcast_to(blame.max(outcome, keepdims=True), blame.shape)
        cells = tuple(np.array([setting[v] for setting in settings]) for v in axes if v in settings[0])
        defined = (blame == 0).sum(idle)[cells]
        if not defined.all():
            raise self._no_data(int(blame.max(idle)[cells][defined.argmin()]))
        averaged: Array = (values * (blame == 0)).sum(idle)[cells] / defined
        return averaged

    def _no_data(self, blame: int) -> InputError:
        found = self.evaluator.empty_stratum(blame)
        if found is None:
            return InputError(
                "a stratum has no data: the formula divides by a probability that is zero in these tables"
            )
        leaf, stratum = found
        where = assigned(self.named(stratum, frozenset(stratum))) or "the values at which the others are held"
        return InputError(
            f"{self.tables[leaf.experiment].title}: no data in the stratum {where}, which the formula needs for "
            f"{listed(self.problem.graph.named(leaf.outcome))}. Add data, merge levels, or choose values with --do"
        )
