"""What an estimate is asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mcid.data.structure import Structure
from mcid.estimation.facts import Method
from mcid.graphs.errors import InputError

FOR_EVERYONE = "a slope holds at every value and for everyone, so the linear method takes no do or treated"


@dataclass(frozen=True, kw_only=True)
class Request:
    structure: Structure
    method: Method | None  # None leaves the choice to the data
    do: Mapping[str, str]
    event: Mapping[str, str]
    reference: Mapping[str, str]
    bootstrap: int
    confidence: float
    seed: int
    outcome_model: Any
    treatment_model: Any
    progress: Callable[[str], None]
    mean: bool = False
    # For an effect among the treated: by the name of each condition that stands for a treatment as received, that one.
    received: Mapping[str, str] = field(default_factory=dict)
    # For an estimate that is only compared: the levels of the other, and no error where a row has no value.
    beside: Mapping[str, Sequence[str]] | None = None

    def __post_init__(self) -> None:
        if not all(type(number) is int and number >= 0 for number in (self.bootstrap, self.seed)):
            raise InputError("bootstrap and seed must be whole numbers, zero or more")
        if not 0 < self.confidence < 1:
            raise InputError(f"confidence must be between 0 and 1, as in 0.95, not {self.confidence}")
        if self.wants_slopes and self.do:
            raise InputError(FOR_EVERYONE)

    @property
    def wants_slopes(self) -> bool:
        return self.method is not None and self.method.gives_slopes
