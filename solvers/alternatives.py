"""The K cheapest designs that have nothing redundant and nothing to merge.

The solver searches once, with the K-th cost as the one to beat. Each design that it finds is then excluded, and
with it all that only add to it, so few of those found are untidy.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mcid.graphs.bitsets import bits, union
from mcid.graphs.errors import VerificationError
from mcid.graphs.hedges import Hull
from mcid.models.formulations.design import DesignModel
from mcid.models.formulations.listing import forbid_needless_splits, tidiness_clauses, without
from mcid.models.part import Part, Plan
from mcid.models.presolve import find_needs, whole_part
from mcid.models.problem import Choice
from mcid.models.tidy import fewer_purchases, tidied, trimmed
from mcid.models.translations.model import Clause
from mcid.solvers.driver import Driver
from mcid.solvers.search import Incumbent, Search
from mcid.solvers.verification import verify


class Shortlist(Search):
    listing = True

    def __init__(self, driver: Driver, part: Part, count: int) -> None:
        super().__init__(part, driver.clock, driver.settings)
        self.count = count
        self.designs: list[tuple[int, list[int]]] = []  # by cost, and then as they were found
        self.purchases_of: dict[tuple[int, ...], list[int]] = {}  # by experiments, purchases that were enough for them

    @property
    def cost(self) -> float:
        return self.designs[-1][0] if len(self.designs) >= self.count else math.inf

    def _keep(self, design: list[int], is_tidy: bool = False) -> None:
        design = sorted(design if is_tidy else tidied(self.part, design, self.clock))
        entry = (self.part.cost(design), design)
        if entry not in self.designs:
            self.designs[:] = sorted([*self.designs, entry], key=lambda each: each[0])[: self.count]
            self.best = Incumbent(*self.designs[0])

    def new_model(self) -> DesignModel:
        design = super().new_model()
        if self.part.mergeable and self.part.monotone:
            forbid_needless_splits(design, self.clock)
        return design

    def exclusions(self, design: DesignModel, plan: Plan) -> list[Clause]:
        slots = list(plan.slots)
        bought = fewer_purchases(self.part, slots, plan.bought, self.clock)
        part = self.part.buying(bought)
        clients: list[list[Hull]] = [[] for _ in slots]
        for hull in part.hulls:
            clients[next(k for k, experiment in enumerate(slots) if hull.served_by(experiment))].append(hull)
        for k, hulls in enumerate(clients):
            least = trimmed(slots[k], hulls, self.clock)
            for gone in [slots[k] ^ least, *(1 << bit for bit in bits(slots[k] & part.wanted))]:
                smaller = [*slots[:k], slots[k] & ~gone, *slots[k + 1 :]]
                if part.monotone or (all(hull.served_by(smaller[k]) for hull in hulls) and part.permits(smaller)):
                    slots = smaller
        if not (several := sum(map(bool, slots)) > 1):
            bought = fewer_purchases(self.part, slots, bought, self.clock)
        self.consider([*slots, bought])
        found = without(design, slots, [union(hull.own for hull in hulls) * several for hulls in clients], bought)
        split = part.monotone and sum(map(bool, plan.slots)) > 1
        return [found, *tidiness_clauses(design, plan, self.clock)] if split else [found]

    @contextmanager
    def shared_by(self, hulls: Sequence[Hull]) -> Iterator[Search]:
        shared = copy.copy(self)
        shared.part, shared.route = self.part.together(hulls), []
        yield shared

    def after_buying(self, plain: Part, bought: int) -> Search:
        return _AfterBuying(self, plain, bought)


class _AfterBuying(Shortlist):
    """The list belongs to the search with prices."""

    def __init__(self, whole: Shortlist, plain: Part, bought: int) -> None:
        Search.__init__(self, plain, whole.clock, whole.settings)
        self.whole, self.bought, self.price = whole, bought, whole.part.weight(bought)

    @property
    def cost(self) -> float:
        return self.whole.cost - self.price

    def _keep(self, design: list[int], is_tidy: bool = False) -> None:
        known = self.whole.purchases_of.setdefault(tuple(sorted(design)), [])
        if all(fewer & ~self.bought for fewer in known):
            known.append(self.bought)
            self.whole._keep([each for each in (*design, self.bought) if each])


def cheapest_designs(driver: Driver, first: Choice, count: int) -> list[Choice]:
    """In order of cost, from the optimum `first`. There are fewer if no more exist, or if the search was stopped."""
    problem = driver.problem
    if not driver.solver.purchases:  # a user's own function knows nothing of the rows that exclude a design
        driver.notes.append(f"{driver.name} gives one design, and lists no others")
        return [first]
    shortlist = None
    with driver.stoppable():
        checker = problem.checker(driver.clock)
        part = whole_part(problem, find_needs(problem, checker, driver.presolve, driver.clock), driver.presolve)
        shortlist = Shortlist(driver, part, count)
        shortlist.base = driver.searches[0].base if driver.searches else 0
        shortlist.consider(part.masks(first), tidied=True)
        if count > 1:
            driver.run(shortlist)
    designs = [part.choice(design) for _, design in shortlist.designs] if shortlist else []
    for design in designs[1:]:
        verify(problem, checker, *design)
    if designs and problem.design_cost(*designs[0]) < problem.design_cost(*first):
        raise VerificationError(f"{driver.name} called a design optimal, and then listed a cheaper one")
    return designs or [first]
