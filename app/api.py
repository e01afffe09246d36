"""The public functions that only pass work on to the layers below."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from mcid.instances.files import PathLike, atomic_output, inputs_kept
from mcid.loading import diagram_of, require_problem
from mcid.models.edges import Arrow
from mcid.models.problem import Choice, Problem
from mcid.results import Adjustment, Result
from mcid.solvers import crosscheck
from mcid.solvers import solve as solving

COMPARE_SECONDS = 60


def solve(
    problem: Problem,
    solver: str = "auto",
    time_limit: float | None = None,
    *,
    presolve: bool = True,
    top: int | None = None,
    progress: Callable[[float, float | None], None] | None = None,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> Result:
    """The cheapest design. At the time limit or on Ctrl-C, the best verified one so far and a true lower bound.

    `top` also lists that many cheapest designs. `progress` gets the lower bound and the best cost as they move.
    `options` are the solver's own.
    """
    require_problem(problem)
    return Result.of(solving.solve(problem, solver, time_limit, presolve, top, progress, options, threads))


def compare(
    problem: Problem,
    solvers: Iterable[str] | None = None,
    time_limit: float | None = COMPARE_SECONDS,
    *,
    presolve: bool = True,
    options: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> crosscheck.Comparison:
    """Run solvers side by side, each with its own time limit, and check that their answers agree."""
    require_problem(problem)
    return crosscheck.compare(
        problem,
        solvers.split(",") if isinstance(solvers, str) else solvers,
        time_limit,
        presolve,
        options=options,
        threads=threads,
    )


def adjust(problem: Problem) -> Adjustment:
    """An experiment, if one is needed, and the set to adjust for in it."""
    from mcid.solvers import adjustment_design

    require_problem(problem)
    answer, query, data, adjust_for = adjustment_design.adjust(problem)
    named = problem.graph.labelled
    return Adjustment.of(
        answer,
        treatment=named(query.treatment),
        adjust_for=None if data is None else named(adjust_for),
        adjust_in=None if data is None else named(data),
    )


def draw(
    problem: Problem,
    path: PathLike,
    experiments: Iterable[Iterable[Hashable]] | None = None,
    measure: Any = None,
    *,
    assumptions: bool = False,
) -> list[str]:
    """Write an SVG, PNG or PDF of the graph with this design, or with the cheapest. Returns notes on it."""
    from mcid.views.drawing import picture_kind, render

    require_problem(problem)
    kind = picture_kind(path)
    if experiments is None and measure is None:
        choice = solve(problem).choice()
    else:
        choice = Choice(problem.read_design(experiments or ()), problem.read_purchases(measure))
    picture, notes = render(problem, choice, kind, _fatal_edges(problem, choice) if assumptions else [])
    with inputs_kept(problem.source), atomic_output(path, binary=True) as file:
        file.write(picture)
    return notes


def _fatal_edges(problem: Problem, choice: Choice) -> list[Arrow]:
    from mcid.planning.repairs import risks_of
    from mcid.planning.risks import as_arrow, require_small

    require_small(problem.whole)
    risks = risks_of(problem, choice)
    return [as_arrow(problem.whole, edge) for edge in risks.fatal()] if risks.identifies(risks.edges.seen) else []


def convert(source: Any, path: PathLike) -> list[str]:
    """Write anything that `load` reads, or a problem, as JSON, dagitty or DOT. Returns notes on what was left out."""
    from mcid.instances.writing import write_diagram

    with inputs_kept():
        diagram = diagram_of(source)
        diagram.graph()
        return diagram.all_notes() + write_diagram(diagram, path)


def generate(family: str, *, seed: int = 1, **parameters: Any) -> Problem:
    """A random instance of a family. A seed gives the same one on every machine and in every release."""
    from mcid.instances import generators

    return Problem(generators.generate(family, {**parameters, "seed": seed}))
