"""Several districts under rules that bind each experiment alone: the cheapest partition of the districts into groups.

A group is served by one experiment, and costs at least what any group inside it does. Each has a lower bound, and only
the groups of the partition that looks best are looked into: first by an LP, then exactly. One LP with a switch for
each district serves them all, so they share their hedges, and each LP's multipliers bound every other group too.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.bitsets import bits, mask_of, union
from mcid.models.formulations.design import DesignModel, Origin
from mcid.models.formulations.hedges import hedge_clause
from mcid.models.formulations.serving import ELSEWHERE
from mcid.solvers.branch_and_cut.relaxation import GRID, Certificate
from mcid.solvers.branch_and_cut.subsets import CheapestCover, cheapest_partitions, groups_of_cheapest
from mcid.solvers.branch_and_cut.tree import Rows, Tree
from mcid.solvers.search import Incumbent, Search

# With many districts, the cheapest partition takes longer to find than a group to look into, so several go at a time.
SPLITS_A_LOOK = 400_000


class Partitions:
    def __init__(self, search: Search, hedges: list[tuple[int, int]], several: bool = False) -> None:
        """With `several`, the designs of one experiment have been dealt with."""
        self.search = search
        part = search.part
        rules = part.problem.rules_of_each_experiment()
        self.part = replace(part, problem=rules, slots=1, most_slots=1, leaders=0, elective=True)
        design = DesignModel(self.part, search.clock)
        design.origins = None if search.proof_hedges is None else {}
        self.rows = Rows(design, search.clock)
        cuts = [hedge_clause(design, i, hedge, [0]) for i, hedge in hedges]
        self.rows.pool.add(cuts)
        self.rows.lp.add_cuts(cuts)
        self.cover = CheapestCover(len(part.hulls))
        self.groups = np.arange(1 << len(part.hulls))
        self.members = self.groups[:, None] >> np.arange(len(part.hulls)) & 1
        self.at_a_time = max(1, 3 ** len(part.hulls) // SPLITS_A_LOOK)
        self.lower = self._forced_costs()
        self.upper = np.full(len(self.groups), math.inf)
        self.bounded: set[int] = set()
        if several:
            self.lower[-1] = math.inf
        if rules.constraints:  # a district that fails alone would otherwise be found last
            for i in range(len(part.hulls)):
                self._look_into(1 << i, search.cost)

    def _forced_costs(self) -> Array:
        """What each group's forced variables cost; infinity if one of them lies in one of its districts."""
        part = self.part
        costs = np.full(len(self.groups), float(part.setup))
        for bit in bits(part.forced):
            needs = self.groups & mask_of(i for i, hull in enumerate(part.hulls) if hull.forced >> bit & 1) != 0
            costs += needs * float(part.costs[bit])
            if owners := mask_of(i for i, hull in enumerate(part.hulls) if hull.own >> bit & 1):
                costs[needs & (self.groups & owners != 0)] = math.inf
        return costs

    def solve(self, looks: int) -> bool:
        """Whether it is done. The search stays open if the best partition breaks another rule, or is one of many."""
        search, done = self.search, False
        for _ in range(looks):
            search.clock.tick()
            best = cheapest_partitions(self.lower, search.clock)
            total, partition = float(best[-1]), groups_of_cheapest(self.lower, best)
            search.raise_bound(min(total, search.cost))
            search.note_size(self.rows.design.model, len(self.rows.pool))
            unsettled = [group for group in partition if self.lower[group] < self.upper[group]]
            if done := search.solved or not unsettled:
                break
            group = max(unsettled, key=lambda group: (group not in self.bounded, group.bit_count()))
            self._look_into(group, search.cost - total + self.lower[group])
            if self.at_a_time > 1:
                self._look_further(best[::-1])
        if search.proof_hedges is not None:
            used = self.rows.lp.used or ()
            origins = (origin for row, origin in (self.rows.design.origins or {}).items() if row in used)
            for hull, hedge, _ in origins:
                servers = min(self.rows.places[hull], search.part.leaders) + 1
                search.proof_hedges += [Origin(hull, hedge, (k,)) for k in range(servers)]
        return done

    def _look_further(self, rests: Array) -> None:
        """Into the groups of the next best partitions. `rests` bounds what the districts outside each group cost."""
        for _ in range(self.at_a_time - 1):
            totals = np.where(self.lower < self.upper, self.lower + rests, math.inf)
            totals[0] = math.inf
            group = int(totals.argmin())
            if totals[group] >= self.search.cost:
                return
            self._look_into(group, self.search.cost - rests[group])

    def _look_into(self, group: int, cut_off: float) -> None:
        part, design = self.part, self.rows.design
        hulls = [part.hulls[i] for i in bits(group)[::-1]]
        single = replace(part, hulls=hulls, elective=False, usable=part.usable & ~union(hull.own for hull in hulls))
        inner = Search(single, self.search.clock, on_change=lambda: self._keep(inner.best.experiments))
        inner.best, inner.bound = Incumbent(min(cut_off, self.upper[group]), ()), self.lower[group]
        assumed: dict[int, int] = {}
        for i, servers in enumerate(design.serves):
            assumed |= {servers[0]: group >> i & 1, servers[ELSEWHERE]: ~group >> i & 1}
        tree = Tree(inner, [], self.rows, assumed)
        if group in self.bounded:
            tree.explore()
        else:
            self.bounded.add(group)
            tree.bound_root()
            if tree.root:
                self._bound_all(group, tree.root)
        np.maximum(self.lower, inner.bound, out=self.lower, where=self.groups & group == group)

    def _bound_all(self, group: int, certificate: Certificate) -> None:
        """Moving a switch changes the certificate's bound by that switch's reduced cost."""
        changes = [certificate.reduced[s[0]] - certificate.reduced[s[ELSEWHERE]] for s in self.rows.design.serves]
        base = certificate.total - sum(changes[i] for i in bits(group))
        if max(map(abs, [base, *changes])) >> GRID < 2**48:  # or floats would not hold the sums exactly
            bounds = (base >> GRID) + self.members @ np.array([change >> GRID for change in changes])
            np.maximum(self.lower, bounds, out=self.lower)

    def _keep(self, experiments: Sequence[int]) -> None:
        for experiment in experiments:
            cost = self.part.cost([experiment])
            served = mask_of(i for i, hull in enumerate(self.part.hulls) if hull.served_by(experiment))
            if cost < self.upper[served]:
                np.minimum(self.upper, cost, out=self.upper, where=self.groups & ~served == 0)
                if cover := self.cover.add(experiment, served, cost):
                    self.search.consider(cover)
