"""The effect as numbers: the formula evaluated on data, with intervals, and checked against the data."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mcid.arguments import Learner, NameOrNames
from mcid.estimation.checks.any_value import check_any_value
from mcid.estimation.checks.assignment import check_assignment
from mcid.estimation.checks.gaps import check_gaps
from mcid.estimation.checks.implications import check_implications
from mcid.estimation.choosing import among_the_treated, as_recorded, derived_formulas, own_adjustments
from mcid.estimation.data.formula_data import UnsuitableDataError
from mcid.estimation.data.structure import Structure
from mcid.estimation.data.tables import Table, TableOfEach, Tables, gather
from mcid.estimation.following import compare_with_plan, planned_formulas
from mcid.estimation.methods.choice import evaluated
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.request import LINEAR, Request, chosen_method
from mcid.estimation.result import Estimate, collected
from mcid.formulas import Formula
from mcid.graphs.errors import InputError, located, shown
from mcid.graphs.identification import Effect, Vertices
from mcid.loading import require_problem
from mcid.models.fields import as_mapping, as_names
from mcid.models.problem import Problem
from mcid.planning.plans import PlanLike, StoredPlan, is_only_linear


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
    cluster: str | None = None,
    weight_kind: str | None = None,
    event: Mapping[Any, object] | None = None,
    reference: Mapping[Any, object] | None = None,
    treated: bool = False,
    adjust_for: NameOrNames | None = None,
    method: str | None = None,
    plan: PlanLike | None = None,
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
        cluster: a column; rows that share its value are not independent.
        categorical, numeric: columns that are so, whatever they look like.
        drop_missing: use each row as far as its values go, in place of refusing the table.
        mean: the outcome's mean, also if it has few values.
        event: by outcome, the value whose risk is wanted.
        do: by treatment or condition, the only value that is wanted.
        reference: by treatment, what the contrasts are against.
        treated: each contrast among those who got its treatment.
        adjust_for: your own set, which is checked first.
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
    request = Request(
        structure=Structure.declared(weight, weight_kind, cluster, categorical, numeric, drop_missing),
        method=chosen_method(method, outcome_model, treatment_model) or (None if plan is None else LINEAR),
        do=_values(problem, "do", do, problem.treated | problem.conditioned, "a treatment"),
        event=_values(problem, "event", event, problem.measured, "an outcome"),
        reference=_values(problem, "reference", reference, problem.treated, "a treatment"),
        bootstrap=bootstrap,
        confidence=confidence,
        seed=seed,
        outcome_model=outcome_model,
        treatment_model=treatment_model,
        progress=progress,
    )
    if request.method == LINEAR and (do or treated):
        raise InputError("a slope holds at every value and for everyone, so the linear method takes no do or treated")
    own_set = None if adjust_for is None else _own_set(problem, adjust_for)
    tables = gather(problem.graph, data, experiments or {}, regimes, encoding, request.structure)
    if plan is not None:
        if treated or own_set is not None:
            raise InputError("a plan has its own formula, so it takes no adjust_for or treated")
        return _following(StoredPlan(plan, problem), tables, replace(request, mean=True))
    stated, problem = problem, as_recorded(problem, tables, own_set)
    notes: list[str] = []
    runs = []
    mean = mean or treated or bool(reference) or request.method == LINEAR
    for effect, by_mean in _targets(problem, tables, mean, request):
        asked = replace(request, mean=by_mean)
        if treated:
            formula, received = among_the_treated(problem.graph, effect, tables, own_set)
            run = [evaluated(formula, tables, replace(asked, received=received))]
        else:
            run = _estimates(*_formulas(problem, effect, tables, own_set), tables, asked, notes)
        _check(run[0], problem)
        plain = _formulas(problem, effect, tables, own_set)[0][0] if treated else run[0].data.formula
        _check_diagram(run[0], plain, stated, tables)
        runs.append(run)
    return collected(problem, runs, tables, notes)


def _following(plan: StoredPlan, tables: Tables, request: Request) -> Estimate:
    runs = [evaluated(formula, tables, request) for formula in planned_formulas(plan, tables, request.method)]
    for found in runs:
        compare_with_plan(found, plan)
        _check(found, plan.problem)
        _check_diagram(found, found.data.formula, plan.problem, tables)
    return collected(plan.problem, [[found] for found in runs], tables, plan.problem.no_effects())


def _values(
    problem: Problem, option: str, values: Mapping[Any, object] | None, allowed: Vertices, role: str
) -> dict[str, str]:
    with located(option):
        for name in as_mapping(values or {}):
            if problem.graph.vertex(name) not in allowed:
                raise InputError(f"{shown(name)} is not {role}")
    return {str(name): str(value) for name, value in (values or {}).items()}


def _own_set(problem: Problem, adjust_for: Any) -> list[str]:
    with located("adjust_for"):
        names = as_names(adjust_for, problem.graph.labels)
        for name in names:
            if name in problem.latent:
                raise InputError(f"{shown(name)} is latent")
            problem.graph.vertex(name)
    return names


def _targets(problem: Problem, tables: Tables, mean: bool, request: Request) -> Iterator[tuple[Effect, bool]]:
    """Each effect, and whether by its mean; that is taken for each outcome apart."""

    def wants_mean(name: str) -> bool:
        return name in request.event or any(table.has(name) and table.is_quantity(name) for table in tables.values())

    for effect in problem.asked:
        names = problem.graph.named(effect.outcome)
        if mean or any(map(wants_mean, names)):
            yield from ((effect._replace(outcome=problem.graph.vertices([name])), True) for name in names)
        else:
            yield effect, False


def _formulas(
    problem: Problem, effect: Effect, tables: Tables, own_set: list[str] | None
) -> tuple[list[Formula], list[Formula]]:
    """Those that may be reported, in order of preference, and those that only serve as a check."""
    if own_set is None:
        return derived_formulas(problem.graph, effect, tables), []
    own, others = own_adjustments(problem.graph, effect, tables, own_set), []
    with suppress(InputError):
        others = derived_formulas(problem.graph, effect, tables)
    return own, [formula for formula in others if all(formula.sources != each.sources for each in own)]


def _estimates(
    formulas: list[Formula], checks: list[Formula], tables: Tables, request: Request, notes: list[str]
) -> list[FormulaValues]:
    """The estimate to report, and then those that the other tables allow."""
    refusals: list[InputError] = []
    for formula in formulas:
        try:
            main = evaluated(formula, tables, request)
            break
        except UnsuitableDataError as error:
            refusals.append(error)
    else:
        raise refusals[0]
    notes += [f"another formula is used, since {error}" for error in refusals[:1]]
    levels = {main.data.names[v]: each for v, each in main.data.levels.items()}
    method = LINEAR if request.method == LINEAR else None
    beside = replace(request, beside=levels, method=method, outcome_model=None, treatment_model=None)
    found = [main]
    for other in [*formulas, *checks]:
        try:
            if other is not formula:
                found.append(evaluated(other, tables, beside))
        except InputError as error:
            notes.append(f"a second estimate could not be made to check this one: {error}")
    return found


def _check(found: FormulaValues, problem: Problem) -> None:
    found.data.request.progress("checking the data")
    warnings, notes = check_gaps(found.data, problem.graph.names)
    found.warnings += warnings + check_assignment(found.data, problem.graph)
    found.notes += notes


def _check_diagram(found: FormulaValues, formula: Formula, problem: Problem, tables: Tables) -> None:
    """`formula` is the estimate's own, or for an effect among the treated the same adjustment for everyone."""
    warnings, notes = check_implications(problem.graph, [formula], tables, found.data.request.structure)
    found.warnings += warnings + ([] if is_only_linear(formula) else check_any_value(found, tables))
    found.notes += notes
