"""What a solver works on and reports to: the part, the clock, the best design so far and the lower bound."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from mcid.graphs.bitsets import union
from mcid.graphs.clock import Clock
from mcid.graphs.errors import VerificationError
from mcid.graphs.hedges import Hull
from mcid.models.part import Part, Plan
from mcid.models.tidy import tidy
from mcid.models.translations.model import Model


class Incumbent(NamedTuple):
    cost: float  # an integer number of units, or infinity while there is no design
    experiments: Sequence[int]
    tidied: bool = True
    plan: Plan | None = None


class Search:
    """A solver calls `offer` with each design, `raise_bound` with what it has proved, and `clock.tick()` often."""

    def __init__(
        self,
        part: Part,
        clock: Clock,
        formulation: str = "hedges",
        listing: bool = False,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        self.part = part
        self.clock = clock
        self.formulation = formulation
        self.listing = listing  # plans are being enumerated, so they are kept as the model gives them
        self.on_change = on_change
        self.best = Incumbent(math.inf, ())  # replaced in one step, so that Ctrl-C cannot tear it
        self.bound: float = 0
        self.route: list[str] = []
        self.model_size = (0, 0)
        self.build_seconds = 0.0

    @property
    def cost(self) -> float:
        return self.best.cost

    @property
    def solved(self) -> bool:
        return self.bound >= self.best.cost

    def raise_bound(self, bound: float) -> None:
        """No design costs less than `bound` units; infinity says that there is none."""
        if bound > self.bound:
            self.bound = bound
            self.on_change()

    def offer(self, experiments: Iterable[int]) -> None:
        """A design that the solver holds to be valid, as one bit set for each experiment."""
        design = [experiment for experiment in experiments if experiment]
        if not self._valid(design):
            raise VerificationError("the solver's design fails the checker")
        self._keep(design)

    def offer_plan(self, plan: Plan) -> None:
        if not self.listing:
            self.offer(plan.slots)
        elif not (self.part.fulfils(plan) and self._valid(plan.slots)):
            raise VerificationError("the solver's design fails the checker")
        elif (cost := self.part.cost(plan.slots)) < self.cost:
            self.best = Incumbent(cost, plan.slots, plan=plan)

    def consider(self, experiments: Iterable[int], tidied: bool = False) -> None:
        """A guess, kept if it is valid and the best so far."""
        design = [experiment for experiment in experiments if experiment]
        if self.part.cost(design) >= self.cost or not self._valid(design):
            return
        if not self.listing:
            self._keep(design, tidied)
        elif len(design) == self.part.slots == 1 and all(old.slots[0] & ~design[0] for old in self.part.excluded):
            self.offer_plan(Plan((design[0],), (0,) * len(self.part.hulls)))

    @contextmanager
    def shared_by(self, hulls: Sequence[Hull]) -> Iterator["Search"]:
        """A search of its own for one experiment that serves these districts. If they are all, its designs are ours."""
        serves_all = len(hulls) == len(self.part.hulls)

        def pass_on() -> None:
            if serves_all and shared.best.tidied and shared.cost < self.cost:
                self.consider(shared.best.experiments, tidied=True)

        shared = Search(self.part.together(hulls), self.clock, self.formulation, on_change=pass_on)
        try:
            yield shared
        finally:
            if serves_all:
                self.consider(shared.best.experiments)  # it may have been stopped before it was tidied

    def note_size(self, model: Model, extra_rows: int = 0) -> None:
        self.model_size = (model.variable_count, model.row_count + extra_rows)

    def finish(self, clock: Clock) -> None:
        if not self.best.tidied:
            design = tidy(self.part, self.best.experiments, clock)
            self.best = Incumbent(self.part.cost(design), design)
            self.on_change()

    def _valid(self, design: Sequence[int]) -> bool:
        part = self.part
        return not union(design) & ~part.usable and part.identifies(design) and part.permits(design)

    def _keep(self, design: list[int], tidied: bool = False) -> None:
        if (cost := self.part.cost(design)) < self.cost:
            self.best = Incumbent(cost, design, tidied)
            self.on_change()
            self.finish(self.clock)
