"""How many participants a study takes, and at what total."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mcid.designs.formulas import Formula
from mcid.designs.instruments import InstrumentFormula
from mcid.graphs.admg import reach
from mcid.graphs.clock import Clock
from mcid.graphs.errors import InputError, VerificationError, located
from mcid.graphs.formulas.steps import from_steps
from mcid.graphs.identification import OBSERVATION, Query, Vertices
from mcid.graphs.instruments import ONLY_ONE_EFFECT, InstrumentQuery, takes_instruments
from mcid.models.amounts import plain
from mcid.models.edges import Arrow
from mcid.models.problem import Problem
from mcid.planning import remarks
from mcid.planning.allocation import Study, allocate
from mcid.planning.beside_solve import Solved, difference, plan_of_solve
from mcid.planning.detection import reach_of
from mcid.planning.facts import Curve, PlannedFormula, PlannedSlope, PlannedTable, Point, SizedPlan, SizingFacts
from mcid.planning.formula_errors import gives_the_slopes
from mcid.planning.goals import Conduct, Goal
from mcid.planning.instrument_errors import InstrumentRecipe
from mcid.planning.pilot import Pilot
from mcid.planning.premises import Premises, with_an_effect
from mcid.planning.questions import DOUBLY_ROBUST, Question, Recipe
from mcid.planning.row_costs import RowCosts
from mcid.planning.saved_model import model_behind, planned_scale
from mcid.planning.search import StudySearch

NEGLIGIBLE = 0.005
NO_NEW_ROW = 0.5  # a budget of people that is above 0, and buys nobody


def sized(
    stated: Problem,
    goal: Goal,
    conduct: Conduct,
    pilot: Pilot | None,
    existing: dict[Vertices, int],
    top: int,
    seed: int,
    clock: Clock,
) -> SizingFacts:
    problem, notes = with_an_effect(stated)
    problem, set_aside = _without_doubted(problem, goal)
    notes += [f"not every diagram has {edge}, so its coefficient is set aside" for edge in set_aside]
    known: dict[str, Any] = {"problem": stated, "target": goal.to_dict(), "notes": notes}
    if goal.rows:  # the search then spends people
        if goal.rows < sum(existing.values()):
            raise InputError(f"--rows counts the existing ones too, and those are {sum(existing.values()):,}")
        goal = replace(goal, spend=goal.rows - sum(existing.values()) or NO_NEW_ROW)
    if goal.instruments and not takes_instruments(problem.asked):
        raise InputError(ONLY_ONE_EFFECT)
    with located(problem.source):
        premises = Premises(problem, goal, conduct, pilot, seed)
        questions = [Question(premises, effect) for effect in premises.effects]
        attempts = list(_costs_to_try(problem, existing, premises))
    names = dict.fromkeys(name for each in questions for name in (each.outcome, *each.acting))
    known["scales"] = {name: planned_scale(premises.scale(name)) for name in names}
    known["drawn"] = len(set(premises.as_stated.drawn) - premises.unstated.fitted.coefficients.keys())
    known["warnings"] = [*remarks.warnings_on_units(premises, questions), *(pilot.warnings if pilot else ())]
    notes += [*remarks.notes_on_slopes(problem), *(pilot.notes if pilot else ()), *premises.take_up.notes]
    if reason := remarks.nothing_to_size(questions):
        return SizingFacts(**known, reason=reason)
    solved = plan_of_solve(problem, clock)
    for costs in attempts:
        search = StudySearch(questions, costs, goal, top, clock)
        known["stopped"] = _run(search, solved)
        if not search.is_infeasible or search.books[0].ranked():
            break
    notes += remarks.notes_on_costs(problem, costs)
    direct, studies = search.direct(), search.best()
    known["stopped"] = known["stopped"] or (None if clock.left() else "time limit")
    known["searched"] = remarks.how_far_searched(search, premises, known["stopped"])
    notes += remarks.notes_on_instruments(search, studies)
    if not studies:
        return SizingFacts(**known, reason=remarks.why_no_plan(search, known["stopped"]))
    known["scales"] |= {name: planned_scale(premises.scale(name)) for name in studies[0].recipes[0].tested.acting}
    plans = [_plan(premises, study, costs, known) for study in studies]
    notes[:0] = filter(None, [solved and difference(problem, solved, studies[0])])
    notes += [*remarks.notes_on_plan(premises, studies[0], costs)]
    notes += [f"in observation {words}" for words in filter(None, [remarks.lack_of_overlap(search)])]
    trial = None if direct is None else _plan(premises, direct, costs, known)
    known["warnings"] = plans[0].warnings
    charted = [*studies, *filter(None, [direct])]
    return SizingFacts(
        **known,
        plans=plans,
        direct=trial,
        key_coefficients=remarks.key_coefficients(premises, studies[0]),
        _curves=lambda: [_curve(study, costs, goal) for study in charted],
    )


def _without_doubted(problem: Problem, goal: Goal) -> tuple[Problem, list[Arrow]]:
    """The size must hold for each diagram. A cause of the treatment only harms, unless it is an instrument."""
    harmful = [] if goal.instruments else problem.graph.named(problem.treated)
    doubted = [edge for edge in problem.coefficients if edge in problem.doubted_edges and edge.head not in harmful]
    problem = copy.copy(problem)
    problem.coefficients = {edge: value for edge, value in problem.coefficients.items() if edge not in doubted}
    return problem, doubted


def _run(search: StudySearch, solved: Solved | None) -> str | None:
    """Why it stopped early, if it did."""
    try:
        search.run(solved)
    except KeyboardInterrupt:
        search.clock.expire()
        return "interrupted"
    return None if search.clock.left() else "time limit"


def _costs_to_try(problem: Problem, existing: dict[Vertices, int], premises: Premises) -> Iterator[RowCosts]:
    """Who gives no cost at all has not said what can be assigned. That is assumed only as far as it must be."""
    yield (costs := RowCosts(problem, existing, premises.goal, premises.conduct))
    unstated = problem.without_stated_cost() if costs.is_free else OBSERVATION
    indirect = unstated - problem.treated if premises.goal.instruments else OBSERVATION
    for also in filter(None, dict.fromkeys([indirect, unstated & problem.treated, unstated])):
        yield RowCosts(problem, existing, premises.goal, premises.conduct, also)


def _verified(problem: Problem, recipe: Recipe) -> Formula:
    graph, effect = problem.graph, recipe.question.effect
    formula = Formula(Query(graph, effect), from_steps(recipe.steps, graph))
    is_served = all(next(data, None) is not None for _, data in Query(graph, effect).servers(list(recipe.records)))
    if not (is_served and gives_the_slopes(graph, effect, formula.expression)):
        raise VerificationError(f"a plan's formula does not give the effect: {formula.text}")
    return formula


def _stored(problem: Problem, recipe: Recipe) -> PlannedFormula:
    named = problem.graph.named
    treatment, outcome, given = map(named, recipe.question.effect)
    stored = PlannedFormula(treatment=treatment, outcome=outcome, given=given, steps=recipe.steps, method=recipe.method)
    if recipe.adjust_for is not None:
        stored["adjust_for"] = named(recipe.adjust_for)
        if (explained := 1 - 1 / float(np.min(recipe.unadjusted))) > NEGLIGIBLE:
            stored["explained"] = explained
    if abs(recipe.unequal_errors - 1) > remarks.NOTICEABLE:
        stored["unequal_errors"] = recipe.unequal_errors
    if isinstance(recipe, InstrumentRecipe):
        if fault := InstrumentQuery(problem.graph, recipe.question.effect).fault(recipe.instrument):
            raise VerificationError(f"a plan's instrument is not valid: {fault}")
        stored["instrument"], stored["strength"] = recipe.tested.acting[0], recipe.rise
        if recipe.feared_confounding:
            stored["confounding"] = recipe.feared_confounding
        if take_up := recipe.take_up():
            stored["take_up"] = list(take_up)
    return stored


def _plan(premises: Premises, study: Study, costs: RowCosts, known: dict[str, Any]) -> SizedPlan:
    problem, slopes = premises.problem, []
    stored = [_stored(problem, recipe) for recipe in study.recipes]
    first = study.recipes[0]
    if isinstance(first, InstrumentRecipe):
        formulas, text = [], InstrumentFormula(first.question.graph, first.question.effect, first.instrument).text
    else:
        formulas = [_verified(problem, recipe) for recipe in study.recipes]
        text = "\n".join(formula.text for formula in formulas)
    for recipe, place, error, detectable, power in reach_of(study, premises.goal):
        question, slope = recipe.question, float(recipe.question.slopes[place])
        entry = PlannedSlope(
            effect=problem.title(question.effect),
            treatment=question.acting[place],
            outcome=question.outcome,
            slope=None if math.isnan(slope) else slope,
            error=error,
            detectable=detectable,
        )
        slopes.append(entry if power is None else entry | {"power": power})
    conduct = replace(premises.conduct, cluster_size=study.cluster_size if premises.conduct.has_clusters else None)
    return SizedPlan(
        cost=plain(study.cost),
        error=study.error,
        formula=text,
        tables=[_table(premises, study, place, formulas) for place in range(len(study.rows))],
        slopes=slopes,
        formulas=stored,
        only_linear=isinstance(first, InstrumentRecipe),
        range=_range(study, premises.goal) if known["drawn"] else None,
        conduct={key: plain(value) for key, value in vars(conduct).items() if value or (key == "icc" and value == 0)},
        pilot_rows=premises.pilot.complete_rows if premises.pilot else None,
        target=known["target"],
        warnings=[*known["warnings"], *dict.fromkeys(remarks.warnings_on_plan(premises, study, costs))],
        approximate=any(_is_approximate(recipe) for recipe in study.recipes),
        model=model_behind(premises, study.recipes),
    )


def _is_approximate(recipe: Recipe) -> bool:
    question = recipe.question
    if isinstance(recipe, InstrumentRecipe):
        return bool(question.risk and not recipe.take_up())
    if recipe.adjust_for is None:
        return bool(question.risk or any(question.shares) or question.premises.conduct.has_clusters)
    is_observed = any(arms and not arms.is_assigned for arms in recipe.arms)
    lacks_its_method = is_observed and recipe.method != DOUBLY_ROBUST and max(recipe.terms.values()) > 1
    return lacks_its_method or bool(question.risk and (len(recipe.arms) > 1 or not recipe.arms[0]))


def _table(premises: Premises, study: Study, place: int, formulas: list[Formula]) -> PlannedTable:
    graph, conduct = premises.problem.graph, premises.conduct
    (experiment, recorded), bill = list(study.records.items())[place], study.costs[place]
    rows, enrolment = study.rows[place], study.enrolments[place]
    person = bill.new_row - Fraction(conduct.cluster_cost or 0, study.cluster_size) if rows > bill.existing else 0
    table = PlannedTable(
        experiment=graph.named(experiment),
        record=graph.named(recorded),
        rows=rows,
        existing=min(rows, bill.existing),
        cost_per_row=plain(bill.price + person),
        cost=plain(bill.of(rows)),
    )
    if arms := enrolment.arms(rows):
        table["arms"] = arms
    if conduct.has_clusters:
        table["clusters"], table["cluster_size"] = enrolment.clusters(rows), study.cluster_size
    if conduct.dropout:
        table["analysed"] = conduct.staying(rows)
    leaves = [leaf for formula in formulas for leaf in formula.leaves if leaf.experiment == experiment]
    regressions = [leaf for leaf in leaves if leaf.given]
    moving = {v for leaf in regressions for v in experiment & reach(leaf.given, graph.parents) - leaf.given}
    if moving := moving - premises.problem.treated:
        table["must_vary"] = graph.named(moving)
    return table


def _range(study: Study, goal: Goal) -> dict[str, list[float]]:
    ends = np.quantile(study.shortfalls, [0.1, 0.9])
    if goal.spend:
        return {"error": np.sqrt(ends).tolist()}
    lost, total = sum(each.lost for each in study.enrolments), sum(study.rows)
    if ends[1] - ends[0] < 1e-9:
        return {"rows": [total, total]}
    return {"rows": [math.ceil(lost + (total - lost) * end) for end in ends]}


def _curve(study: Study, costs: RowCosts, goal: Goal) -> Curve:
    points = []
    for looseness in np.geomspace(0.5, 2.5, 17):
        if other := allocate(study.recipes, costs, goal, looseness=looseness, cluster_size=study.cluster_size):
            powers = [each.power for each in reach_of(replace(other, lenience=study.lenience), goal)]
            power = None if None in powers else min(filter(None, powers))
            points.append(Point(float(other.cost), sum(other.rows), other.error, power))
    return sorted(points, key=lambda point: point.rows)
