"""What a solver is given: one independent piece of a problem, renumbered as bit sets, with integer costs."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mcid.graphs.bitsets import bits, union
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.hedges import BitGraph, Hull
from mcid.models.amounts import Amount
from mcid.models.problem import Design, Problem


class Plan(NamedTuple):
    """A design as a model holds it: an experiment for each slot, and for each hull the slot that serves it."""

    slots: tuple[int, ...]
    servers: tuple[int, ...]


@dataclass
class Part:
    problem: Problem
    graph: BitGraph
    hulls: list[Hull]
    costs: list[int]  # by bit, in units, rising over the usable bits; 0 for the others
    unit: Amount
    setup: int
    usable: int  # the bits that an experiment may hold
    slots: int  # the experiments that the model has room for
    most_slots: float  # the most that a cheapest design needs; infinity if the constraints do not show that
    leaders: int  # hull k < leaders is the first that slot k serves; the later slots serve any hull, or none
    wanted: int = 0  # bits that a constraint may ask for although no hedge does

    @property
    def monotone(self) -> bool:
        return all(constraint.monotone for constraint in self.problem.constraints)

    @property
    def mergeable(self) -> bool:
        return all(constraint.survives_merging for constraint in self.problem.constraints)

    @property
    def own(self) -> int:
        return union(hull.own for hull in self.hulls)

    @property
    def forced(self) -> int:
        return union(hull.forced for hull in self.hulls)

    @property
    def separable(self) -> bool:
        return all(constraint._per_experiment for constraint in self.problem.constraints)

    def cheapest_experiment(self, among: int) -> int:
        """The least that an experiment on some of these bits costs."""
        return self.setup + self.costs[(among & -among).bit_length() - 1]

    def weight(self, mask: int) -> int:
        return sum(map(self.costs.__getitem__, bits(mask)))

    def cost(self, experiments: Iterable[int]) -> int:
        return sum(self.setup + self.weight(experiment) for experiment in experiments if experiment)

    def design(self, experiments: Iterable[int]) -> Design:
        return [self.graph.originals(experiment) for experiment in experiments if experiment]

    def permits(self, experiments: Iterable[int]) -> bool:
        """Whether the side constraints hold."""
        return not (self.problem.constraints and self.problem.broken_by(self.design(experiments)))

    def identifies(self, experiments: Sequence[int], clock: Clock = UNLIMITED) -> bool:
        # A stopped solver's last design is still wanted, so only a long test looks at the clock.
        hulls = clock.ticking(self.hulls) if len(self.hulls) * len(experiments) > 100_000 else self.hulls
        return all(any(map(hull.served_by, experiments)) for hull in hulls)

    def fulfils(self, plan: Plan) -> bool:
        return all(hull.served_by(plan.slots[k]) for hull, k in zip(self.hulls, plan.servers, strict=True))

    def together(self, hulls: Sequence[Hull]) -> "Part":
        """The problem of serving just these districts with one experiment."""
        shared = copy.copy(self)
        shared.hulls = list(hulls)
        shared.slots = shared.most_slots = 1
        shared.leaders = 0
        shared.usable &= union(hull.members | hull.forced for hull in hulls) | self.wanted
        shared.usable &= ~shared.own
        return shared

    def blocked(self) -> bool:
        """Whether some hedge has no usable variable."""
        return any(hull.forced & ~self.usable or hull.left_by(self.usable) for hull in self.hulls)
