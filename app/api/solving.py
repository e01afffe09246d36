"""The public functions that only pass work on to the layers below."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from mcid.api.arguments import Experiments, NameOrNames, Source
from mcid.api.loading import diagram_of, require_problem, sized_analysis
from mcid.api.results import Adjustment, Result
from mcid.designs.formulas import drawn
from mcid.instances.files import PathLike, atomic_output, inputs_kept
from mcid.models.problem import Choice, Problem
from mcid.solvers import crosscheck
from mcid.solvers import solve as solving

if TYPE_CHECKING:
    from mcid.planning.plans import PlanLike

COMPARE_SECONDS = 60


def solve(
    problem: Problem,
    solver: str = "auto",
    time_limit: float | None = None,
    *,
    presolve: bool = True,
    top: int | None = None,
    progress: Callable[[float, float | None], None] | None = None,
    options: Mapping[str, object] | None = None,
    threads: int | None = None,
) -> Result:
    """The cheapest plan. At the time limit or on Ctrl-C, the best verified one so far and a true lower bound.

    Args:
        problem: from `load`.
        solver: one that `mcid solvers` lists, perhaps with a formulation, as in "rc2:rounds".
        time_limit: in seconds.
        presolve: False models the whole hulls, for comparing solvers.
        top: also list so many cheapest designs, as `alternatives`.
        progress: is told the lower bound and the best cost as they move.
        options: the solver's own parameters.
        threads: the most that the solver may use.

    >>> result = mcid.solve(mcid.load("tutoring"))
    >>> result.status, result.cost, result.measure, result.experiments
    ('optimal', 15, ['income'], [['voucher']])
    """
    require_problem(problem)
    return Result.of(solving.solve(problem, solver, time_limit, presolve, top, progress, options, threads))


def compare(
    problem: Problem,
    solvers: Iterable[str] | None = None,
    time_limit: float | None = COMPARE_SECONDS,
    *,
    presolve: bool = True,
    options: Mapping[str, object] | None = None,
    threads: int | None = None,
) -> crosscheck.Comparison:
    """Run solvers side by side, and check that their answers agree.

    Args:
        problem: from `load`.
        solvers: their names. By default the exact ones, on both formulations.
        time_limit: in seconds, for each.
        presolve, options, threads: as for `solve`.

    >>> mcid.compare(mcid.load("drug"), ["auto", "rc2"]).agree
    True
    """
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
    """An experiment, if one is needed, and the set to adjust for in it.

    Args:
        problem: from `load`, with one effect, and no conditions or constraints.

    >>> mcid.adjust(mcid.load("Z -> X -> Y  Z -> Y", treatment="X", outcome="Y")).adjust_for
    ['Z']
    """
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
    experiments: Experiments | None = None,
    measure: NameOrNames | None = None,
    *,
    assumptions: bool = False,
    plan: "PlanLike | None" = None,
) -> list[str]:
    """Write a picture of the diagram and a plan. Returns notes on what it leaves out.

    Args:
        problem: from `load`.
        path: ends in .svg, .png or .pdf.
        experiments, measure: your own plan, as for `check`. With neither, the cheapest is drawn.
        assumptions: also draw the absent edges that would break the plan.
        plan: a sized plan, drawn with just what it records.

    >>> mcid.draw(mcid.load("tutoring"), "tutoring.svg")
    []
    """
    from mcid.views.drawing import picture_kind, render

    require_problem(problem)
    kind = picture_kind(path)
    if analysis := sized_analysis(problem, plan, experiments, measure):
        problem, marks = analysis.problem, analysis.drawn()
    elif experiments is None and measure is None:
        marks = drawn(problem, solve(problem).choice())
    else:
        marks = drawn(problem, Choice(problem.read_design(experiments or ()), problem.read_purchases(measure)))
    edges = []
    if assumptions and marks.gives_the_effects:
        from mcid.planning.repairs import risks_of
        from mcid.planning.risks import as_arrow, require_small

        require_small(problem.whole)
        risks = analysis.risks() if analysis else risks_of(problem, marks.choice)
        edges = [as_arrow(problem.whole, edge) for edge in risks.fatal()]
    picture, notes = render(problem, marks, kind, edges)
    with inputs_kept(*problem.files), atomic_output(path, binary=True) as file:
        file.write(picture)
    return notes


def convert(source: Source, path: PathLike) -> list[str]:
    """Write a diagram in another format. Returns notes on what was left out.

    Args:
        source: anything that `load` reads. It needs no treatment or outcome.
        path: ends in .json, .dagitty or .dot.

    >>> mcid.convert("A -> B  A <-> B", "bow.dot")
    []
    """
    from mcid.instances.writing import write_diagram

    with inputs_kept():
        diagram = diagram_of(source)
        diagram.graph()
        return diagram.all_notes() + write_diagram(diagram, path)


def generate(family: str, *, seed: int = 1, **parameters: float | PathLike) -> Problem:
    """A random instance.

    Args:
        family: "er", "layers", "cover", "wide", "hidden" or "portfolio".
        seed: gives the same instance on every machine and in every release.
        parameters: the family's own, as `mcid generate --help` lists them.

    >>> len(mcid.generate("er", n=20, p=0.3, q=0.2).variables)
    20
    """
    from mcid.instances import generators

    return Problem(generators.generate(family, {**parameters, "seed": seed}))
