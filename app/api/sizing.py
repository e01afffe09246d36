"""`size`, and `simulate` to rehearse its plan."""

import json
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcid.api.loading import require_problem
from mcid.graphs.clock import start_clock
from mcid.graphs.errors import InputError, excerpt
from mcid.instances.files import PathLike, atomic_output, inputs_kept
from mcid.models.problem import Problem
from mcid.planning.facts import SizingFacts
from mcid.planning.goals import Goal
from mcid.planning.plans import PlanLike
from mcid.planning.simulation import simulated
from mcid.planning.sizing import sized
from mcid.views.blocks import as_text
from mcid.views.sizes import describe_sizing

if TYPE_CHECKING:
    from pandas import DataFrame


class Sizing(SizingFacts):
    """The best `plans` first, and the `direct` trial on the treatments. With no plan, `reason` says why.

    >>> sizing = mcid.size(mcid.load("tutoring", participant_cost=20), error=0.05)
    >>> sizing.plans[0].cost < sizing.direct.cost
    True
    >>> sizing.save("plan.json")
    """

    def chart(self, kind: str = "svg") -> bytes:
        """Precision against money for the plans and the direct trial, as "svg", "png" or "pdf"."""
        from mcid.views.precision_chart import render_chart

        if not self.plans:
            raise InputError(f"there is no plan to draw: {self.reason}")
        return render_chart(self, kind)

    def save(self, path: PathLike) -> None:
        """The plans, if the name ends in .json; the chart, if in .svg, .png or .pdf."""
        kind = output_kind(path)
        content = self.chart(kind) if kind != "json" else json.dumps(self.to_dict(), indent=1).encode() + b"\n"
        with inputs_kept(self.problem.source), atomic_output(path, binary=True) as file:
            file.write(content)

    def __str__(self) -> str:
        return as_text(describe_sizing(self))

    def _repr_html_(self) -> str:
        from mcid.views.notebook import with_picture

        return with_picture(str(self), self.chart, "Precision against money")


def output_kind(path: PathLike) -> str:
    if (kind := Path(path).suffix.casefold()[1:]) not in ("json", "svg", "png", "pdf"):
        raise InputError(f"{path}: the output must end in .json for the plans, or .svg, .png or .pdf for the chart")
    return kind


def size(
    problem: Problem,
    *,
    error: float | None = None,
    power: float | None = None,
    spend: float | None = None,
    detect: float | None = None,
    alpha: float = 0.05,
    existing: int | Mapping[Any, int] | None = None,
    top: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Sizing:
    """The cheapest study found that meets one target, in the problem's linear model.

    Args:
        problem: from `load`. Its costs and prices are paid for each row, and its `experiment_cost` once.
        error: the standard error of each slope.
        power: the chance to detect each slope.
        detect: for `power`, the slope to detect, in place of the model's.
        alpha: for `power`, the level of the two-sided test.
        spend: the total for which the least error is wanted.
        existing: rows already there: a number for observation, or a mapping such as {(): 5000, ("A", "B"): 300}.
        top: how many plans to list; three unless given.
        seed: of the coefficients that are drawn, since they were not given.
        time_limit: seconds, after which the best so far is given. Without it, the search takes a few at most.

    >>> trial = mcid.load("X -> Y  X <-> Y", treatment="X", outcome="Y", costs={"X": 30}, participant_cost=20,
    ...                   coefficients=["X -> Y=0.3", "X <-> Y=0"])
    >>> mcid.size(trial, power=0.8).plans[0].tables[0]["rows"]
    83
    """
    require_problem(problem)
    goal = Goal.read(error=error, power=power, spend=spend, detect=detect, alpha=alpha)
    top, clock = 3 if top is None else top, start_clock(time_limit)
    if type(top) is not int or top < 1:
        raise InputError(f"top must be a whole number, 1 or more, not {excerpt(top)}")
    return Sizing(**vars(sized(problem, goal, existing, top, seed, clock)))


def simulate(
    problem: Problem, plan: PlanLike | None = None, *, rows: int | None = None, seed: int = 0
) -> "dict[tuple[Hashable, ...], DataFrame]":
    """Normal data from the problem's linear model, by experiment; () is observation.

    Args:
        problem: from `load`. Coefficients that it lacks are drawn, alike for every seed.
        plan: a result of `size`, one of its plans, or the JSON of either or its path. Its tables are given.
        rows: in place of a plan, so many rows of every variable, in observation and in each available experiment.
        seed: of the rows.

    >>> tables = mcid.simulate(mcid.load("front-door"), rows=500)
    >>> tables[()].shape
    (500, 3)
    """
    require_problem(problem)
    return simulated(problem, plan, rows, seed)
