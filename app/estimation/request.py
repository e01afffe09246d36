"""What an estimate is asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mcid.estimation.data.structure import Structure
from mcid.graphs.errors import InputError, located
from mcid.models.fields import as_choice

STRATA, DOUBLY_ROBUST, LINEAR = "strata", "doubly robust", "linear"
METHODS = {"strata": STRATA, "doubly-robust": DOUBLY_ROBUST, "linear": LINEAR}  # by the name that the user gives


@dataclass(frozen=True, kw_only=True)
class Request:
    structure: Structure
    method: str | None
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
        whole = all(type(number) is int and number >= 0 for number in (self.bootstrap, self.seed))
        if not (whole and 0 < self.confidence < 1):
            raise InputError("bootstrap and seed must be whole numbers, zero or more, and confidence between 0 and 1")


def chosen_method(name: str | None, outcome_model: Any, treatment_model: Any) -> str | None:
    """None leaves the choice to the data. A model of the user's own chooses the method that uses it."""
    with located("method"):
        method = name if name is None or name in METHODS.values() else METHODS[as_choice(name, METHODS)]
    for model, predicts in ((outcome_model, "predict"), (treatment_model, "predict_proba")):
        if model is None:
            continue
        if not all(hasattr(model, each) for each in ("fit", "get_params", predicts)):
            raise InputError(f"{type(model).__name__} is not a scikit-learn model with fit and {predicts}")
        if method not in (None, DOUBLY_ROBUST):
            raise InputError(f"the method {method} takes no models; doubly-robust does")
        method = DOUBLY_ROBUST
    return method
