"""What the views are handed, beside a solver's answer."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mcid.graphs.errors import joined, shown
from mcid.graphs.identification import Vertices
from mcid.models.problem import Choice, Problem

ASSUMED_COSTS = "no cost was given for interventions, so each is taken to cost 1"
INSTRUMENTS_ASSUME = (
    "an instrument needs more than the diagram: it gives the effect if that is the same for all, or else the effect "
    "among those whom it moves, if it moves nobody the wrong way"
)
WEAK = 10  # an F of the first stage (Staiger and Stock 1997)
SOME_INSTRUMENTS = "the diagram is large, so at most the variables nearest the treatment were tried as instruments"

Names = list[Hashable]
Serving = list[tuple[Names, Names | None]]


@dataclass(frozen=True)
class Reason:
    """Without `variable` in `experiment`, `hedge` would return for `district`. Both are empty if nothing would.

    A purchase has no `experiment`.
    """

    experiment: list[Hashable]
    variable: Hashable
    district: list[Hashable]
    hedge: list[Hashable]

    def to_dict(self) -> dict[str, Any]:
        lists = {key: list(map(str, getattr(self, key))) for key in ("experiment", "district", "hedge")}
        return {"variable": str(self.variable), **lists}


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What the checker says of a user's design."""

    problem: Problem = field(repr=False, compare=False)
    experiments: list[Names]
    measure: Names
    identified: bool
    cost: int | float | None  # None if a variable has no cost, or an infinite one
    district: Names | None  # the first that no data serves
    hedge: Names | None
    unidentified: list[str]  # the effects
    violations: list[str]
    notes: list[str] = field(default_factory=list)


class Drawn(NamedTuple):
    """What a picture marks."""

    choice: Choice
    recorded: Vertices
    adjusted: Vertices
    instrument: Vertices
    gives_the_effects: bool
    is_sized: bool = False


class NamedInstrument(NamedTuple):
    instrument: Hashable
    adjust_for: Names
    experiment: Names  # empty for observation
    cost: int | float

    def to_dict(self) -> dict[str, Any]:
        lists = {key: list(map(str, getattr(self, key))) for key in ("adjust_for", "experiment")}
        return {"instrument": str(self.instrument), **lists}

    def __str__(self) -> str:
        words = shown(self.instrument)
        if self.experiment:
            words += (
                ", assigned"
                if self.experiment == [self.instrument]
                else f", in the experiment on {joined(self.experiment)}"
            )
        return words + (f", adjusting for {joined(self.adjust_for)}" if self.adjust_for else "")


class Instruments(NamedTuple):
    found: list[NamedInstrument]  # cheapest first
    is_complete: bool


class OwnCost(NamedTuple):
    """Of one of several diagrams."""

    name: str
    cost: int | float | None
    status: str


class Adjusting(NamedTuple):
    adjust_for: Names
    adjust_in: Names


class Computation(NamedTuple):
    """How to compute one effect."""

    text: str | None  # of the formula, with a long set of covariates under its alias; None if it is withheld
    variables: Names
    any_value: Names
    adjusting: Adjusting | None = None
    alias: str | None = None


class Details(NamedTuple):
    """What was worked out about a design. None stands for what was not asked for."""

    formulas: Sequence[dict[str, Any]] = ()  # as in the JSON
    sources: Sequence[list[Names]] = ()  # for each of several effects, the data that answers it
    serving: Serving | None = None
    reasons: Sequence[Reason] = ()
    computations: Sequence[Computation] = ()
    idle_treatments: Sequence[Hashable] = ()  # those that an adjustment leaves out
    without_experiments: Any = None  # the best answer that has none, where interventions have no stated cost
    instruments: Instruments | None = None
    own_costs: Sequence[OwnCost] = ()
    cut_off: Sequence[str] = ()  # the flags for which the time limit left no time
