"""What planning finds, as the views and the public classes get it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NotRequired, TypedDict

from mcid.graphs.formulas.steps import Step
from mcid.models.edges import Arrow
from mcid.models.problem import Problem

FORMAT = 1
USUAL_POWER = 0.8  # at which an effect counts as detectable, where no power is asked for
CLUSTER_COLUMN = "cluster"
# No new plan does this, but a stored one may.
ONLY_LINEAR = (
    "the plan assigns a cause of the outcome that the effect leaves to nature. That changes no slope of a linear "
    "model, but the formula gives nothing else, and nothing at all if that cause alters the effect"
)


class FatalEdge(TypedDict):
    edge: list[str]  # as in ["A", "<->", "B"]
    status: str  # of the solve with that edge
    cost: int | float | None
    experiments: list[list[str]]
    measure: list[str]
    record: NotRequired[list[str] | None]  # for a sized plan: what more to record in its place, if anything would do


class Rescue(TypedDict):
    edge: list[str]
    record: list[str] | None  # what more the analysis would need, beside another formula; None if nothing would do


class Cover(TypedDict):
    cost: int | float | None
    experiments: list[list[str]]
    measure: list[str]
    record: NotRequired[list[str]]  # for a sized plan: all that is added, with what is free
    total: NotRequired[int | float]  # and its total then, at the same size


class Implied(TypedDict):
    between: list[str]
    given: list[str]
    experiment: list[str]


@dataclass(kw_only=True)
class AssumptionFacts:
    problem: Problem = field(repr=False, compare=False)
    is_sized: bool = False  # whether the plan is one of `size`
    identified: bool = False  # whether there is a plan, and it identifies the effects
    cost: int | float | None = None
    experiments: list[list[str]] = field(default_factory=list)
    measure: list[str] = field(default_factory=list)
    fatal: list[FatalEdge] = field(default_factory=list)  # by the cost of the repair
    changing: list[list[str]] = field(default_factory=list)
    uses: list[str] = field(default_factory=list)  # the variables of the printed analysis, or of the sized plan
    instrument: str | None = None  # of a sized plan
    foremost: list[Rescue] = field(default_factory=list)  # the few of the fatal and changing edges that matter most
    cover: Cover | None = None
    coverable: int = 0  # the fatal edges that it survives
    instruments: list[dict[str, Any]] = field(default_factory=list)  # as in a result, each with the `edge` it covers
    implied: list[Implied] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    stopped: str | None = None  # "time limit" or "interrupted"; the notes then say what is incomplete

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON."""
        return {key: value for key, value in vars(self).items() if key != "problem"}


class PlannedTable(TypedDict):
    experiment: list[str]  # empty for observation
    record: list[str]
    rows: int  # to enrol
    existing: int  # of those rows
    cost_per_row: int | float  # of a new one, if there is any
    cost: int | float  # of the table, with its set-up and its clusters
    arms: NotRequired[list[int]]  # the rows that are assigned no, and yes
    clusters: NotRequired[int]
    cluster_size: NotRequired[int]
    analysed: NotRequired[int]  # the rows that are left once some have dropped out
    must_vary: NotRequired[list[str]]  # what is assigned beside the treatments, and is counted on to move them


class PlannedSlope(TypedDict):
    effect: str
    treatment: str
    outcome: str
    slope: float | None  # None if it rests on drawn coefficients
    error: float
    detectable: float | None  # the least slope that has the power; None if none has
    power: NotRequired[float]  # where the effect is known


class PlannedFormula(TypedDict):
    treatment: list[str]
    outcome: list[str]
    given: list[str]
    steps: list[Step]
    adjust_for: NotRequired[list[str]]
    method: NotRequired[str]  # of the analysis that it is sized for
    explained: NotRequired[float]  # the share of the outcome that the covariates are taken to explain
    unequal_errors: NotRequired[float]  # what a pilot's unequal errors multiply the variance by
    instrument: NotRequired[str]  # then there are no steps
    strength: NotRequired[float]  # the treatment's slope on it
    confounding: NotRequired[float]  # the correlation that stands in for the unstated one of treatment and outcome
    take_up: NotRequired[list[float]]  # the shares who are treated without it, and with it


class PlannedScale(TypedDict):
    spread: float
    source: str  # "given", "pilot", "take-up" or "assumed"
    share: NotRequired[float]  # of yes
    values: NotRequired[list[str]]  # that the pilot has for no and for yes


class PlannedModel(TypedDict):
    """The one draw in which the plan is about as precise as it says."""

    coefficients: list[list[Any]]  # standardised, as in an instance
    stated: list[list[Any]]  # those of them that the user gave
    drawn: list[list[Any]]  # and those that nothing told
    added: list[list[Any]]  # to them, to give the effect that is to be detected; the errors stay as they are
    scales: dict[str, PlannedScale]
    projected: bool  # whether the latents are left out


@dataclass(frozen=True, kw_only=True)
class SizedPlan:
    """One study: its `tables` with their rows, its total `cost`, and the largest standard `error` of its `slopes`.

    >>> plan = mcid.size(mcid.load("front-door", participant_cost=10), error=0.1).plans[0]
    >>> plan.cost == sum(table["cost"] for table in plan.tables)
    True
    """

    cost: int | float
    error: float
    formula: str  # a line for each outcome of each effect
    tables: list[PlannedTable]
    slopes: list[PlannedSlope]
    formulas: list[PlannedFormula]  # what `estimate` follows
    only_linear: bool  # whether a formula gives no more than the slopes of a linear model
    range: dict[str, list[float]] | None  # of the rows or the error, over the middle 80% of drawn models
    conduct: dict[str, float] = field(
        default_factory=dict
    )  # the allocation, drop-out and clusters that it is sized for
    pilot_rows: int | None = None
    target: dict[str, Any] = field(default_factory=dict, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    approximate: bool = False  # whether a cautious rule stood in for an exact one
    model: PlannedModel | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """As in the `plans` of a saved result."""
        return {"format": FORMAT, **vars(self)}


class Point(NamedTuple):
    """Of a plan at another size."""

    cost: float
    rows: int
    error: float
    power: float | None  # the least of its slopes', where the effects are known


Curve = list[Point]


@dataclass(frozen=True, kw_only=True)
class SizingFacts:
    problem: Problem = field(repr=False, compare=False)
    target: dict[str, Any]
    plans: list[SizedPlan] = field(default_factory=list)
    direct: SizedPlan | None = None
    notes: list[str] = field(default_factory=list)
    reason: str | None = None
    searched: str = ""  # what was searched, and what was not
    drawn: int = 0  # the number of coefficients that were not given
    key_coefficients: list[Arrow] = field(default_factory=list)  # those that would narrow the size most
    stopped: str | None = None  # "time limit" or "interrupted"
    warnings: list[str] = field(default_factory=list)
    scales: dict[str, PlannedScale] = field(default_factory=dict)  # of the treatments and the outcomes
    _curves: Callable[[], list[Curve]] = field(default=list, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, which `estimate` and `simulate` take as their plan."""
        return {
            "format": FORMAT,
            "target": self.target,
            "plans": [plan.to_dict() for plan in self.plans],
            "direct": self.direct and self.direct.to_dict(),
            "notes": [*filter(None, [self.reason]), *self.notes],
            "key_coefficients": list(map(list, self.key_coefficients)),
            **{key: getattr(self, key) for key in ("reason", "searched", "drawn", "stopped", "warnings", "scales")},
            "instance": self.problem.with_latents().to_dict(),
        }
