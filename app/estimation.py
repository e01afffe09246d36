"""The effect as numbers: the formula evaluated on data, with bootstrap intervals."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from mcid.formulas import Formula, formula_from
from mcid.graphs.errors import InputError, excerpt, listed, shown, suggestion
from mcid.graphs.evaluation import Array, Evaluator, Sample
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.instances.datasets import Dataset, canonical_level, level_order
from mcid.loading import require_problem
from mcid.models.fields import as_names
from mcid.models.problem import Problem
from mcid.solvers.driver import Job, start_clock
from mcid.wording import braced, table

MAX_ROWS = 1_000_000
MAX_IDLE_CELLS = 256  # values of the variables that do not matter are averaged over, up to this many combinations


@dataclass(frozen=True)
class Estimate:
    """`effect` has a row for each value of treatment and outcome: do, outcome, probability, and perhaps interval."""

    effect: list[dict[str, Any]]
    formula: Formula
    confidence: float | None  # None when there are no intervals
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {"effect": self.effect, "formula": self.formula.text, "confidence": self.confidence, "notes": self.notes}

    def __str__(self) -> str:
        rows = [["do", "outcome", "probability", f"{self.confidence:.0%} interval" if self.confidence else ""]]
        for row in self.effect:
            interval = "{:.4f} to {:.4f}".format(*row["interval"]) if self.confidence else ""
            rows.append([_settings(row["do"]), _settings(row["outcome"]), f"{row['probability']:.4f}", interval])
        return "\n".join([self.formula.text, "", *table(rows, 2), *(f"Note: {note}." for note in self.notes)])


def _settings(values: Mapping[str, str]) -> str:
    return ", ".join(f"{shown(name)}={shown(value)}" for name, value in values.items())


def estimate(
    problem: Problem,
    data: Any = None,
    experiments: Mapping[Any, Any] | None = None,
    *,
    weight: str | None = None,
    do: Mapping[Hashable, Any] | None = None,
    bootstrap: int = 500,
    confidence: float = 0.95,
    seed: int = 0,
    encoding: str | None = None,
) -> Estimate:
    """P(outcome | do(treatment)) from the observational table and one table for each experiment.

    `experiments` maps a name, or a tuple of names, to its table. `do` keeps only some values of the treatments.
    """
    require_problem(problem)
    if type(bootstrap) is not int or type(seed) is not int or min(bootstrap, seed) < 0 or not 0 < confidence < 1:
        raise InputError("bootstrap and seed must be whole numbers, zero or more, and confidence between 0 and 1")
    graph = problem.graph
    tables = {} if data is None else {OBSERVATION: Dataset(data, "the observational data", graph.index, encoding)}
    for names, source in (experiments or {}).items():
        experiment = graph.vertices(as_names(names, graph.labels))
        if experiment in tables:
            raise InputError(f"the experiment on {listed(graph.named(experiment))} has two tables")
        tables[experiment] = Dataset(source, f"the data of {braced(graph.named(experiment))}", graph.index, encoding)
    if weight is not None and weight in graph.index:
        raise InputError(f"the weight column {shown(weight)} is a variable of the graph")
    _require_identifying(problem, list(tables))
    formula = formula_from(problem, list(tables))
    coded = _CodedData(problem, formula, tables, weight)
    settings = coded.settings(do or {})
    point = coded.effect(coded.samples, settings)
    rows = [
        {"do": coded.named(s, problem.treated), "outcome": coded.named(s, problem.measured), "probability": float(p)}
        for s, p in zip(settings, point, strict=True)
    ]
    sampled = bool(bootstrap and coded.counts)
    if sampled:
        random = np.random.default_rng(seed)
        replicates = [coded.effect(coded.resampled(random), settings) for _ in range(bootstrap)]
        limits = np.quantile(replicates, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
        for row, interval in zip(rows, limits.T.tolist(), strict=True):
            row["interval"] = interval
    return Estimate(rows, formula, confidence if sampled else None, coded.notes)


def _require_identifying(problem: Problem, data: list[Vertices]) -> None:
    query = problem.query()
    lacking = [d for d in query.districts if not any(query.serves(experiment, d) for experiment in data)]
    if not lacking:
        return
    if OBSERVATION not in data and any(query.serves(OBSERVATION, district) for district in lacking):
        raise InputError("the observational data is missing; give it with --data")
    wanted = [e for e in problem.available_design if any(query.serves(e, district) for district in lacking)]
    richer = problem.under([])
    richer.available_design = data + wanted
    richer.vertex_costs = [1 if cost is None else cost for cost in problem.vertex_costs]
    wanted += Job(richer, "auto", start_clock(5)).solve().design() or [problem.treated] * (not wanted)
    flags = " ".join(f"--experiment {','.join(problem.graph.named(e))}=TABLE.csv" for e in wanted)
    raise InputError(
        f"an experiment is missing: these tables leave a hedge for {braced(problem.graph.named(lacking[0]))}. "
        f"It would do to add {flags}"
    )


class _CodedData:
    """The columns that a formula needs, with the levels numbered alike in every table."""

    def __init__(self, problem: Problem, formula: Formula, tables: dict[Vertices, Dataset], weight: str | None) -> None:
        self.problem = problem
        self.tables = tables
        self.notes = [f"{dataset.title}: {note}" for dataset in tables.values() for note in dataset.notes]
        idle = formula.expression.free - problem.treated - problem.measured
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
        self.notes += [f"{t.title} is not needed, and was not used" for e, t in tables.items() if e not in self.samples]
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
        for v in sorted(self.problem.treated - formula.expression.free):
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
        roles = (problem.treated & self.levels.keys(), problem.measured)
        choices = {v: range(len(self.levels[v])) for role in roles for v in sorted(role, key=graph.names.__getitem__)}
        for name, value in do.items():
            v, level = graph.vertex(name), canonical_level(str(value))
            if v not in problem.treated:
                raise InputError(f"do: {shown(name)} is not a treatment")
            if v in choices:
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
        outcome = tuple(i for i, v in enumerate(axes) if v in self.problem.measured)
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
        where = _settings(self.named(stratum, frozenset(stratum))) or "the values at which the others are held"
        return InputError(
            f"{self.tables[leaf.experiment].title}: no data in the stratum {where}, which the formula needs for "
            f"{listed(self.problem.graph.named(leaf.outcome))}. Add data, merge levels, or choose values with --do"
        )
