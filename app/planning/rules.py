"""The side constraints, as they bind a sized study: which experiments may be run, and what more must be recorded."""

import functools
import heapq
from collections.abc import Collection, Iterable, Iterator
from itertools import islice

from mcid.graphs.identification import OBSERVATION, Vertices
from mcid.models.amounts import Amount
from mcid.models.constraints.footprint import footprint
from mcid.models.problem import Problem

MOST_TRIES = 256  # sets of purchases, for one study


class Rules:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._monotone = problem.under(rule for rule in problem.constraints if rule.monotone)
        self.only_forbid = self._monotone.constraints == problem.constraints
        wanted, spare = footprint(problem)
        self.to_assign = sorted(v for v in wanted if v < len(problem.graph))  # what a rule may ask for
        self.may_ask_for_idle_experiments = spare > 0
        self.tried_all_purchases = True  # so far
        to_buy = {v for v, link in problem.links.items() if link in wanted} | problem.always_bought
        self._to_buy = [] if self.only_forbid else sorted(to_buy, key=lambda v: (problem.prices[v], v))
        self._cheapest = functools.cache(self._search)

    def allow_part(self, new: Iterable[Vertices], recorded: Vertices = OBSERVATION) -> bool:
        """A part of a study can be held only to the rules that no further table could mend."""
        return not self._monotone.broken_by(new, self._priced(recorded))

    def still_to_record(self, new: Iterable[Vertices], recorded: Vertices, whole: bool = True) -> Vertices | None:
        """The cheapest purchases with which a study, or a part of one, keeps the rules. None if there are none."""
        if self.only_forbid or not whole:
            return OBSERVATION if self.allow_part(new, recorded) else None
        return self._cheapest(tuple(new), self._priced(recorded), None)

    def for_every_table(self, new: list[Vertices], records: Collection[Vertices], whole: bool) -> Vertices | None:
        """The same for several tables. A rule does not say in which it wants a record, so each must have it."""
        recorded = OBSERVATION.union(*records)
        in_some = {v for v in self._to_buy if not all(v in own for own in records)} if whole else set()
        more = self.still_to_record(new, recorded - in_some, whole)
        return None if more is None or self.still_to_record(new, recorded | more, whole) != OBSERVATION else more

    def must_record(self, new: Iterable[Vertices], recorded: Vertices) -> Vertices | None:
        """Those of these purchases that no other could replace."""
        if (cheapest := self.still_to_record(new, recorded)) is None:
            return None
        return frozenset(v for v in cheapest if self._cheapest(tuple(new), self._priced(recorded), v) is None)

    def _priced(self, recorded: Vertices) -> Vertices:
        return frozenset(recorded & self.problem.prices.keys())

    def _search(self, new: tuple[Vertices, ...], bought: Vertices, barred: int | None) -> Vertices | None:
        def will_do(more: Iterable[int]) -> bool:
            return not self.problem.broken_by(new, bought.union(more))

        if not self.allow_part(new, bought):
            return None
        options = [v for v in self._to_buy if v not in bought and v != barred]
        for more in islice(self._cheapest_first(options), MOST_TRIES):
            if will_do(more):
                return more
        if 2 ** len(options) <= MOST_TRIES:
            return None
        self.tried_all_purchases = False
        kept = frozenset(options)
        for v in reversed(options):
            if will_do(kept - {v}):
                kept -= {v}
        return kept if will_do(kept) else None

    def _cheapest_first(self, options: list[int]) -> Iterator[Vertices]:
        """Every subset of variables that are in order of price."""
        queue: list[tuple[Amount, tuple[int, ...]]] = [(0, ())]
        while queue:
            _, places = heapq.heappop(queue)
            yield frozenset(options[place] for place in places)
            following = places[-1] + 1 if places else 0
            if following < len(options):
                # The next variable is added, or takes the place of the last.
                for longer in {(*places, following), (*places[:-1], following)}:
                    heapq.heappush(queue, (self.problem.price(options[place] for place in longer), longer))
