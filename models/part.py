"""What a solver is given: one independent piece of a problem, renumbered as bit sets, with integer costs."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mcid.graphs.bitsets import bits, union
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
    slots: int  # the most experiments that a cheapest design needs
    leaders: int  # hull k < leaders is the first that slot k serves; the later slots serve any hull, or none
    wanted: int = 0  # bits that a constraint may ask for although no hedge does
    excluded: list[Plan] = field(default_factory=list)  # found already, while alternatives are listed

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

    def weight(self, mask: int) -> int:
        return sum(map(self.costs.__getitem__, bits(mask)))

    def cost(self, experiments: Iterable[int]) -> int:
        return sum(self.setup + self.weight(experiment) for experiment in experiments if experiment)

    def design(self, experiments: Iterable[int]) -> Design:
        return [self.graph.originals(experiment) for experiment in experiments if experiment]

    def permits(self, experiments: Iterable[int]) -> bool:
        """Whether the side constraints hold."""
        return not (self.problem.constraints and self.problem.broken_by(self.design(experiments)))

    def identifies(self, experiments: Sequence[int]) -> bool:
        return all(any(map(hull.served_by, experiments)) for hull in self.hulls)

    def fulfils(self, plan: Plan) -> bool:
        return all(hull.served_by(plan.slots[k]) for hull, k in zip(self.hulls, plan.servers, strict=True))

    def together(self, hulls: Sequence[Hull]) -> "Part":
        """The problem of serving just these districts with one experiment."""
        shared = copy.copy(self)
        shared.hulls = list(hulls)
        shared.slots = 1
        shared.leaders = 0
        shared.excluded = []
        shared.usable &= union(hull.members | hull.forced for hull in hulls) | self.wanted
        shared.usable &= ~shared.own
        return shared

    def blocked(self) -> bool:
        """Whether some hedge has no usable variable."""
        return any(hull.forced & ~self.usable or hull.left_by(self.usable) for hull in self.hulls)
