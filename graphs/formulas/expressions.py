"""Expressions over distributions, and the algebra that keeps them short. Equal parts are one shared object."""

from collections import Counter
from collections.abc import Iterable, Set
from dataclasses import dataclass
from itertools import count
from typing import TypeVar, cast

from mcid.graphs.admg import ADMG
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.graphs.identification import Vertices
from mcid.graphs.separation import connected

LONG_CHAIN = 30


@dataclass(eq=False, repr=False)
class Probability:
    """P(outcome | given) in the data of an experiment. `given` has those of its variables whose values matter."""

    experiment: Vertices
    outcome: Vertices
    given: Vertices
    free: Vertices


@dataclass(eq=False, repr=False)
class Total:
    """The sum of `body` over all values of `over`."""

    over: Vertices
    body: "Expression"
    free: Vertices


@dataclass(eq=False, repr=False)
class Quotient:
    """A product over a product. With nothing in either it is 1."""

    above: tuple["Expression", ...]
    below: tuple["Expression", ...]
    free: Vertices


Expression = Probability | Total | Quotient
E = TypeVar("E", Probability, Total, Quotient)


def parts(expression: Expression) -> tuple[Expression, ...]:
    if isinstance(expression, Quotient):
        return expression.above + expression.below
    return (expression.body,) if isinstance(expression, Total) else ()


def bottom_up(root: Expression) -> list[Expression]:
    """Each distinct part once, after its own parts."""
    done: dict[Expression, None] = {}
    stack = [(root, False)]
    while stack:
        expression, opened = stack.pop()
        if opened:
            done[expression] = None
        elif expression not in done:
            stack.append((expression, True))
            stack += [(part, False) for part in reversed(parts(expression))]
    return list(done)


def loosely_held(expressions: Iterable[Expression]) -> Vertices:
    """The variables that an experiment sets, and that some probability in its data does not depend on."""
    always: dict[Vertices, Vertices] = {}
    for leaf in expressions:
        if isinstance(leaf, Probability):
            always[leaf.experiment] = always.get(leaf.experiment, leaf.given) & leaf.given
    return frozenset[int]().union(*(experiment - given for experiment, given in always.items()))


def sides(expression: Expression) -> tuple[list[Expression], list[Expression]]:
    if isinstance(expression, Quotient):
        return list(expression.above), list(expression.below)
    return [expression], []


def free_in(factors: Iterable[Expression]) -> Vertices:
    return frozenset[int]().union(*(factor.free for factor in factors))


class _Product:
    """Factors in order, looked up by variable."""

    def __init__(self, factors: Iterable[Expression]) -> None:
        self.factors: dict[int, Expression] = {}
        self._places: dict[int, dict[int, None]] = {}
        self._numbers = count()
        self._add(factors)

    def _add(self, factors: Iterable[Expression]) -> None:
        for factor, number in zip(factors, self._numbers, strict=False):
            self.factors[number] = factor
            for v in factor.free:
                self._places.setdefault(v, {})[number] = None

    def users(self, v: int) -> list[Expression]:
        return [self.factors[number] for number in self._places.get(v, ())]

    def replace(self, v: int, factors: Iterable[Expression]) -> None:
        for number in list(self._places[v]):
            for w in self.factors.pop(number).free:
                del self._places[w][number]
        self._add(factors)


class Algebra:
    def __init__(self, graph: ADMG, clock: Clock = UNLIMITED) -> None:
        self.clock = clock
        self.graph = graph
        self.rank = {v: i for i, v in enumerate(graph.order)}
        self._known: dict[tuple[object, ...], Expression] = {}

    def _shared(self, expression: E) -> E:
        self.clock.tick()
        return cast(E, self._known.setdefault((type(expression), *vars(expression).values()), expression))

    def _open_to(self, experiment: Vertices, start: Set[int], given: Set[int], asked: Set[int]) -> set[int]:
        last = max(map(self.rank.__getitem__, start | given | asked))
        return connected(self.graph, start, given | experiment, experiment, lambda v: self.rank[v] <= last)

    def probability(self, experiment: Vertices, outcome: Vertices, given: Vertices) -> Expression:
        """The conditional probability, given only what the outcome depends on."""
        if not outcome:
            return self.quotient([])
        given = (given | experiment) & self._open_to(experiment, outcome, given, frozenset())
        return self._shared(Probability(experiment, outcome, given, outcome | given))

    def quotient(self, above: Iterable[Expression], below: Iterable[Expression] = ()) -> Expression:
        powers: Counter[Expression] = Counter()
        for sign, factors in ((1, above), (-1, below)):
            for factor in factors:
                for side, inner in zip((sign, -sign), sides(factor), strict=True):
                    for part in inner:
                        powers[part] += side
        top, bottom = tuple((+powers).elements()), tuple((-powers).elements())
        if len(top) == 1 and not bottom:
            return top[0]
        return self._shared(Quotient(top, bottom, free_in(top + bottom)))

    def total(self, over: Iterable[int], body: Expression) -> Expression:
        """The sum, with each variable summed out in closed form where it can be, and constant factors outside."""
        pending = set(over)
        factors, below = sides(body)
        product = _Product(factors)
        in_divisor = free_in(below)
        changed = True
        while changed:
            changed = False
            for v in self._summing_order(pending - in_divisor):
                self.clock.tick()
                users = product.users(v)
                if (closed := self._sum_out(v, users)) is not None:
                    pending.remove(v)
                    replacement = sides(closed)
                elif len(users) == 1 and isinstance(inner := users[0], Total):
                    if any(w in pending or w in in_divisor or product.users(w) for w in inner.over):
                        continue
                    pending |= inner.over
                    replacement = sides(inner.body)
                else:
                    continue
                product.replace(v, replacement[0])
                below += replacement[1]
                changed = True
                if replacement[1]:
                    in_divisor = free_in(below)
                    break
        above = list(product.factors.values())
        inside = self.quotient(*([f for f in side if not pending.isdisjoint(f.free)] for side in (above, below)))
        above, below = ([f for f in side if pending.isdisjoint(f.free)] for side in (above, below))
        if pending:
            above.append(self._shared(Total(frozenset(pending), inside, inside.free - pending)))
        return self.quotient(above, below)

    def conditioned(self, joint: Expression, outcome: Vertices) -> Expression:
        """From a distribution over `outcome` and other variables, that of `outcome` given those."""
        if isinstance(joint, Probability):
            return self.probability(joint.experiment, outcome, joint.free - outcome)
        return self.quotient([joint], [self.total(outcome, joint)])

    def _summing_order(self, over: set[int]) -> list[int]:
        """Latest first. A long chain is halved again and again, since each step walks the gap that it leaves."""
        graph = self.graph
        order = sorted(over, key=self.rank.__getitem__, reverse=True)
        links = [v for v in order if len(graph.parents[v]) == len(graph.children[v]) == 1 and not graph.siblings[v]]
        if len(links) < LONG_CHAIN:
            return order
        place: dict[int, int] = {}
        for v in links:
            place[v] = place.get(next(iter(graph.children[v])), 0) + 1
        return sorted(order, key=lambda v: place[v] & -place[v] if v in place else len(order) + 1)

    def _sum_out(self, v: int, users: list[Expression]) -> Expression | None:
        """The sum over v of the factors that mention it, if they are one probability or chain into one."""
        leaves = [user for user in users if isinstance(user, Probability)]
        if not 0 < len(leaves) == len(users) <= 2:
            return None
        first = next((leaf for leaf in leaves if v in leaf.outcome), None)
        if first is None:
            return None
        experiment, outcome, given = first.experiment, first.outcome, first.given
        if len(leaves) == 2:
            second = leaves[leaves[0] is first]
            if second.experiment != experiment or not second.outcome.isdisjoint(first.free):
                return None
            given = (given | second.given) - outcome
            if self._depends(first, given) or self._depends(second, given | outcome):
                return None
            outcome |= second.outcome
        return self.probability(experiment, outcome - {v}, given)

    def _depends(self, leaf: Probability, more: Vertices) -> bool:
        extra = more - leaf.given - leaf.experiment
        return bool(extra and extra & self._open_to(leaf.experiment, leaf.outcome, leaf.given, extra))
