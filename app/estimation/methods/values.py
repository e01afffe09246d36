"""What every method gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mcid.estimation.facts import InstrumentRow, Method
from mcid.estimation.formula_data import FormulaData, Setting, Values
from mcid.estimation.methods.intervals import Spread
from mcid.graphs.arrays import Array


class Key(NamedTuple):
    do: Values
    given: Values
    outcome: Values  # empty for a mean
    among: Values = ()  # the treatment that was received, for an effect among the treated
    slope: Values = ()  # the treatment and the outcome; `do` then has the level, if the treatment is a category


class Uncertainty(NamedTuple):
    """Both take a value's row, and the row that is subtracted from it, if any."""

    spread: Callable[[int, int | None], Spread]
    interval: Callable[[int, int | None], list[float]]


@dataclass
class FormulaValues:
    """One formula's numbers."""

    data: FormulaData
    method: Method
    keys: list[Key]
    values: Array
    against: dict[int, int] = field(default_factory=dict)  # by row, the row of its reference
    references: dict[str, str] = field(default_factory=dict)  # for slopes, the level that each category's are against
    uncertainty: Uncertainty | None = None  # None where there is no sampling error, or it was not asked for
    cautious_spread: Callable[[int], Spread] = lambda row: Spread(0.0)  # for comparing with another estimate
    origin: float = 0.0  # a value of the outcome; what lies between it and zero says nothing of the values' scale
    is_risk: bool = False
    robustness: dict[int, float] = field(default_factory=dict)  # by row, for the slopes of an adjustment
    subgroups: list["FormulaValues"] = field(default_factory=list)  # of slopes that pool them
    diagnostics: list[dict[str, Any]] = field(default_factory=list)
    excluded: dict[int, tuple[float, float]] = field(default_factory=dict)  # by row, a gap in its interval
    first_stage: list[InstrumentRow] = field(default_factory=list)
    offer: list[InstrumentRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def by_setting(cls, data: FormulaData, method: Method, settings: list[Setting], values: Array) -> "FormulaValues":
        treatment, outcome, given = data.formula.asked
        received = frozenset(data.received)
        roles = (treatment, given - received, outcome, received)
        keys = [Key(*(data.named(setting, role) for role in roles)) for setting in settings]
        against = {}
        if data.request.mean:
            rows, reference = {tuple(setting.values()): row for row, setting in enumerate(settings)}, data.reference()
            against = {row: rows[tuple((setting | reference).values())] for row, setting in enumerate(settings)}
        return cls(data, method, keys, values, {row: other for row, other in against.items() if row != other})

    def add_remarks(self, warnings: list[str], notes: list[str]) -> None:
        self.warnings += warnings
        self.notes += notes

    def comparisons(self) -> list[tuple[int, int | None]]:
        """What is asked for above all: the contrasts where there are any, and else the values."""
        return [*self.against.items()] or [(row, None) for row in range(len(self.keys))]

    def difference(self, row: int, against: int | None) -> float:
        return float(self.values[row] - (0 if against is None else self.values[against]))
