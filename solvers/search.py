"""What a solver works on and reports to: the part, the clock, the best design so far and the lower bound."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from mcid.graphs.bitsets import union
from mcid.graphs.clock import Clock
from mcid.graphs.errors import VerificationError
from mcid.graphs.hedges import Hull
from mcid.models.formulations.design import DesignModel, Origin
from mcid.models.part import Part, Plan
from mcid.models.tidy import tidy
from mcid.models.translations.model import Clause, Model
from mcid.solvers.settings import Settings
from mcid.solvers.widening import cost_beyond, widened

STOCK = Settings()


class Incumbent(NamedTuple):
    cost: float  # an integer number of units, or infinity while there is no design
    experiments: Sequence[int]
    tidied: bool = True


class Search:
    """A solver calls `offer` with each design, `raise_bound` with what it has proved, and `clock.tick()` often."""

    listing = False  # whether alternatives are wanted too, so that a solver must go on past each design

    def __init__(
        self,
        part: Part,
        clock: Clock,
        settings: Settings = STOCK,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        self.part = part
        self.clock = clock
        self.settings = settings
        self.formulation, self.options = settings.formulation, settings.options
        self.on_change = on_change
        self.best = Incumbent(math.inf, ())  # replaced in one step, so that Ctrl-C cannot tear it
        self.bound: float = 0  # for the designs that fit the part's slots
        self.claimed: float = 0  # a bound that the solver states, and that counts only once it is confirmed
        self.floor: float = 0  # for designs of any number of experiments
        self.settled_slots = 0  # no design with so few experiments is left to find
        self.base: float = 0  # for the experiments that serve a district
        self.proof_hedges: list[Origin] | None = None  # if asked for, the hedges that the bound rests on
        self.route: list[str] = []
        self.model_size = (0, 0)
        self.build_seconds = 0.0

    @property
    def cost(self) -> float:
        return self.best.cost

    @property
    def solved(self) -> bool:
        return self.bound >= self.cost

    @property
    def proved(self) -> float:
        """The lower bound that holds for any number of experiments."""
        return max(self.floor, self.base, min(self.bound, cost_beyond(self.part, self.part.slots, self.base)))

    def widen(self) -> bool:
        """Make room for more experiments if a design with more could be cheaper, and say whether it did."""
        self.floor = self.proved
        if self.floor >= self.cost or (wider := widened(self.part, self.cost, self.base)) is None:
            return False
        self.settled_slots = self.part.slots if self.solved else 0
        self.part, self.bound = wider, self.floor
        return True

    def raise_bound(self, bound: float) -> None:
        """No design costs less than `bound` units; infinity says that there is none."""
        if bound > self.bound:
            self.bound = bound
            self.on_change()

    def prove(self, bound: float) -> None:
        """As `raise_bound`, for designs of any number of experiments."""
        self.floor = max(self.floor, bound)
        self.raise_bound(min(self.floor, self.cost))

    def offer(self, experiments: Iterable[int]) -> None:
        """A design that the solver holds to be valid, as one bit set for each experiment."""
        design = [experiment for experiment in experiments if experiment]
        if not self._valid(design):
            raise VerificationError("the solver's design fails the checker")
        self._keep(design)

    def consider(self, experiments: Iterable[int], tidied: bool = False) -> None:
        """A guess, kept if it is valid and the best so far."""
        design = [experiment for experiment in experiments if experiment]
        if self.part.cost(design) < self.cost and self._valid(design):
            self._keep(design, tidied)

    def new_model(self) -> DesignModel:
        design = DesignModel(self.part, self.clock)
        design.origins = None if self.proof_hedges is None else {}
        return design

    def exclusions(self, design: DesignModel, plan: Plan) -> list[Clause]:
        """The rows that a solver adds once it has offered this plan."""
        return []

    @contextmanager
    def shared_by(self, hulls: Sequence[Hull]) -> Iterator["Search"]:
        """A search of its own for one experiment that serves these districts. If they are all, its designs are ours."""
        serves_all = len(hulls) == len(self.part.hulls)

        def pass_on() -> None:
            if serves_all and shared.best.tidied and shared.cost < self.cost:
                self.consider(shared.best.experiments, tidied=True)

        shared = Search(self.part.together(hulls), self.clock, self.settings, on_change=pass_on)
        try:
            yield shared
        finally:
            if serves_all:
                self.consider(shared.best.experiments)  # it may have been stopped before it was tidied

    def after_buying(self, plain: Part, bought: int) -> "Search":
        """For a search that lists alternatives: one that adds to the list those that have just these purchases."""
        raise NotImplementedError

    def note_size(self, model: Model, extra_rows: int = 0) -> None:
        self.model_size = (model.variable_count, model.row_count + extra_rows)

    def finish(self, clock: Clock) -> None:
        if not self.best.tidied:
            for design in tidy(self.part, self.best.experiments, clock):
                self.best = Incumbent(self.part.cost(design), design, tidied=False)
            self.best = self.best._replace(tidied=True)
            self.on_change()

    def _valid(self, design: Sequence[int]) -> bool:
        part = self.part
        return not union(design) & ~part.usable and part.identifies(design, self.clock) and part.permits(design)

    def _keep(self, design: list[int], is_tidy: bool = False) -> None:
        if (cost := self.part.cost(design)) < self.cost:
            self.best = Incumbent(cost, design, is_tidy)
            self.on_change()
            self.finish(self.clock)
