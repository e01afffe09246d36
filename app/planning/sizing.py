"""How many participants a study takes, and at what total."""

import math
from typing import Any

import numpy as np

from mcid.designs.formulas import Formula
from mcid.graphs.admg import reach
from mcid.graphs.clock import Clock
from mcid.graphs.errors import VerificationError, listed, located, shown
from mcid.graphs.formulas.steps import from_steps
from mcid.graphs.identification import Query
from mcid.models.amounts import plain
from mcid.models.edges import CAUSE, Arrow
from mcid.models.linear import LinearModel
from mcid.models.problem import Problem
from mcid.planning.allocation import Study, allocate
from mcid.planning.facts import Curve, PlannedFormula, PlannedSlope, PlannedTable, SizedPlan, SizingFacts
from mcid.planning.goals import Goal, in_most_draws
from mcid.planning.plans import is_only_linear
from mcid.planning.questions import Question, Recipe, acting, gives_the_slopes, one_outcome_each
from mcid.planning.row_costs import RowCosts
from mcid.planning.search import StudySearch

DRAWS, FEWER_DRAWS, LARGE_DIAGRAM = 200, 50, 250
IDLE_EXPERIMENTS = "a constraint may ask for an experiment that gives no slope, and no plan with one was weighed"


def sized(stated: Problem, goal: Goal, existing: object, top: int, seed: int, clock: Clock) -> SizingFacts:
    problem, notes = _with_an_effect(stated)
    with located(problem.source):
        costs = RowCosts(problem, existing)
        draws = DRAWS if len(problem.whole) <= LARGE_DIAGRAM else FEWER_DRAWS
        model = LinearModel(problem.whole, problem.coefficients, draws, seed)
        effects = [effect for effect in one_outcome_each(problem) if acting(problem.graph, effect)]
        questions = [Question(problem, effect, model, goal) for effect in effects]
    known: dict[str, Any] = {"problem": stated, "target": goal.to_dict(), "drawn": len(model.drawn)}
    known["notes"] = (
        notes
        + costs.notes
        + [
            f"the diagram fixes the slope of {listed(problem.graph.named(effect.outcome))} on {shown(name)} at zero"
            for effect in one_outcome_each(problem)
            for name in problem.graph.named(effect.treatment)
            if name not in acting(problem.graph, effect)
        ]
    )
    if reason := _nothing_to_size(questions):
        return SizingFacts(**known, reason=reason)
    search = StudySearch(questions, costs, goal, top, clock)
    try:
        search.run()
        known["stopped"] = None if clock.left() else "time limit"
    except KeyboardInterrupt:
        known["stopped"] = "interrupted"
        clock.expire()
    direct, studies = search.direct(), search.best()
    known["searched"] = _searched(search, known["stopped"])
    if not studies:
        return SizingFacts(**known, reason=_why_no_plan(search, known["stopped"]))
    charted = [*studies, *filter(None, [direct])]
    return SizingFacts(
        **known,
        plans=[_plan(problem, study, goal) for study in studies],
        direct=None if direct is None else _plan(problem, direct, goal),
        key_coefficients=_key_coefficients(model, studies[0]),
        _curves=lambda: [_curve(study, costs, goal) for study in charted],
    )


def _with_an_effect(problem: Problem) -> tuple[Problem, list[str]]:
    """Authors often leave out the very edge that the study is to test."""
    graph, notes = problem.graph, []
    for effect in one_outcome_each(problem):
        upstream = reach(effect.treatment, problem.graph.parents)
        if not acting(problem.graph, effect) and upstream.isdisjoint(effect.outcome):
            arrows = [Arrow(name, CAUSE, *graph.named(effect.outcome)) for name in graph.named(effect.treatment)]
            problem = problem.with_edges(arrows)
            problem.coefficients = problem.coefficients | dict.fromkeys(arrows, 0.0)
            notes.append(
                f"the diagram has no causal path for {problem.title(effect)}. So that the study could find one, it is "
                f"sized with {', '.join(map(str, arrows))} added, at a coefficient of 0"
            )
    return problem, notes


def _nothing_to_size(questions: list[Question]) -> str | None:
    if not questions:
        return "the diagram has the outcome as a cause of the treatment, so there is no effect to measure"
    for question in questions:
        for name, tolerance in zip(question.acting, question.tolerances / question.units, strict=True):
            if tolerance < 1e-12:
                return (
                    f"the slope of {shown(question.outcome)} on {shown(name)} would have to be told from zero exactly, "
                    "which no number of rows can do. For --power, give the slope to detect with --detect"
                )
    return None


def _why_no_plan(search: StudySearch, stopped: str | None) -> str:
    if stopped:
        return f"none was found before the search was stopped ({stopped})"
    if search.is_infeasible:
        return "no design identifies the effect within the constraints and with interventions that have a stated cost"
    if search.goal.spend:
        return f"{search.goal.spend:g} does not pay for the fewest rows that any plan found needs"
    if search.costs.existing:
        return "the existing rows are too few for the target, and their experiments cannot be added to"
    if search.costs.rules.may_ask_for_idle_experiments:
        return f"none that was found keeps the constraints; {IDLE_EXPERIMENTS}"
    return "none that was found keeps the constraints"


def _searched(search: StudySearch, stopped: str | None) -> str:
    largest = min(book.searched_up_to for book in search.books)
    rules = search.costs.rules
    if stopped or not all(book.adjustments.is_exhaustive for book in search.books):
        cause = f"the search was stopped ({stopped})" if stopped else "the diagram is large"
        words = f"The adjustments were searched only in part, since {cause}"
    elif not rules.tried_all_purchases:
        words = "The adjustments were searched only in part, since the constraints may ask for too many sets of records"
    elif largest == math.inf:
        words = "Every adjustment was weighed, in observation and in every possible experiment"
    else:
        words = f"Every adjustment was weighed in observation and in experiments on up to {largest} variables"
        words += ", but only some in larger ones; with --time-limit the search goes on for that long"
    if len(search.books) > 1:
        words += ". That was for each outcome alone; of the ways to combine them, only the likeliest were tried"
    if rules.may_ask_for_idle_experiments:
        words += f". {IDLE_EXPERIMENTS[0].upper()}{IDLE_EXPERIMENTS[1:]}"
    return f"{words}. Other formulas, from the cheapest designs, were improved locally, so a better one may exist"


def _verified(problem: Problem, recipe: Recipe) -> Formula:
    graph, effect = problem.graph, recipe.question.effect
    formula = Formula(Query(graph, effect), from_steps(recipe.steps, graph))
    is_served = all(next(data, None) is not None for _, data in Query(graph, effect).servers(list(recipe.records)))
    if not ((is_served or is_only_linear(formula)) and gives_the_slopes(graph, effect, formula.expression)):
        raise VerificationError(f"a plan's formula does not give the effect: {formula.text}")
    return formula


def _plan(problem: Problem, study: Study, goal: Goal) -> SizedPlan:
    named, formulas = problem.graph.named, [_verified(problem, recipe) for recipe in study.recipes]
    tables = [
        PlannedTable(
            experiment=named(experiment),
            record=named(recorded),
            rows=rows,
            existing=min(rows, table.existing),
            cost_per_row=plain(table.price + (table.new_row if rows > table.existing else 0)),
            cost=plain(table.of(rows)),
        )
        for (experiment, recorded), table, rows in zip(study.records.items(), study.costs, study.rows, strict=True)
    ]
    errors, slopes, stored = iter(np.sqrt(in_most_draws(study.variances)).tolist()), [], []
    for recipe in study.recipes:
        question = recipe.question
        treatment, outcome, given = map(named, question.effect)
        stored.append(PlannedFormula(treatment=treatment, outcome=outcome, given=given, steps=recipe.steps))
        if recipe.adjust_for is not None:
            stored[-1]["adjust_for"] = named(recipe.adjust_for)
        for name, slope, is_known in zip(question.acting, question.slopes[0].tolist(), question.is_known, strict=True):
            title, value = problem.title(question.effect), slope if is_known else None
            slopes.append(
                PlannedSlope(effect=title, treatment=name, outcome=outcome[0], slope=value, error=next(errors))
            )
    return SizedPlan(
        cost=plain(study.cost),
        error=study.error,
        formula="\n".join(formula.text for formula in formulas),
        tables=tables,
        slopes=slopes,
        formulas=stored,
        only_linear=any(map(is_only_linear, formulas)),
        range=_range(study, goal),
    )


def _range(study: Study, goal: Goal) -> dict[str, list[float]] | None:
    if len(study.shortfalls) == 1:
        return None
    ends = np.quantile(study.shortfalls, [0.1, 0.9])
    if goal.spend:
        return {"error": np.sqrt(ends).tolist()}
    lost = sum(goal.lost_rows(max(recipe.terms.get(e, 0) for recipe in study.recipes)) for e in study.records)
    return {"rows": [math.ceil(lost + (sum(study.rows) - lost) * end) for end in ends]}


def _key_coefficients(model: LinearModel, study: Study) -> list[Arrow]:
    """Those whose value or size goes with the rows needed, by more than chance among so many draws."""
    need, strengths = np.log(study.shortfalls + 1e-300), {}
    drawn = set(model.drawn) if np.ptp(need) > 1e-9 else set()
    for arrow, values in zip(model.arrows, model.coefficients.T, strict=True):
        if arrow in drawn:
            strengths[arrow] = max(abs(np.corrcoef(each, need)[0, 1]) for each in (values, abs(values)))
    ranked = sorted(strengths, key=strengths.__getitem__, reverse=True)
    return ranked[:1] + [arrow for arrow in ranked[1:3] if strengths[arrow] > 3 / math.sqrt(model.draws)]


def _curve(study: Study, costs: RowCosts, goal: Goal) -> Curve:
    studies = (allocate(study.recipes, costs, goal, looseness=each) for each in np.geomspace(0.5, 2.5, 17))
    return sorted((float(each.cost), each.error) for each in studies if each)
