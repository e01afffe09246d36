"""The effect as numbers: the formula evaluated on data, with bootstrap intervals."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcid.estimation.coded_data import CodedData
from mcid.formulas import Formula, formulas_from
from mcid.graphs.errors import InputError, listed, shown
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.instances.datasets import Dataset
from mcid.loading import require_problem
from mcid.models.fields import as_names
from mcid.models.problem import Problem
from mcid.solvers.driver import Job, start_clock
from mcid.views.text import assigned, braced, table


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
            rows.append([assigned(row["do"]), assigned(row["outcome"]), f"{row['probability']:.4f}", interval])
        return "\n".join([self.formula.text, "", *table(rows, 2), *(f"Note: {note}." for note in self.notes)])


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
    if problem.prices:
        present = [v for v in problem.links if all(table.has(graph.names[v]) for table in tables.values())]
        seen = problem.recording(frozenset(present).union(*tables))
        problem, tables = seen, dict(zip(seen.renumbered(problem, tables), tables.values(), strict=True))
    _require_identifying(problem, list(tables))
    formulas = formulas_from(problem, list(tables))
    rows, notes, sampled = [], [], False
    for formula in formulas:
        coded = CodedData(problem, formula, tables, weight)
        settings = coded.settings(do or {})
        point = coded.effect(coded.samples, settings)
        roles = {"do": formula.asked.treatment, "outcome": formula.asked.outcome}
        roles |= {"given": formula.asked.given} if problem.conditioned or len(formulas) > 1 else {}
        own: list[dict[str, Any]] = [
            {key: coded.named(s, among) for key, among in roles.items()} | {"probability": float(p)}
            for s, p in zip(settings, point, strict=True)
        ]
        if bootstrap and coded.counts:
            sampled = True
            random = np.random.default_rng(seed)
            replicates = [coded.effect(coded.resampled(random), settings) for _ in range(bootstrap)]
            limits = np.quantile(replicates, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
            for row, interval in zip(own, limits.T.tolist(), strict=True):
                row["interval"] = interval
        rows += own
        notes += coded.notes
    used = {leaf.experiment for formula in formulas for leaf in formula.leaves}
    notes += [f"{t.title} is not needed, and was not used" for e, t in tables.items() if e not in used]
    return Estimate(rows, formulas[0], confidence if sampled else None, list(dict.fromkeys(notes)))


def _require_identifying(problem: Problem, data: list[Vertices]) -> None:
    query = problem.checker()
    lacking = [d for d in query.districts if not any(query.serves(experiment, d) for experiment in data)]
    if not lacking:
        return
    if OBSERVATION not in data and any(query.serves(OBSERVATION, district) for district in lacking):
        raise InputError("the observational data is missing; give it with --data")
    wanted = [e for e in problem.available_design if any(query.serves(e, district) for district in lacking)]
    richer = problem.under([])
    richer.available_design = data + wanted
    richer.vertex_costs = [1 if cost is None else cost for cost in problem.vertex_costs]
    wanted += Job(richer, "auto", start_clock(5)).solve().choice().experiments or [problem.treated] * (not wanted)
    flags = " ".join(f"--experiment {','.join(problem.graph.named(e))}=TABLE.csv" for e in wanted)
    raise InputError(
        f"an experiment is missing: these tables leave a hedge for {braced(problem.graph.named(lacking[0]))}. "
        f"It would do to add {flags}"
    )
