"""The protocol of a study."""

import datetime
from contextlib import suppress
from importlib.metadata import version

from mcid.api.loading import require_problem
from mcid.api.solving import solve
from mcid.graphs.clock import Clock
from mcid.graphs.errors import InputError, located
from mcid.instances.embedded import embedded
from mcid.instances.files import PathLike, atomic_output, inputs_kept
from mcid.models.problem import Problem
from mcid.planning.analysis import Analysis
from mcid.planning.assumptions import assumptions_of, assumptions_of_sized
from mcid.planning.plans import PlanLike, StoredPlan
from mcid.planning.stored_sizing import sizing_of
from mcid.views.drawing import render
from mcid.views.protocol import ProtocolFacts, protocol_page

SECONDS = 30  # for the cheapest design, and again for its risks


def protocol(problem: Problem, path: PathLike, plan: PlanLike | None = None) -> list[str]:
    """Write the study as one HTML page, to print or attach. Returns notes on what it leaves out.

    The page holds the instance and the plan out of sight, and is read back wherever either is asked for.

    Args:
        problem: from `load`.
        path: ends in .html.
        plan: a result of `size`, one of its plans, or the JSON of either or its path. Without one, that of `solve`.

    >>> problem = mcid.load("tutoring", participant_cost=20)
    >>> mcid.protocol(problem, "protocol.html", plan=mcid.size(problem, error=0.05))
    []
    """
    require_problem(problem)
    if not str(path).casefold().endswith((".html", ".htm")):
        raise InputError(f"{path}: the output must end in .html. For a PDF, print that from a browser")
    with inputs_kept(*problem.files):
        page, notes = protocol_html(problem, plan, SECONDS)
        with atomic_output(path) as file:
            file.write(page)
    return notes


def _as_sized(problem: Problem, plan: PlanLike) -> tuple[Problem, StoredPlan, list[str]]:
    """A protocol's numbers are the plan's, so its problem must be too. With notes on what is not used."""
    given = Analysis(problem, plan)
    with located(given.plan.title):
        if difference := given.sized_on.other_diagram():
            raise InputError(f"{difference}. Give the flags that size had, or size it again")
        if violations := given.verdict().violations:
            raise InputError(violations[0])
    others = ", ".join(given.sized_on.other_amounts())
    notes = [f"the plan was sized with other values, and the protocol has those: {others}"] if others else []
    return given.sized_on.as_it_was(), given.plan, notes


def protocol_html(problem: Problem, plan: PlanLike | None, seconds: float) -> tuple[str, list[str]]:
    problem, plan, notes = (problem, None, []) if plan is None else _as_sized(problem, plan)
    hidden, sizing, solved = [embedded("instance", problem.with_latents().to_dict())], None, None
    if plan is None:
        solved = solve(problem, time_limit=seconds)
        if solved.cost is None:
            raise InputError(f"there is no plan to write down: the status is {solved.status}, and mcid solve says why")
        found = assumptions_of(problem, solved.choice(), Clock(seconds), lambda step: None)
        marks, remarks = solved._drawn(), problem.standing_notes()
        computations = solved._details(True, False).computations
    else:
        analysis = Analysis(problem, plan)
        problem, sizing = analysis.problem, sizing_of(analysis.plan)
        found = assumptions_of_sized(analysis, Clock(seconds), lambda step: None)
        marks, remarks, computations = analysis.drawn(), list(analysis.notes), ()
        hidden.append(embedded("plan", analysis.plan.whole))
        with suppress(InputError):  # a sized plan needs only the costs that it pays
            solved = None if problem.default_is_assumed else solve(problem, time_limit=seconds)
    remarks += [f"the list of risks is incomplete ({found.stopped})"] if found.stopped else []
    try:
        picture, left_out = render(problem, marks, "svg")
    except InputError as error:
        picture, left_out = None, [f"the edges are listed, since {error}"]
    own_costs = solved._own_costs if solved else []
    facts = ProtocolFacts(problem, solved, sizing, computations, found, own_costs, remarks, picture)
    footer = (
        f"Made with mcid {version('mcid')} on {datetime.date.today()}. This file holds the diagram and what was "
        "stated of "
        f"it{', and the plan' if sizing else ''}, and mcid reads {'them' if sizing else 'that'} back."
    )
    return protocol_page(facts, footer, "\n".join(hidden)), notes + left_out
