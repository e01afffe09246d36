"""The branch-and-cut tree on the `hedges` formulation: best bound first, diving from each node taken."""

import heapq
import math
from collections.abc import Callable, Iterable
from itertools import count

from mcid.graphs.bitsets import bits, mask_of
from mcid.models.design import DesignModel
from mcid.models.hedges import hedge_clause
from mcid.models.model import TRUE, Clause, Values
from mcid.solvers.first_designs import consider_trimmed
from mcid.solvers.packing import pack
from mcid.solvers.relaxation import Certificate, Point, Relaxation
from mcid.solvers.search import Search
from mcid.solvers.separation import EPSILON, light_hedges

Fixings = dict[int, int]
ROUNDS_AT_ROOT = 200
ROUNDS_AT_NODE = 3


class Tree:
    def __init__(self, search: Search, hedges: Iterable[tuple[int, int]]) -> None:
        self.search = search
        self.part = search.part
        started = search.clock.elapsed()
        self.design = design = DesignModel(search.part, search.clock)
        self.model = design.model
        self.lp = Relaxation(self.model, search.clock)
        self.pool: dict[tuple[int, ...], None] = {}
        self._add_cuts(hedge_clause(design, i, hedge, design.serves[i]) for i, hedge in hedges)
        search.build_seconds += search.clock.elapsed() - started
        self.nodes = 0
        self._order = count()
        self._open: list[tuple[float, int, Fixings]] = [(search.bound, 0, {})]
        self._always: Fixings = {0: 0, TRUE: 1}
        self._root: Certificate | None = None
        self._fixed_for = math.inf

    def explore(self, give_up: Callable[["Tree"], bool] = lambda _: False) -> None:
        search = self.search
        while self._open and self._open[0][0] < search.cost:
            search.raise_bound(self._open[0][0])
            if give_up(self):
                return
            bound, _, fixings = heapq.heappop(self._open)
            while True:
                bound, children = self._visit(bound, fixings)
                if not children:
                    break
                fixings = children[0]
                for child in children[1:]:
                    heapq.heappush(self._open, (bound, -next(self._order) - 1, child))
        search.raise_bound(search.cost)

    def _visit(self, bound: float, fixings: Fixings) -> tuple[float, list[Fixings]]:
        """A node's bound, and its children with the most promising first."""
        search = self.search
        self.nodes += 1
        if self._root and search.cost < self._fixed_for:
            self._fixed_for = search.cost
            self._always |= self._root.fixings(search.cost, self._always)
        if any(fixings.get(v, value) != value for v, value in self._always.items()):
            return bound, []
        fixed = self._always | fixings
        if len(fixed) == self.lp.size:
            values = [fixed[v] for v in range(self.lp.size)]
            if self.model.holds(values) and self.part.fulfils(plan := self.design.plan(values)):
                search.offer_plan(plan)
            return bound, []
        self.lp.fix(fixed)
        point = self._cut(fixed)
        bound = max(bound, point.bound)
        if bound >= search.cost:
            return bound, []
        if point.certificate:
            if self.nodes == 1:
                self._root = point.certificate
            implied = point.certificate.fixings(search.cost, fixed)
            fixings, fixed = fixings | implied, fixed | implied
        return bound, [fixings | choice for choice in self._branches(point.values, fixed)]

    def _cut(self, fixed: Fixings) -> Point:
        """Solve and add violated hedges: for a few rounds at a fractional point, to the end at a whole one."""
        search = self.search
        at_root = self.nodes == 1
        rounds = ROUNDS_AT_ROOT if at_root else ROUNDS_AT_NODE
        while True:
            point = self.lp.solve()
            if at_root:
                search.raise_bound(min(point.bound, search.cost))
            if point.values is None or point.bound >= search.cost:
                return point
            values = point.values
            whole = all(value < EPSILON or value > 1 - EPSILON for value in values)
            rounds -= 1
            cuts = self._separate(values, fixed) if whole or rounds > 0 else []
            cuts = [cut for cut in cuts if _activity(cut, values) < 1 - 10 * EPSILON]
            if not cuts:
                if whole:
                    self._try_whole([round(value) for value in values])
                else:
                    self._round(values)
                return point
            self.lp.drop_idle_cuts()
            self._add_cuts(cuts)

    def _add_cuts(self, clauses: Iterable[Clause]) -> None:
        cuts = dict.fromkeys(map(tuple, clauses))
        self.pool |= cuts
        self.lp.add_cuts(map(list, cuts))
        self.search.note_size(self.model, len(self.pool))

    def _open_slots(self, hull: int, fixed: Fixings) -> list[int]:
        """The slots that may still serve a hull."""
        servers = self.design.serves[hull]
        chosen = [k for k, literal in servers.items() if fixed.get(literal) == 1]
        return chosen[:1] or [k for k, literal in servers.items() if literal not in fixed]

    def _supports(self, values: Values) -> list[dict[int, float]]:
        return [{bit: values[v] for bit, v in holds.items() if values[v] > EPSILON} for holds in self.design.holds]

    def _separate(self, values: Values, fixed: Fixings) -> list[Clause]:
        supports = self._supports(values)
        cuts = []
        for i, hull in enumerate(self.part.hulls):
            slots = self._open_slots(i, fixed)
            weights: dict[int, float] = {}
            for k in slots:
                for bit, value in supports[k].items():
                    weights[bit] = weights.get(bit, 0) + value
            for hedge in light_hedges(hull, self.part.usable, weights, self.search.clock):
                cuts.append(hedge_clause(self.design, i, hedge, slots))
        return cuts

    def _try_whole(self, values: list[int]) -> None:
        plan = self.design.plan(values)
        if self.part.fulfils(plan) and self.model.holds(values):
            self.search.offer_plan(plan)
        else:
            self.search.consider(plan.slots)

    def _round(self, values: Values) -> None:
        """Take what the LP leans toward, complete it, and drop what is redundant, least wanted first."""
        if self.part.slots != 1 or (self.nodes > 20 and self.nodes % 10):
            return
        weights = self._supports(values)[0]
        start = mask_of(bit for bit, value in weights.items() if value > 0.3)
        packing = pack(self.part.together(self.part.hulls), self.search.clock, start)
        if packing.bound < math.inf:
            order = sorted(bits(packing.taken), key=lambda bit: round(weights.get(bit, 0), 1))
            consider_trimmed(self.search, packing.taken, order)

    def _branches(self, values: Values | None, fixed: Fixings) -> list[Fixings]:
        free = [v for v in range(self.lp.size) if v not in fixed]
        if not free:
            return [{}]
        if values is None:
            return [{free[0]: 1}, {free[0]: 0}]
        if assignment := self._undecided_assignment(values, fixed):
            return [{assignment: 1}, {assignment: 0}]
        objective = self.model.objective
        fractional = [v for v in free if EPSILON < values[v] < 1 - EPSILON]
        if fractional:
            v = max(fractional, key=lambda v: (objective.get(v, 0) + 0.01) * min(values[v], 1 - values[v]))
        else:
            # The point is whole, yet rounding errors keep its bound or its rows from holding exactly.
            v = max(free, key=lambda v: (values[v] > 0.5, objective.get(v, 0)))
        return [{v: 1}, {v: 0}]

    def _undecided_assignment(self, values: Values, fixed: Fixings) -> int | None:
        """The literal "slot k serves this district" for the first district that no single slot comes near serving."""
        if self.part.slots == 1:
            return None
        supports = [mask_of(support) for support in self._supports(values)]
        undecided = [(i, slots) for i in range(len(self.part.hulls)) if len(slots := self._open_slots(i, fixed)) > 1]
        for i, slots in undecided:
            if self.search.listing or not any(self.part.hulls[i].served_by(supports[k]) for k in slots):
                return self.design.serves[i][slots[0]]
        return None


def _activity(clause: Clause, values: Values) -> float:
    return sum(values[literal] if literal > 0 else 1 - values[-literal] for literal in clause)
