"""The effect from data."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from mcid.api.arguments import Learner, Name, NameOrNames, values_by_name
from mcid.api.loading import require_problem
from mcid.data.structure import Structure
from mcid.data.tables import Table, TableOfEach, gather
from mcid.estimation.collecting import collected
from mcid.estimation.estimate import estimated
from mcid.estimation.facts import QUANTITIES, EstimateFacts
from mcid.estimation.following import estimated_by_plan
from mcid.estimation.instruments import chosen_instrument, instrument_estimate
from mcid.estimation.methods.choice import chosen_method
from mcid.estimation.request import FOR_EVERYONE, Request
from mcid.graphs.errors import InputError, assigned, located, shown
from mcid.models.fields import as_names
from mcid.models.problem import Problem
from mcid.planning.plans import PlanLike, StoredPlan
from mcid.planning.premises import with_an_effect
from mcid.views.blocks import as_text
from mcid.views.estimates import ROLES, describe_estimate, ends_of

if TYPE_CHECKING:
    from pandas import DataFrame


class Estimate(EstimateFacts):
    """`effect` has a row for each value of treatment and outcome. For a mean, `means` and `contrasts` have them."""

    def to_frame(self) -> "DataFrame":
        """A row for each figure: its `quantity`, what it is about, and `estimate`, `error`, `low` and `high`."""
        from pandas import DataFrame

        records = []
        for key, quantity in (QUANTITIES | {"first_stage": "first stage", "offer": "offer"}).items():
            for row in getattr(self, key):
                about = {role: _as_text(row[role]) for role in ROLES if row.get(role)}
                value, interval = row[QUANTITIES.get(key, "slope")], row.get("interval")
                records.append(_record(quantity, about, value, row.get("error"), interval and ends_of(interval)))
                if "ratio" in row:
                    records.append(_record("ratio", about, row["ratio"], None, row.get("ratio_interval")))
        roles = [role for role in ROLES if any(role in record for record in records)]
        numbers = ["estimate", "error", "low", "high"]
        return DataFrame(records, columns=["quantity", *roles, *numbers]).astype(dict.fromkeys(numbers, float))

    def __str__(self) -> str:
        return as_text(describe_estimate(self))


def _as_text(role: str | Mapping[str, str]) -> str:
    return role if isinstance(role, str) else assigned(role)


def _record(
    quantity: str, about: dict[str, str], value: float | None, error: float | None, interval: list[float] | None
) -> dict[str, Any]:
    low, high = interval or (None, None)
    return {"quantity": quantity, **about, "estimate": value, "error": error, "low": low, "high": high}


def estimate(
    problem: Problem,
    data: "Table | None" = None,
    experiments: "TableOfEach | None" = None,
    *,
    weight: str | None = None,
    do: Mapping[Any, object] | None = None,
    bootstrap: int = 500,
    confidence: float = 0.95,
    seed: int = 0,
    encoding: str | None = None,
    mean: bool = False,
    regimes: Iterable[str] = (),
    drop_missing: bool = False,
    outcome_model: Learner | None = None,
    treatment_model: Learner | None = None,
    progress: Callable[[str], None] = lambda step: None,
    categorical: NameOrNames = (),
    numeric: NameOrNames = (),
    cluster: NameOrNames | None = None,
    weight_kind: str | None = None,
    event: Mapping[Any, object] | None = None,
    reference: Mapping[Any, object] | None = None,
    treated: bool = False,
    adjust_for: NameOrNames | None = None,
    method: str | None = None,
    plan: PlanLike | None = None,
    missing: Mapping[Any, object] | None = None,
    instrument: Name | None = None,
) -> Estimate:
    """Each effect as numbers, with intervals, and checked against the data.

    Args:
        problem: from `load`.
        data: the observational table: a path, a data frame, a mapping of columns or a list of records.
        experiments: the table of each experiment, by its variable or a tuple of them.
        regimes: split `data` into experiments instead, as in "INT=2:Mek".
        encoding: the code page of files that are not Unicode.
        weight: a column of weights.
        weight_kind: "counts", "survey" or "exact"; without it there is a guess, and a note.
        cluster: a column, or several; rows that share their values are not independent.
        categorical, numeric: columns that are so, whatever they look like.
        missing: by column, the values or labels that stand for no answer, as in {"Y": [998, 999]}.
        drop_missing: use each row as far as its values go, in place of refusing the table.
        mean: the outcome's mean, also if it has few values.
        event: by outcome, the value whose risk is wanted.
        do: by treatment or condition, the only value that is wanted.
        reference: by treatment, what the contrasts are against.
        treated: each contrast among those who got its treatment.
        adjust_for: your own set, which is checked first.
        instrument: get the slope by this one, which is checked first. `adjust_for` is then its covariates.
        plan: follow one from `size`: the result, one of its plans, or the JSON of either or its path.
        method: "strata", "doubly-robust" or "linear". The last is chosen only by you, or by a plan.
        outcome_model, treatment_model: scikit-learn models, for "doubly-robust".
        bootstrap: the replicates; 0 for no intervals.
        confidence: the level of the intervals.
        seed: of the bootstrap and the folds.
        progress: is told of each step, in words.

    >>> problem = mcid.load("X -> Y", treatment="X", outcome="Y")
    >>> cells = {"X": [0, 0, 1, 1], "Y": [0, 1, 0, 1], "n": [80, 20, 50, 50]}
    >>> round(mcid.estimate(problem, cells, weight="n", mean=True).contrasts[0]["difference"], 2)
    0.3
    """
    require_problem(problem)
    chosen = chosen_method(method, outcome_model, treatment_model)
    stored = None if plan is None else StoredPlan(plan, with_an_effect(problem)[0])
    named = [] if instrument is None else _recorded(problem, "instrument", instrument)
    if len(named) != (instrument is not None):
        raise InputError(f"instrument: give one variable, not {len(named)}")
    instruments = {stored.instrument.vertex} if stored and stored.instrument else problem.graph.vertices(named)
    request = Request(
        structure=Structure.declared(weight, weight_kind, cluster, categorical, numeric, drop_missing, missing),
        method=chosen,
        mean=mean or treated or bool(reference) or plan is not None or bool(chosen and chosen.gives_slopes),
        do=values_by_name(problem, "do", do, problem.treated | problem.conditioned, "a treatment"),
        event=values_by_name(problem, "event", event, problem.measured, "an outcome"),
        reference=values_by_name(problem, "reference", reference, problem.treated | instruments, "a treatment"),
        bootstrap=bootstrap,
        confidence=confidence,
        seed=seed,
        outcome_model=outcome_model,
        treatment_model=treatment_model,
        progress=progress,
    )
    if (request.wants_slopes or named) and treated:
        raise InputError(FOR_EVERYONE)
    own_set = None if adjust_for is None else _recorded(problem, "adjust_for", adjust_for)
    tables = gather(problem.graph, data, experiments or {}, regimes, encoding, request.structure)
    for table in tables.values():
        for name in filter(table.has, problem.graph.named(problem.treated | problem.measured)):
            table.meaning(name).is_measured = True
    if stored:
        if treated or own_set is not None or named:
            raise InputError("a plan has its own formula, so it takes no adjust_for, treated or instrument")
        return Estimate(**vars(estimated_by_plan(stored, tables, request)))
    if named:
        found = instrument_estimate(problem, chosen_instrument(problem, tables, named[0], own_set), tables, request)
        return Estimate(**vars(collected(problem, [[found]], tables, [])))
    return Estimate(**vars(estimated(problem, tables, request, own_set, treated)))


def _recorded(problem: Problem, option: str, variables: Any) -> list[str]:
    with located(option):
        names = as_names(variables, problem.graph.labels)
        for name in names:
            if name in problem.latent:
                raise InputError(f"{shown(name)} is latent")
            problem.graph.vertex(name)
    return names
