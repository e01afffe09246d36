"""The plans that use an instrument. Covariates are added and dropped one at a time, for as long as that pays."""

from collections.abc import Callable, Iterator
from itertools import islice

from mcid.designs.instruments import InstrumentSearch
from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.identification import OBSERVATION, Effect
from mcid.graphs.instruments import Instrument
from mcid.models.problem import Problem
from mcid.planning.adjustments import MOST_CANDIDATES, Adjustments
from mcid.planning.effort import Effort
from mcid.planning.instrument_errors import Strength, recipe_with, strength_of
from mcid.planning.premises import ROUNDING
from mcid.planning.questions import Recipe
from mcid.planning.scales import PILOT

MOST_IMPROVED = 4


class InstrumentPlans:
    """`offer` takes a recipe, and gives its score."""

    def __init__(self, adjustments: Adjustments, problem: Problem, offer: Callable[[Recipe], float]) -> None:
        self.question, self.nearest, self.offer = adjustments.question, adjustments.nearest, offer
        self.search = InstrumentSearch(problem)
        self.of_unknown_strength: list[Instrument] = []
        self.without_strength: list[Instrument] = []  # those that are not known to move the treatment at all

    def run(self, effort: Effort) -> None:
        starts: dict[Instrument, tuple[float, Strength]] = {}
        for found in self.search:
            ways = ((each, strength_of(self.question, each)) for each in self._ways_to_know(found))
            instrument, strength = next(((each, known) for each, known in ways if known), (found, None))
            if strength is None:
                self.of_unknown_strength.append(instrument)
            elif abs(strength.slope) <= ROUNDING:
                self.without_strength.append(instrument)
            else:
                starts[instrument] = self.offer(recipe_with(self.question, instrument, strength)), strength
        for instrument in sorted(starts, key=lambda each: starts[each][0])[:MOST_IMPROVED]:
            self._improve(instrument, *starts[instrument], effort)

    def _ways_to_know(self, instrument: Instrument) -> Iterator[Instrument]:
        """Its strength may be known only once its own confounders are adjusted for."""
        yield instrument
        moving = Effect(frozenset([instrument.vertex]), self.question.effect.treatment, OBSERVATION)
        if more := AdjustmentQuery(self.question.graph, moving).minimal_set(instrument.experiment):
            wider = instrument._replace(adjust_for=instrument.adjust_for | more)
            if self.search.query.is_valid(wider):
                yield wider

    def _improve(self, instrument: Instrument, score: float, first: Strength, effort: Effort) -> None:
        optional = [*islice(self.nearest, MOST_CANDIDATES), *instrument.adjust_for]
        while not effort.is_spent:
            scores = {}
            for other in (instrument._replace(adjust_for=instrument.adjust_for ^ {v}) for v in dict.fromkeys(optional)):
                effort.use(steps=10)
                if self.search.query.is_valid(other) and (strength := strength_of(self.question, other)):
                    if strength.source == PILOT and abs(strength.slope) > abs(first.slope):  # by the pilot's luck
                        strength = first
                    if abs(strength.slope) > ROUNDING:
                        scores[other] = self.offer(recipe_with(self.question, other, strength))
            if min(scores.values(), default=score) >= score:
                return
            instrument, score = min(scores.items(), key=lambda each: each[1])
