"""The slopes that a study must give, and a recipe for them: a formula, with its precision."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, flag, shown
from mcid.graphs.formulas.steps import Step
from mcid.graphs.identification import Effect, Vertices
from mcid.planning.premises import ROUNDING, SAME_SLOPE, Premises, acting, fixed_slopes
from mcid.planning.scales import overlap_of

LINEAR, DOUBLY_ROBUST = "linear", "doubly robust"


class Arms(NamedTuple):
    """The two groups of a yes-or-no treatment."""

    share: float  # of yes
    part: float  # of the slope's variance that comes from yes, were the outcome as noisy in both
    is_assigned: bool
    inflation: float = 1  # of that variance, for lack of overlap
    is_apart: bool = False  # whether the groups are known to overlap too little for any size
    explained: float = 0  # the share of the treatment's variance that the covariates explain

    @property
    def rows_per_freedom(self) -> float:
        """Welch's: the smaller group decides how well the error is known."""
        return self.part**2 / self.share + (1 - self.part) ** 2 / (1 - self.share)

    def freedom(self, units: float) -> float:
        """Welch's, for so many people or clusters in all."""
        groups = ((self.part, units * self.share), (1 - self.part, units * (1 - self.share)))
        return 1 / sum(part**2 / max(count - 1, ROUNDING) for part, count in groups)

    def with_share(self, share: float) -> "tuple[float, Arms]":
        """What another share of yes multiplies the slope's variance by, and those arms."""
        no, yes = (1 - self.part) * (1 - self.share) / (1 - share), self.part * self.share / share
        return no + yes, self._replace(share=share, part=yes / (no + yes))

    def left_to_chance(self, people: float, dropout: float, covariates: float) -> tuple[float, float]:
        """Of so many who stay in a trial: what chance multiplies the variance by, and adds to 1 / degrees of freedom.

        It decides how many stay in each arm, and how far the covariates happen to explain the treatment.
        """
        groups = ((self.part, people * self.share), (1 - self.part, people * (1 - self.share)))
        inflation = sum(part * count / max(count - dropout, ROUNDING) for part, count in groups)
        spent = sum(part**2 * 4 * dropout / count / max(count - 1, ROUNDING) for part, count in groups)
        # Counting the covariates off the people pays for most of what they take.
        inflation *= (1 - covariates / people) * (1 + covariates / max(people - covariates - 3, ROUNDING))
        tied = covariates / (people - 1)
        kurtosis = (1 - tied) ** 2 * self.rows_per_freedom + 6 * tied * (1 - tied) + 3 * tied**2
        return inflation, spent + max(kurtosis - self.rows_per_freedom, 0) / people

    def freedom_kept(self, units: float) -> float:
        """Satterthwaite's: the share of those degrees of freedom that so many units keep, once inversely weighted."""
        chances, spent = overlap_of(self.share).chances(self.explained), 0.0
        for own, share, part in ((chances, self.share, self.part), (1 - chances, 1 - self.share, 1 - self.part)):
            # The group's members, at even quantiles. A small group seldom holds one of the largest weights.
            count = math.ceil(min(units * share, len(own)))
            members = own[np.searchsorted(np.cumsum(own) / own.sum(), (np.arange(count) + 0.5) / count)]
            spent += part**2 / share * np.mean(members**-4) / np.mean(members**-2) ** 2
        return self.rows_per_freedom / spent


class Precision(NamedTuple):
    """Of an adjustment, standardised and by draw."""

    noise: Array
    leverage: Array
    unadjusted: Array  # the noise with no covariate
    arms: list[Arms | None]
    terms: int
    method: str
    is_fragile: bool = False  # whether it hangs on a few rows of a pilot
    unequal_errors: float = 1  # what those of a pilot multiply the first slope's variance by


class Question:
    """One outcome of one effect. Its arrays have an axis for the acting treatments."""

    def __init__(self, premises: Premises, effect: Effect) -> None:
        self.premises, self.effect, self.graph = premises, effect, premises.problem.graph
        self.acting, (self.outcome,) = acting(self.graph, effect), self.graph.named(effect.outcome)
        self.model = premises.cautious(self.outcome)
        self.units = np.array([premises.units(name, self.outcome) for name in self.acting])
        self.shares = [premises.scale(name).share for name in self.acting]
        self.risk = premises.scale(self.outcome).share
        stated = fixed_slopes(premises.as_stated, self.graph, effect)
        self.slopes = np.array([stated.get(name, math.nan) for name in self.acting]) * self.units
        detect = premises.goal.detect_for(self.outcome)
        self.sought = self.slopes if detect is None else np.full(len(self.acting), detect)  # NaN if not known
        # Whether it is known how the effect runs. Another than the coefficients give could differ on any of its edges.
        is_theirs = detect is None or premises.is_textbook or np.allclose(self.sought, self.slopes, SAME_SLOPE, 0)
        self.is_settled = is_theirs and set(self.acting) <= fixed_slopes(premises.with_pilot, self.graph, effect).keys()
        if premises.goal.power and np.isnan(self.sought).any():
            example = flag("--detect", [self.outcome], "D") if len(premises.problem.measured) > 1 else "--detect"
            raise InputError(
                f"--power needs {example}, the effect to detect: not all the coefficients of "
                f"{premises.problem.title(effect)} are given"
            )
        self._require_a_risk()

    def _risks(self, effects: Array) -> tuple[float, float]:
        """The least and the most that the yes-or-no treatments make of the outcome's risk."""
        steps = [step for step, share in zip(np.nan_to_num(effects), self.shares, strict=True) if share]
        risk = self.risk or 0
        return risk + sum(min(step, 0) for step in steps), risk + sum(max(step, 0) for step in steps)

    def _require_a_risk(self) -> None:
        if self.risk is None:
            return
        spreads = np.array(
            [0 if share else self.premises.scale(x).spread for x, share in zip(self.acting, self.shares, strict=True)]
        )
        swing = float(abs(np.nan_to_num(self.sought)) @ spreads)  # a number may lie a spread to either side
        low, high = self._risks(self.sought)
        if low - swing <= 0 or high + swing >= 1:
            reached = low - swing if low - swing <= 0 else high + swing
            raise InputError(
                f"detect: the risk of {shown(self.outcome)} is {self.risk:.3g} without treatment, and this effect "
                "would "
                f"take it to {reached:.3g}. A risk lies between 0 and 1: give a difference of risks, such as "
                f"{self.risk / 4 if self.risk < 0.5 else (1 - self.risk) / 4:.2g}, with a minus for a fall"
            )

    def risk_factors(self, place: int, arms: Arms | None, effects: Array) -> tuple[float, float]:
        """What these effects on a risk do to a slope's variance; and how many times its error the test's own is."""
        if self.risk is None:
            return 1, 1

        def variance(risk: float) -> float:
            return max(risk * (1 - risk), 0) / self.premises.scale(self.outcome).spread ** 2

        if arms is None or len(self.acting) > 1:
            return variance(float(np.clip(0.5, *self._risks(effects)))), 1
        step = float(np.nan_to_num(effects[place]))
        true = arms.part * variance(self.risk + step) + (1 - arms.part) * variance(self.risk)
        # The usual test pools the arms, and ours keeps them apart. The size is enough for both.
        return true, math.sqrt(max(variance(self.risk + arms.share * step) / true, 1))


@dataclass(eq=False)
class Recipe:
    """A formula for one question."""

    question: Question
    steps: list[Step]
    records: dict[Vertices, Vertices]  # by table, as are the next two
    terms: dict[Vertices, int]  # the regressors of its largest regression
    # By draw and slope, in the user's units: for one independent row that is analysed, at the risk of the untreated.
    variances: dict[Vertices, Array]
    adjust_for: Vertices | None = None  # for an adjustment
    unadjusted: Array | float = 1  # by draw, how many times as noisy the outcome is with no covariate
    arms: list[Arms | None] = field(default_factory=list)  # by slope
    method: str = LINEAR
    is_fragile: bool = False
    unequal_errors: float = 1

    def __post_init__(self) -> None:
        question = self.question
        self.arms = self.arms or [None] * len(question.acting)
        factors = [self.risk_factors(place, question.sought) for place in range(len(self.arms))]
        (self.for_risks, self.null_ratios), goal = np.array(factors, float).T, question.premises.goal
        allowed = list(map(goal.tolerance, question.sought, self.null_ratios))
        self.tolerances = np.array(allowed) * (self.lenience(question.sought) if goal.power else 1)

    @property
    def tested(self) -> Question:
        """The one whose treatments have the `arms`."""
        return self.question

    def risk_factors(self, place: int, effects: Array) -> tuple[float, float]:
        return self.question.risk_factors(place, self.arms[place], effects)

    def lenience(self, effects: Array) -> Array:
        """By slope, how many times the usual error it may have for the same power."""
        return np.ones(len(effects))

    def key(self) -> tuple[object, ...]:
        """Equal for formulas that read the same and are as precise."""
        precision = [f"{each:.6g}" for e in sorted(self.records, key=sorted) for each in self.variances[e].mean(0)]
        return frozenset(self.records.items()), *precision
