"""A saved plan holds the instance that it was sized on. The one that comes with it later may say less, or differ."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from mcid.graphs.errors import InputError, listed, shown
from mcid.models.diagram import NUMBERS_BY_VARIABLE, Diagram
from mcid.models.edges import CAUSE, CONFOUNDER, Arrow
from mcid.models.problem import Problem
from mcid.models.union import SINGLE
from mcid.planning.plans import StoredPlan

MAPPINGS = (*NUMBERS_BY_VARIABLE, "coefficients")


class SizedOn:
    """An older plan has no instance, and is then taken to be for the problem that is given."""

    def __init__(self, plan: StoredPlan, problem: Problem) -> None:
        self.problem, self.now = problem, problem.with_latents()
        self.then = self.now
        if isinstance(instance := plan.whole.get("instance"), dict):
            with suppress(InputError):
                self.then = Diagram.from_dict(instance | {"constraints": None})  # a rule may not be registered here

    def other_diagram(self) -> str | None:
        """How the diagram differs from the plan's, in words."""
        now, then = _shape(self.now), _shape(self.then)
        ways = [
            f"{verb} {_some_of(own - other)}"
            for verb, own, other in (("adds", now, then), ("lacks", then, now))
            if own - other
        ]
        return f"this is not the diagram that the plan was sized on: it {', and '.join(ways)}" if ways else None

    def other_amounts(self) -> Iterator[str]:
        """What is stated now, and was not so then."""
        for key in MAPPINGS:
            then = getattr(self.then, key)
            if names := [
                str(name) for name, value in getattr(self.now, key).items() if not _is_same(value, then.get(name))
            ]:
                yield f"{key} ({listed(names, 4)})"
        for key in SINGLE:
            is_assumed = key == "default_cost" and self.now.default_is_assumed
            if (
                getattr(self.now, key)
                and not is_assumed
                and not _is_same(getattr(self.now, key), getattr(self.then, key))
            ):
                yield key

    def filled_in(self) -> Problem:
        """The given problem, with the plan's amounts wherever it states none."""
        if self.then is self.now:
            return self.problem
        diagram, known = replace(self.now), {*self.problem.graph.names, *_arrows(self.now)}
        for key in MAPPINGS:
            then = {name: value for name, value in getattr(self.then, key).items() if name in known}
            setattr(diagram, key, then | getattr(diagram, key))
        for key in SINGLE:
            setattr(diagram, key, getattr(diagram, key) or getattr(self.then, key))
        with suppress(InputError):  # they may not go with what is stated now
            return Problem(diagram)
        return self.problem

    def as_it_was(self) -> Problem:
        """For the same diagram."""
        amounts = {key: getattr(self.then, key) for key in (*MAPPINGS, *SINGLE, "latent", "default_is_assumed")}
        return Problem(replace(self.now, **amounts))


def _some_of(texts: set[str]) -> str:
    return ", ".join(sorted(texts)[:4]) + (f" and {len(texts) - 4} more" if len(texts) > 4 else "")


def _is_same(first: float, second: float | None) -> bool:
    return second is not None and float(first) == float(second)


def _arrows(diagram: Diagram) -> set[Arrow]:
    causes = {Arrow(tail, CAUSE, head) for tail, head in diagram.directed}
    return causes | {Arrow.of(first, CONFOUNDER, second) for first, second in diagram.bidirected}


def _shape(diagram: Diagram) -> set[str]:
    return {*map(str, _arrows(diagram)), *(f"{shown(name)} as latent" for name in diagram.latent)}
