"""The branch-and-cut tree on the `hedges` formulation: best bound first, diving from each node taken."""

import heapq
import math
from collections.abc import Callable, Iterable
from itertools import count

from mcid.graphs.bitsets import bits, mask_of, union
from mcid.graphs.clock import Clock
from mcid.models.formulations.design import DesignModel
from mcid.models.formulations.hedges import hedge_clause, union_clause, violated_clauses
from mcid.models.translations.model import TRUE, Clause, Values
from mcid.solvers.branch_and_cut.pool import Pool
from mcid.solvers.branch_and_cut.relaxation import Certificate, Point, Relaxation
from mcid.solvers.branch_and_cut.separation import EPSILON, MIN_VIOLATION, light_hedges
from mcid.solvers.first_designs import consider_trimmed
from mcid.solvers.packing import pack
from mcid.solvers.search import Search

Fixings = dict[int, int]
ROUNDS_AT_NODE = 2
TAILING_OFF = 0.02  # the root stops cutting when three rounds close less than this share of the gap
CUTS_FROM_POOL = 100
DIVE_SHARE = 0.5  # past the first dives, one ends when it has used up this share of the gap
EARLY_NODES = 20
TIGHT_ROOT = 0.95  # below this share of the optimum, one LP for each variable tells too little


class Rows:
    """A model with its LP and its pool. Several trees may take turns on one."""

    def __init__(self, design: DesignModel, clock: Clock) -> None:
        self.design = design
        self.lp = Relaxation(design.model, clock)
        self.lp.used = None if design.origins is None else set()
        self.pool = Pool()
        self.places = {hull: i for i, hull in enumerate(design.part.hulls)}


class Tree:
    def __init__(
        self,
        search: Search,
        hedges: Iterable[tuple[int, int]],
        rows: Rows | None = None,
        assumed: Fixings | None = None,
    ) -> None:
        self.search = search
        self.part = search.part
        started = search.clock.elapsed()
        rows = rows or Rows(search.new_model(), search.clock)
        self.design, self.lp, self.pool, self._places = rows.design, rows.lp, rows.pool, rows.places
        design, self.model = self.design, self.design.model
        self.nodes = self.hedges_below_root = 0
        self._add_cuts(hedge_clause(design, i, hedge, design.serves[i]) for i, hedge in hedges)
        search.build_seconds += search.clock.elapsed() - started
        self._barren = 0  # searches at fractional points in a row that found no cut
        self._order = count()
        self._open: list[tuple[float, int, Fixings]] = [(search.bound, 0, {})]
        self._always: Fixings = {0: 0, TRUE: 1} | (assumed or {})
        self.root: Certificate | None = None
        self._fixed_for = math.inf
        self._without: dict[int, float] = {}  # by variable, the least that a design without it costs

    @property
    def open_nodes(self) -> int:
        return sum(bound < self.search.cost for bound, _, _ in self._open)

    def bound_root(self) -> None:
        """Visit the root alone."""
        bound, children = self._visit(*self._open.pop()[::2])
        self._open = [(bound, -next(self._order) - 1, child) for child in children[::-1]][::-1]
        self.search.raise_bound(min(bound, self.search.cost) if children else self.search.cost)

    @property
    def probed(self) -> bool:
        return bool(self._without)

    def explore(self, give_up: Callable[[], bool] = lambda: False) -> None:
        search = self.search
        if search.listing and self.part.slots == 1 and not self.nodes:
            self._probe()
        while self._open and self._open[0][0] < search.cost:
            search.raise_bound(self._open[0][0])
            if give_up():
                return
            bound, _, fixings = heapq.heappop(self._open)
            while True:
                bound, children = self._visit(bound, fixings)
                if not children:
                    break
                lowest = self._open[0][0] if self._open else bound
                dive = self.nodes <= EARLY_NODES or not bound > lowest + DIVE_SHARE * (search.cost - lowest)
                for child in children[dive:]:
                    heapq.heappush(self._open, (bound, -next(self._order) - 1, child))
                if not dive:
                    break
                fixings = children[0]
        search.raise_bound(search.cost)
        self.record_proof_hedges()

    def _probe(self) -> None:
        """Leave out each variable of the best design in turn. That finds its neighbours, and what all of them share."""
        self.bound_root()
        if self.search.bound < TIGHT_ROOT * self.search.best.cost:
            return
        literals = self.design.holds[0] | self.design.buys
        for bit in bits(union(self.search.best.experiments)):
            if (v := literals.get(bit, TRUE)) not in self._always:
                bound, children = self._visit(0, {v: 0})
                self._without[v] = bound if children else math.inf
                self._fixed_for = math.inf

    def record_proof_hedges(self, whole_pool: bool = False) -> None:
        """Hand the search the hedges of this proof, if it asks for them."""
        origins, used = self.design.origins or {}, self.lp.used or ()
        if self.search.proof_hedges is not None:
            self.search.proof_hedges += [origin for row, origin in origins.items() if whole_pool or row in used]

    def _visit(self, bound: float, fixings: Fixings) -> tuple[float, list[Fixings]]:
        """A node's bound, and its children with the most promising first."""
        search = self.search
        self.nodes += 1
        if self.root and search.cost < self._fixed_for:
            self._fixed_for = search.cost
            self._always |= self.root.fixings(search.cost, self._always)
            self._always |= {v: 1 for v, cost in self._without.items() if cost >= search.cost and v not in self._always}
        if any(fixings.get(v, value) != value for v, value in self._always.items()):
            return bound, []
        fixed = self._always | fixings
        if len(fixed) == self.lp.size:
            values = [fixed[v] for v in range(self.lp.size)]
            if self.model.holds(values) and self.part.identifies((plan := self.design.plan(values)).design):
                search.offer(plan.design)
            elif self.lp.used is not None:
                self.lp.used.update(map(tuple, self._separate(values, fixed) or self._try_whole(values)))
            return bound, []
        self.lp.fix(fixed)
        point = self._cut(fixed)
        bound = max(bound, point.bound)
        if self.nodes == 1:
            self.root = point.certificate
        if bound >= search.cost:
            return bound, []
        if point.certificate:
            implied = point.certificate.fixings(search.cost, fixed)
            fixings, fixed = fixings | implied, fixed | implied
        return bound, [fixings | choice for choice in self._branches(point.values, fixed)]

    def _cut(self, fixed: Fixings) -> Point:
        """Solve and add violated hedges: while it pays at a fractional point, and to the end at a whole one."""
        search = self.search
        bounds: list[float] = []
        while True:
            point = self.lp.solve()
            if self.nodes == 1:
                search.raise_bound(min(point.bound, search.cost))
            if point.values is None or point.bound >= search.cost:
                return point
            values = point.values
            cuts = self.pool.most_violated(values, CUTS_FROM_POOL, MIN_VIOLATION) if self.lp.has_dropped else []
            whole = not cuts and all(value < EPSILON or value > 1 - EPSILON for value in values)
            if not cuts:
                bounds.append(point.bound)
                if whole or self._worth_separating(bounds):
                    cuts = [cut for cut in self._separate(values, fixed) if _activity(cut, values) < 1 - 10 * EPSILON]
                    self._barren = 0 if cuts else self._barren + (not whole)
            if not cuts and whole:
                cuts = self._try_whole([round(value) for value in values])
            elif not cuts:
                self._round(values)
            if not cuts:
                return point
            self.lp.drop_idle_cuts()
            self._add_cuts(cuts)

    def _worth_separating(self, bounds: list[float]) -> bool:
        if self.nodes > 1:
            # Where the search keeps finding nothing, it is tried ever more seldom.
            return len(bounds) <= ROUNDS_AT_NODE and not self.nodes % 2 ** min(max(0, self._barren - 1), 6)
        gap = self.search.cost - bounds[-1] if self.search.cost < math.inf else bounds[-1]
        return len(bounds) < 4 or bounds[-1] - bounds[-4] >= TAILING_OFF * gap > 0

    def _add_cuts(self, clauses: Iterable[Clause]) -> None:
        cuts = list(map(list, dict.fromkeys(map(tuple, clauses))))
        known = len(self.pool)
        self.pool.add(cuts)
        self.hedges_below_root += len(self.pool) - known if self.nodes > 1 else 0
        self.lp.add_cuts(cuts)
        self.search.note_size(self.model, len(self.pool))

    def _open_slots(self, hull: int, fixed: Fixings) -> list[int]:
        """The slots that may still serve a hull."""
        servers = self.design.serves[hull]
        chosen = [k for k, literal in servers.items() if fixed.get(literal) == 1]
        return chosen[:1] or [k for k, literal in servers.items() if literal not in fixed]

    def _supports(self, values: Values) -> list[dict[int, float]]:
        """For each slot, and last for the purchases."""
        sets = [*self.design.holds, self.design.buys]
        return [{bit: values[v] for bit, v in holds.items() if values[v] > EPSILON} for holds in sets]

    def _separate(self, values: Values, fixed: Fixings) -> list[Clause]:
        supports, part = self._supports(values), self.part
        cuts = []
        for hull in part.as_union().hulls if part.atomic else part.hulls:
            i = self._places.get(hull, 0)
            slots = list(self.design.experiments) if part.atomic else self._open_slots(i, fixed)
            weights = supports[-1].copy()
            for k in slots:
                for bit, value in supports[k].items():
                    weights[bit] = weights.get(bit, 0) + value
            for hedge in light_hedges(hull, part.usable, weights, self.search.clock):
                cuts.append(
                    union_clause(self.design, hedge) if part.atomic else hedge_clause(self.design, i, hedge, slots)
                )
        return cuts

    def _try_whole(self, values: list[int]) -> list[Clause]:
        plan = self.design.plan(values)
        if not (self.part.identifies(plan.design) and self.model.holds(values)):
            self.search.consider(plan.design)
            return violated_clauses(self.design, plan, self.search.clock) if self.part.atomic else []
        self.search.offer(plan.design)
        return self.search.exclusions(self.design, plan)

    def _round(self, values: Values) -> None:
        """Take what the LP leans toward, complete it, and drop what is redundant, least wanted first.

        It is dear, so it is done at the nodes whose numbers are squares.
        """
        if self.part.slots != 1 or self.part.atomic or math.isqrt(self.nodes) ** 2 != self.nodes:
            return
        supports = self._supports(values)
        weights = supports[0] | supports[-1]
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
        if self.part.slots == 1 or self.part.atomic:
            return None
        supports = [mask_of(support) for support in self._supports(values)]
        undecided = [(i, slots) for i in range(len(self.part.hulls)) if len(slots := self._open_slots(i, fixed)) > 1]
        for i, slots in undecided:
            if not any(self.part.hulls[i].served_by(supports[k]) for k in slots):
                return self.design.serves[i][slots[0]]
        return None


def _activity(clause: Clause, values: Values) -> float:
    return sum(values[literal] if literal > 0 else 1 - values[-literal] for literal in clause)
