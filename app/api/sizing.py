"""`size`, and `simulate` to rehearse its plan."""

import json
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcid.api.arguments import NameOrNames, Number, values_by_name
from mcid.api.loading import require_problem
from mcid.data.datasets import Dataset
from mcid.data.structure import Structure
from mcid.data.tables import Table
from mcid.graphs.clock import start_clock
from mcid.graphs.errors import InputError, excerpt, located
from mcid.instances.files import PathLike, atomic_output, inputs_kept
from mcid.models.fields import as_names
from mcid.models.problem import Problem
from mcid.planning.facts import SizingFacts
from mcid.planning.goals import Conduct, Goal
from mcid.planning.pilot import Pilot
from mcid.planning.pilot_levels import Meant
from mcid.planning.plans import PlanLike
from mcid.planning.row_costs import read_existing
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
        """Precision, and power where the effect is known, against money or people, as "svg", "png" or "pdf"."""
        from mcid.views.precision_chart import render_chart

        if not self.plans:
            raise InputError(f"there is no plan to draw: {self.reason}")
        return render_chart(self, kind)

    def save(self, path: PathLike) -> None:
        """The plans, if the name ends in .json; the chart, if in .svg, .png or .pdf."""
        kind = output_kind(path)
        content = self.chart(kind) if kind != "json" else json.dumps(self.to_dict(), indent=1).encode() + b"\n"
        with inputs_kept(*self.problem.files), atomic_output(path, binary=True) as file:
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
    detect: float | Mapping[Any, float] | None = None,
    alpha: float = 0.05,
    existing: int | Mapping[Any, int] | None = None,
    top: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    rows: int | None = None,
    allocation: float | None = None,
    dropout: float = 0,
    cluster_size: int | None = None,
    icc: float | None = None,
    cluster_cost: Number | None = None,
    pilot: "Table | None" = None,
    pilot_experiment: NameOrNames = (),
    cluster: NameOrNames | None = None,
    categorical: NameOrNames = (),
    numeric: NameOrNames = (),
    encoding: str | None = None,
    reference: Mapping[Any, object] | None = None,
    event: Mapping[Any, object] | None = None,
    cluster_cv: float | None = None,
    instruments: bool = False,
    take_up: float | Mapping[Any, float] | None = None,
    missing: Mapping[Any, object] | None = None,
) -> Sizing:
    """The cheapest study found that meets one target. Nothing that is not stated counts in a plan's favour.

    Args:
        problem: from `load`. Its costs and prices are paid for each row, and its `experiment_cost` once.
        error: a target: the standard error of each slope.
        power: a target: the chance to detect each slope.
        spend: a target: the total for which the least error is wanted.
        rows: a target: the participants in all, with `existing` ones, for whom the least error is wanted.
        detect: the effect to detect, in the outcome's units; or one for each outcome. For a risk, its sign counts.
        alpha: the level of the two-sided test.
        existing: rows already there: a number for observation, or a mapping such as {(): 5000, ("A", "B"): 300}.
        allocation: the share that is assigned yes; a half unless given.
        dropout: the share whose outcome is never seen.
        cluster_size, icc, cluster_cost: people come in clusters. With a cost and no size, the size is chosen.
        cluster_cv: the standard deviation of the clusters' sizes over their mean, which `cluster_size` then is.
        pilot: a table, as for `estimate`, that tells what was not stated.
        pilot_experiment: what was assigned in that table.
        cluster: the pilot's column of clusters, or several, from which the ICC is taken.
        categorical, numeric, missing, encoding, reference, event: how to read the pilot, as for `estimate`.
        instruments: also weigh plans that use an instrument, whose strength is stated or in the pilot.
        take_up: how far a yes-or-no instrument raises the share who are treated; as {"Z": 0.4} if there are several.
        top: how many plans to list; three unless given.
        seed: of the coefficients that are drawn, since they were not given.
        time_limit: seconds, after which the best so far is given. Without it, the search has a fixed effort.

    >>> trial = mcid.load("X -> Y  X <-> Y", treatment="X", outcome="Y", binary="X", spreads={"Y": 10})
    >>> mcid.size(trial, power=0.8, detect=5).plans[0].tables[0]["arms"]
    [64, 64]
    """
    require_problem(problem)
    at_hand = read_existing(problem, existing)
    if at_hand and (error, power, spend, rows) == (None,) * 4:
        rows = sum(at_hand.values())
    goal = Goal.read(instruments, take_up, error=error, power=power, spend=spend, rows=rows, detect=detect, alpha=alpha)
    conduct = Conduct.read(
        allocation=allocation,
        dropout=dropout,
        cluster_size=cluster_size,
        icc=icc,
        cluster_cost=cluster_cost,
        cluster_cv=cluster_cv,
    )
    top, clock = 3 if top is None else top, start_clock(time_limit)
    if type(top) is not int or top < 1:
        raise InputError(f"top must be a whole number, 1 or more, not {excerpt(top)}")
    structure = Structure.declared(None, None, cluster, categorical, numeric, False, missing)
    with located("pilot_experiment"):
        assigned = problem.graph.named(problem.graph.vertices(as_names(pilot_experiment or (), problem.graph.labels)))
    meant = Meant(
        values_by_name(
            problem, "reference", reference, frozenset(problem.graph.index.values()) - problem.measured, "a treatment"
        ),
        values_by_name(problem, "event", event, problem.measured, "an outcome"),
    )
    if pilot is None and (assigned or any(meant) or structure != Structure.declared(None, None, None, (), (), False)):
        raise InputError(
            "--pilot-experiment, --cluster and the flags for columns describe a --pilot, and there is none"
        )
    told = None
    if pilot is not None:
        table = Dataset(pilot, "the pilot", problem.graph.index, encoding)
        structure.apply([table], problem.graph.index)
        told = Pilot(table, problem, assigned, structure.cluster_columns(table), meant)
    return Sizing(**vars(sized(problem, goal, conduct, told, at_hand, top, seed, clock)))


def simulate(
    problem: Problem, plan: PlanLike | None = None, *, rows: int | None = None, seed: int = 0
) -> "dict[tuple[Hashable, ...], DataFrame]":
    """Tables as the study would give them, by experiment; () is observation. Yes and no are 1 and 0.

    Args:
        problem: from `load`. What it does not state is the plan's; with no plan it is drawn, alike for every seed.
        plan: a result of `size`, one of its plans, or the JSON of either or its path. Its tables are given.
        rows: in place of a plan, so many rows of every variable, in observation and in each available experiment.
        seed: of the rows.

    >>> tables = mcid.simulate(mcid.load("front-door"), rows=500)
    >>> tables[()].shape
    (500, 3)
    """
    require_problem(problem)
    _, tables = simulated(problem, plan, rows, seed)
    return tables
