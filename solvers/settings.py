"""How a solver is to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mcid.graphs.errors import InputError, excerpt

FLAG = " --option "
MOST_THREADS = 1024


@dataclass(eq=False, repr=False)
class Settings:
    formulation: str = "hedges"
    presolve: bool = True
    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int | None = None  # None is one
    doubtful: Sequence[str] = ()  # the options that are not known to leave the solver's claims true

    def __post_init__(self) -> None:
        if self.threads is not None and not (type(self.threads) is int and 0 < self.threads <= MOST_THREADS):
            raise InputError(f"threads must be a whole number from 1 to {MOST_THREADS:,}, not {excerpt(self.threads)}")

    @property
    def tuned(self) -> bool:
        """Whether a solver gets the settings that suit hedges. Without presolve it keeps its stock ones."""
        return self.presolve and self.formulation == "hedges"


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
