"""How a solver is to run, and which of its own options could spoil a proof."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mcid.graphs.errors import InputError, excerpt

FLAG = " --option "
MOST_THREADS = 1024
# A gap or a limit leaves a solver's bound true. These may change the problem, or what counts as solving it.
_UNSAFE = (
    r"tol|eps|cutoff|objective_?bound|infinit|matrix_value|relax|ignore|"
    r"hinted|debug|numerics/|^inc|nomip|^(max|min)(im.*)?$"
)


@dataclass(eq=False, repr=False)
class Settings:
    formulation: str = "hedges"
    presolve: bool = True
    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int | None = None  # None is one

    def __post_init__(self) -> None:
        if self.threads is not None and not (type(self.threads) is int and 0 < self.threads <= MOST_THREADS):
            raise InputError(f"threads must be a whole number from 1 to {MOST_THREADS:,}, not {excerpt(self.threads)}")

    @property
    def tuned(self) -> bool:
        """Whether a solver gets the settings that suit hedges. Without presolve it keeps its stock ones."""
        return self.presolve and self.formulation == "hedges"

    @property
    def trusted(self) -> bool:
        """Whether the solver's bounds still count."""
        return not any(re.search(_UNSAFE, key, re.IGNORECASE) for key in self.options)


def option_pairs(texts: list[str]) -> dict[str, str]:
    options: dict[str, str] = {}
    for text in texts:
        key, equals, value = map(str.strip, text.partition("="))
        if not (key and equals):
            raise InputError(f"an option is KEY=VALUE, not {excerpt(text)}")
        if options.setdefault(key, value) != value:
            raise InputError(f"the option {excerpt(key)} is given two different values")
    return options


def like(example: Any, text: str) -> Any:
    """An option's text, as a value of the example's type."""
    if not isinstance(example, bool):
        return type(example)(text)
    if text.casefold() not in ("true", "false", "1", "0"):
        raise ValueError("expected true or false")
    return text.casefold() in ("true", "1")
