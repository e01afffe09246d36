"""The paper's submodular objective: minus the hedges that an experiment leaves, minus its normalised cost."""

from collections.abc import Hashable, Iterable
from fractions import Fraction

from mcid.graphs.bitsets import bits, union
from mcid.graphs.errors import InputError, listed
from mcid.graphs.hedges import Hull
from mcid.models.fields import as_names
from mcid.models.part import Part
from mcid.models.presolve import one_experiment_part
from mcid.models.problem import Problem

# All the hedges of a hull are counted up to this many variables outside its district.
MAX_COUNTED_HULL = 20


class HedgeCover:
    """Numbered hedges, as bit sets: `known` has all of them, and `hit_by[bit]` those that hold a variable."""

    def __init__(self, part: Part) -> None:
        """Starts with every hedge of the small hulls. For the others, `add` grows a pool."""
        self.known = 0
        self.hit_by = [0] * len(part.costs)
        self.pooled = [hull for hull in part.hulls if hull.members.bit_count() > MAX_COUNTED_HULL]
        self._pool: set[int] = set()
        self._size = 0
        for hull in part.hulls:
            if hull not in self.pooled:
                self._add_all(hull)

    def add(self, hedge: int) -> None:
        if hedge not in self._pool:
            self._pool.add(hedge)
            number = 1 << self._size
            self._size += 1
            self.known |= number
            for bit in bits(hedge):
                self.hit_by[bit] |= number

    def left(self, experiment: int) -> int:
        return self.known & ~union(self.hit_by[bit] for bit in bits(experiment))

    def gain(self, bit: int, left: int) -> int:
        return (self.hit_by[bit] & left).bit_count()

    def _add_all(self, hull: Hull) -> None:
        """Test all subsets of the hull at once: each is one binary digit of a very long integer."""
        members = bits(hull.members)
        holds: dict[int, int] = {}
        subsets = 1
        for bit in members:
            holds = {other: column | column << subsets for other, column in holds.items()}
            holds[bit] = (1 << subsets) - 1 << subsets
            subsets *= 2
        hedges = (1 << subsets) - 2
        for neighbours, anchored in ((hull.graph.children, hull.parents), (hull.graph.siblings, hull.siblings)):
            reaches = {bit: holds[bit] if anchored >> bit & 1 else 0 for bit in members}
            before = None
            while reaches != before:
                before = dict(reaches)
                for bit in members:
                    reaches[bit] |= holds[bit] & union(reaches[w] for w in bits(neighbours[bit] & hull.members))
            for bit in members:
                hedges &= ~(holds[bit] ^ reaches[bit])
        self.known |= hedges << self._size
        for bit in members:
            self.hit_by[bit] |= (holds[bit] & hedges) << self._size
        self._size += subsets


class SubmodularObjective:
    """f(I) = -(hedges that I leaves) - C(I) / (1 + C(all candidates)), exactly. Its maximiser is a cheapest experiment.

    It is summed over the districts that need an experiment, or taken for the one that holds the variable `district`.
    """

    def __init__(self, problem: Problem, district: Hashable | None = None) -> None:
        self._problem = problem
        self._part = part = one_experiment_part(problem, district)
        self._cover = HedgeCover(part)
        if self._cover.pooled:
            size = max(hull.members.bit_count() for hull in self._cover.pooled)
            raise InputError(f"hedges are counted in hulls of up to {MAX_COUNTED_HULL} variables, and this has {size}")
        self._inside = part.graph.originals(part.own)
        self._candidates = part.graph.originals(part.usable)

    @property
    def candidates(self) -> list[Hashable]:
        """The variables worth intervening on: in a hull, outside the districts, and of finite cost."""
        return self._problem.graph.labelled(self._candidates)

    def hedges_left(self, experiment: Iterable[Hashable] = ()) -> int:
        graph = self._part.graph
        return self._cover.left(graph.mask(self._vertices(experiment) & graph.position.keys())).bit_count()

    def __call__(self, experiment: Iterable[Hashable] = ()) -> Fraction:
        names = list(experiment) if not isinstance(experiment, str) else [experiment]
        cost, most = (sum(self._problem.costs_of(vs).values()) for vs in (self._vertices(names), self._candidates))
        if isinstance(cost, float):
            raise InputError(f"the experiment on {listed(names)} has an infinite cost")
        return -self.hedges_left(names) - Fraction(cost) / (1 + Fraction(most))

    def _vertices(self, experiment: Iterable[Hashable]) -> frozenset[int]:
        graph = self._problem.graph
        vertices = graph.vertices(as_names(experiment, graph.labels))
        if inside := vertices & self._inside:
            raise InputError(
                f"an experiment cannot serve a district that it intervenes in: {listed(graph.named(inside))}"
            )
        return vertices
