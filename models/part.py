"""What a solver is given: one independent piece of a problem, renumbered as bit sets, with integer costs."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from mcid.graphs.bitsets import bits, mask_of, union
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.hedges import BitGraph, Hull
from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.graphs.recording import SplitHull
from mcid.models.amounts import Amount
from mcid.models.problem import Choice, Problem


class Plan(NamedTuple):
    """A design as a model holds it: an experiment for each slot, for each hull its server, and the purchases."""

    slots: tuple[int, ...]
    servers: tuple[int, ...]  # a slot; -1 for observation, and from -2 down the available experiments
    bought: int = 0

    @property
    def design(self) -> list[int]:
        return [*self.slots, self.bought]


class Purchasing(NamedTuple):
    """What priced variables add to a part. A purchase is the bit of a link, and may stand in any set of a design."""

    links: int = 0
    vertex_of: Mapping[int, int] = {}  # by link
    link_of: Mapping[int, int] = {}  # by the bit of a priced variable
    regions: Sequence[SplitHull] = ()
    at_hand: Mapping[int, int] = {}  # by server: its variables, and the links that it needs

    def implied_by(self, held: int) -> int:
        """An experiment holds only bought variables."""
        return mask_of(self.link_of[bit] for bit in bits(held & ~self.links) if bit in self.link_of)


NO_PURCHASING = Purchasing()


@dataclass(eq=False, repr=False)
class Part:
    problem: Problem
    graph: BitGraph
    hulls: list[Hull]
    costs: list[int]  # by bit, in units, rising over the usable bits; 0 for the others
    unit: Amount
    setup: int
    usable: int  # the bits that an experiment may hold, or that may be bought
    slots: int  # the experiments that the model has room for
    most_slots: float  # the most that a cheapest design needs; infinity if the constraints do not show that
    leaders: int  # hull k < leaders is the first that slot k serves; the later slots serve any hull, or none
    wanted: int = 0  # bits that a constraint may ask for although no hedge does
    purchasing: Purchasing = NO_PURCHASING  # with one, the hulls are the ports of its regions
    united: bool = False  # the hulls are the regions themselves, and one set holds all experiments and purchases
    elective: bool = False  # each hull may be served elsewhere than in the one slot
    settled: Vertices = OBSERVATION  # the priced variables that are bought in any case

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
    def atomic(self) -> bool:
        """Whether the hulls are the ports of regions."""
        return bool(self.purchasing.links) and not self.united

    @property
    def separable(self) -> bool:
        return all(constraint._per_experiment for constraint in self.problem.constraints)

    def cheapest_experiment(self, among: int) -> int:
        """The least that an experiment on some of these bits costs."""
        among &= ~self.purchasing.links
        return self.setup + self.costs[(among & -among).bit_length() - 1]

    @property
    def certain_setup(self) -> int:
        return self.setup if self.hulls and not self.purchasing.links else 0

    def weight(self, mask: int) -> int:
        return sum(map(self.costs.__getitem__, bits(mask)))

    def apart(self, design: Iterable[int]) -> tuple[list[int], int]:
        """A design's experiments, and its purchases with those that the experiments imply."""
        links, design = self.purchasing.links, list(design)
        bought = links and union(design) & links | self.purchasing.implied_by(union(design))
        return [experiment for each in design if (experiment := each & ~links)], bought

    def cost(self, design: Iterable[int]) -> int:
        experiments, bought = self.apart(design)
        return self.weight(bought) + sum(self.setup + self.weight(experiment) for experiment in experiments)

    def choice(self, design: Iterable[int]) -> Choice:
        experiments, bought = self.apart(design)
        purchases = (
            self.settled.union(map(self.purchasing.vertex_of.__getitem__, bits(bought))) if bought else self.settled
        )
        return Choice(list(map(self.graph.originals, experiments)), purchases)

    def masks(self, choice: Choice) -> list[int]:
        links = [self.problem.links[v] for v in choice.bought - self.settled]
        return list(map(self.graph.mask, [*choice.experiments, links]))

    def permits(self, design: Iterable[int]) -> bool:
        """Whether the side constraints hold."""
        return not (self.problem.constraints and self.problem.broken_by(*self.choice(design)))

    def identifies(self, design: Sequence[int], clock: Clock = UNLIMITED) -> bool:
        if self.purchasing.links:
            experiments, bought = self.apart(design)
            if self.united:
                return all(hull.served_by(union(experiments) | bought) for hull in self.hulls)
            return self.buying(bought).identifies(experiments, clock)
        # A stopped solver's last design is still wanted, so only a long test looks at the clock.
        hulls = clock.ticking(self.hulls) if len(self.hulls) * len(design) > 100_000 else self.hulls
        return all(any(map(hull.served_by, design)) for hull in hulls)

    def data(self, plan: Plan, server: int) -> int:
        return plan.bought | (plan.slots[server] if server >= 0 else self.purchasing.at_hand[server])

    def fulfils(self, plan: Plan) -> bool:
        return all(hull.served_by(self.data(plan, k)) for hull, k in zip(self.hulls, plan.servers, strict=True))

    def buying(self, bought: int) -> "Part":
        """The part with no prices that these purchases leave."""
        purchasing = self.purchasing
        if not purchasing.links:
            return self
        unbought = purchasing.links & ~bought
        available = [data for data in purchasing.at_hand.values() if not data & unbought]
        districts = (hull for region in purchasing.regions for hull in region.districts_after(bought))
        return replace(
            self,
            hulls=[hull for hull in districts if not any(map(hull.served_by, available))],
            usable=self.usable
            & ~purchasing.links
            & ~mask_of(v for v, at in purchasing.link_of.items() if unbought >> at & 1),
            purchasing=NO_PURCHASING,
            united=False,
            settled=self.choice([bought]).bought,
        )

    def unconstrained(self) -> "Part":
        return replace(self, problem=self.problem.under([]))

    def as_union(self) -> "Part":
        """A relaxation: all experiments as one, free to intervene in the districts, and the available ones with it."""
        free = union(self.purchasing.at_hand.values()) & ~self.purchasing.links
        kept = [rule for rule in self.problem.constraints if rule.monotone and rule.survives_merging]
        hulls: list[Hull] = [SplitHull(r.graph, r.region, r.links, r.members & ~free) for r in self.purchasing.regions]
        return replace(
            self, problem=self.problem.under(kept), hulls=hulls, slots=1, most_slots=1, united=True, wanted=0
        )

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
