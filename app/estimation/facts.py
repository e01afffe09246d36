"""What estimation finds, as the views and the public classes get it. Values are text, by their variable's name."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NotRequired, TypedDict

from mcid.designs.formulas import Formula

Values = dict[str, str]
QUANTITIES = {"effect": "probability", "means": "mean", "contrasts": "difference", "slopes": "slope"}  # by list of rows


class Method(NamedTuple):
    name: str
    summary: str
    gives_slopes: bool = False  # in place of a value for each level of the treatment
    takes_models: bool = False


class _Uncertain(TypedDict, total=False):
    error: float  # the standard error
    interval: list[float]


class _Setting(_Uncertain):
    do: Values
    given: NotRequired[Values]
    among: NotRequired[Values]  # the treatment that was received
    of: NotRequired[str]  # the outcome, if there are several


class ProbabilityRow(_Setting):
    outcome: Values
    probability: float


class MeanRow(_Setting):
    mean: float


class ContrastRow(_Setting):
    against: Values
    difference: float
    effect: NotRequired[str]
    ratio: NotRequired[float | None]  # of risks; None stands for infinity
    ratio_interval: NotRequired[list[float | None]]
    e_value: NotRequired[float | None]
    e_value_of_interval: NotRequired[float | None]
    robustness_value: NotRequired[float]


class SlopeRow(_Uncertain):
    treatment: str
    outcome: str
    slope: float
    effect: NotRequired[str]  # if there are several
    given: NotRequired[Values]  # the subgroup; without it, the slope is pooled over any conditions
    robustness_value: NotRequired[float]
    instrument: NotRequired[str]  # None then stands for an unbounded end of the interval
    excluded: NotRequired[list[float]]  # the slopes within an unbounded interval that are ruled out all the same


class InstrumentRow(_Uncertain):
    """An instrument's own slope, on the treatment or on the outcome."""

    instrument: str
    outcome: str
    slope: float
    do: NotRequired[Values]  # these two, if it is a category
    against: NotRequired[Values]
    f: NotRequired[float | None]  # of a first stage; None stands for infinity


class OverlapRow(_Setting):
    rows: int
    effective_rows: float
    low_chance: float
    clipped: int
    imbalance_before: float
    imbalance_after: float
    least_balanced: str | None
    covariates: int


class OneEstimate(TypedDict):
    value: float
    tables: list[str]
    formula: str


class Disagreement(_Setting):
    outcome: NotRequired[Values]
    slope: NotRequired[Values]  # its treatment and outcome
    estimates: list[OneEstimate]


@dataclass(frozen=True)
class EstimateFacts:
    effect: list[ProbabilityRow]
    formula: Formula  # of the first effect
    confidence: float | None  # None when there are no intervals
    notes: list[str]  # the warnings first
    formulas: list[Formula] = field(default_factory=list)
    means: list[MeanRow] = field(default_factory=list)
    contrasts: list[ContrastRow] = field(default_factory=list)
    method: str = "strata"
    warnings: list[str] = field(default_factory=list)
    disagreements: list[Disagreement] = field(default_factory=list)
    diagnostics: list[OverlapRow] = field(default_factory=list)  # overlap, balance and clipping, for each treatment
    slopes: list[SlopeRow] = field(default_factory=list)  # from the linear method
    _methods: Sequence[Method] = field(default=(), repr=False)
    first_stage: list[InstrumentRow] = field(default_factory=list)  # how far an instrument moves the treatment
    offer: list[InstrumentRow] = field(default_factory=list)  # its own effect on the outcome, if the diagram gives that

    def to_dict(self) -> dict[str, Any]:
        return {
            "effect": self.effect,
            "formula": self.formula.text,
            "confidence": self.confidence,
            "notes": self.notes,
            "formulas": [formula.text for formula in self.formulas],
            **({"means": self.means, "contrasts": self.contrasts} if self.means or self.contrasts else {}),
            **({"slopes": self.slopes} if any(each.gives_slopes for each in self._methods) else {}),
            **({"first_stage": self.first_stage, "offer": self.offer} if self.first_stage else {}),
            "method": self.method,
            "warnings": self.warnings,
            "disagreements": self.disagreements,
            **({"diagnostics": self.diagnostics} if self.diagnostics else {}),
        }


class Explanation(TypedDict):
    edge: list[str]
    survives: bool | None  # whether the tables identify the effects with it; None if they do not without it


class IndependenceTest(TypedDict):
    between: list[str]
    given: list[str]
    experiment: list[str]
    strength: float | None  # None, as is p, where it could not be tested
    p: float | None
    rejected: bool
    untested_because: NotRequired[str]
    explained_by: NotRequired[list[Explanation]]
    matters: NotRequired[bool]  # of a rejection: whether an edge that explains it could make the plan's formula wrong


@dataclass(frozen=True, kw_only=True)
class FalsificationFacts:
    contradicted: bool
    matters: bool | None = None  # whether any rejection does; None where there is no plan
    tests: list[IndependenceTest]
    alpha: float
    min_strength: float
    explains_all: list[list[str]] = field(default_factory=list)  # edges that alone would explain every rejection
    untestable: list[list[str]] | None = None  # None where the tables do not identify the effects
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON."""
        return dict(vars(self))
