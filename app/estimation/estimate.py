"""The effect as numbers: the formula evaluated on data, with intervals, and checked against the data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from mcid.data.tables import Tables
from mcid.designs.formulas import Formula
from mcid.estimation.checks.any_value import check_any_value
from mcid.estimation.checks.assignment import check_assignment
from mcid.estimation.checks.calendar import check_calendar
from mcid.estimation.checks.gaps import check_gaps
from mcid.estimation.checks.implications import check_implications
from mcid.estimation.choosing import among_the_treated, as_recorded, derived_formulas, own_adjustments
from mcid.estimation.collecting import collected
from mcid.estimation.facts import EstimateFacts
from mcid.estimation.formula_data import UnsuitableDataError
from mcid.estimation.methods.choice import evaluated
from mcid.estimation.methods.values import FormulaValues
from mcid.estimation.request import Request
from mcid.graphs.errors import InputError
from mcid.graphs.identification import Effect
from mcid.models.problem import Problem
from mcid.planning.plans import is_only_linear
from mcid.planning.risks import formulas_hold


def estimated(
    problem: Problem, tables: Tables, request: Request, own_set: list[str] | None, treated: bool
) -> EstimateFacts:
    stated, problem = problem, as_recorded(problem, tables, own_set)
    notes: list[str] = []
    runs = []
    for effect, by_mean in _targets(problem, tables, request):
        asked = replace(request, mean=by_mean)
        if treated:
            formula, received = among_the_treated(problem.graph, effect, tables, own_set)
            run = [evaluated(formula, tables, replace(asked, received=received))]
        else:
            run = _estimates(*_formulas(problem, effect, tables, own_set), tables, asked, notes)
        plain = _formulas(problem, effect, tables, own_set)[0][0] if treated else run[0].data.formula
        check_against_data(run[0], plain, problem, stated, tables)
        runs.append(run)
    return collected(problem, runs, tables, notes)


def _targets(problem: Problem, tables: Tables, request: Request) -> Iterator[tuple[Effect, bool]]:
    """Each effect, and whether by its mean; that is taken for each outcome apart."""

    def wants_mean(name: str) -> bool:
        return name in request.event or any(table.has(name) and table.is_quantity(name) for table in tables.values())

    for effect in problem.asked:
        names = problem.graph.named(effect.outcome)
        if request.mean or any(map(wants_mean, names)):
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
    method = request.method if request.wants_slopes else None
    beside = replace(request, beside=levels, method=method, outcome_model=None, treatment_model=None)
    found = [main]
    for other in [*formulas, *checks]:
        try:
            if other is not formula:
                found.append(evaluated(other, tables, beside))
        except InputError as error:
            notes.append(f"a second estimate could not be made to check this one: {error}")
    return found


def check_against_data(found: FormulaValues, formula: Formula, seen: Problem, stated: Problem, tables: Tables) -> None:
    """Adds its warnings and notes. `seen` is the problem without what was not recorded.

    `formula` is the estimate's own, or for an effect among the treated the same adjustment for everyone.
    """
    found.data.request.progress("checking the data")
    found.add_remarks(*check_gaps(found.data, seen.graph.names))
    found.warnings += check_assignment(found.data, seen.graph) + check_calendar(found.data)
    holds = formulas_hold(stated.graph, [formula])
    found.add_remarks(*check_implications(stated.graph, holds, tables, found.data.request.structure))
    found.warnings += [] if is_only_linear(formula) else check_any_value(found, tables)
