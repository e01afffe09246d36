"""The instruments that a problem offers, at its costs and under its rules."""

import math
from collections.abc import Callable, Hashable, Iterator
from itertools import islice

from mcid.designs.facts import INSTRUMENTS_ASSUME, Instruments, NamedInstrument
from mcid.designs.formulas import Formula
from mcid.graphs.admg import ADMG
from mcid.graphs.errors import shown
from mcid.graphs.formulas.expressions import Probability
from mcid.graphs.formulas.printing import latex_name
from mcid.graphs.identification import OBSERVATION, Effect, Query, Vertices
from mcid.graphs.instruments import Instrument, InstrumentQuery, takes_instruments
from mcid.models.amounts import plain
from mcid.models.problem import Choice, Problem

MOST_WORK = 40_000  # candidates times the diagram's variables and edges, which takes a few hundredths of a second


class InstrumentFormula(Formula):
    """A ratio of covariances. Its one probability only says which columns are read together."""

    def __init__(self, graph: ADMG, effect: Effect, instrument: Instrument) -> None:
        self.instrument, both = instrument, effect.treatment | effect.outcome
        given = instrument.adjust_for | {instrument.vertex}
        super().__init__(Query(graph, effect), Probability(instrument.experiment, both, given, both | given))

    def _ratio(self, name: Callable[[int], str], covariance: str, ratio: str) -> str:
        (x,), (y,), (z, covariates, _) = self.asked.treatment, self.asked.outcome, self.instrument
        given = f" | {', '.join(map(name, sorted(covariates, key=self.graph.names.__getitem__)))}" if covariates else ""
        return ratio.format(*(f"{covariance}({name(z)}, {name(v)}{given})" for v in (y, x)))

    @property
    def text(self) -> str:
        ratio = self._ratio(lambda v: shown(self.graph.names[v]), "cov", "{} / {}")
        return f"{ratio}, with {shown(self.graph.names[self.instrument.vertex])} as the instrument"

    @property
    def latex(self) -> str:
        return self._ratio(lambda v: latex_name(self.graph.names[v]), r"\operatorname{cov}", r"\frac{{{}}}{{{}}}")

    @property
    def any_value(self) -> list[Hashable]:
        return []


class InstrumentSearch:
    """In observation, in the experiments at hand, and by assigning an instrument that has a cost."""

    def __init__(self, problem: Problem) -> None:
        self.problem, graph = problem, problem.graph
        size = len(graph) + sum(map(len, graph.parents)) + sum(map(len, graph.siblings)) // 2
        self.is_complete, self._candidates = size <= MOST_WORK, list[int]()
        if self.is_complete:
            self.query, most = InstrumentQuery(graph, problem.asked[0]), MOST_WORK // size
            candidates = list(islice(self.query.candidates(), most + 1))
            self.is_complete, self._candidates = len(candidates) <= most, candidates[:most]
        self._prices = {v: math.ceil(price * 1000) for v, price in problem.prices.items()}

    def ways_to_use(self, z: int, experiment: Vertices) -> list[Instrument]:
        """With the covariates that are most precise, and with the cheapest."""
        nearest = self.query.nearest(z, experiment)
        has_price = nearest is not None and not nearest.adjust_for.isdisjoint(self._prices)
        cheapest = self.query.cheapest(z, experiment, self._prices) if has_price else None
        return list(dict.fromkeys(each for each in (nearest, cheapest) if each))

    def __iter__(self) -> Iterator[Instrument]:
        at_hand = [OBSERVATION, *self.problem.available_design]
        for z in self._candidates:
            assigned = [] if self.problem.vertex_costs[z] == math.inf else [frozenset([z])]
            for experiment in dict.fromkeys([*at_hand, *assigned]):
                yield from self.ways_to_use(z, experiment)


def choice_for(problem: Problem, instrument: Instrument) -> Choice:
    z, covariates, experiment = instrument
    is_new = experiment and experiment not in problem.available_design
    bought = problem.always_bought | (problem.prices.keys() & {z, *covariates, *experiment})
    return Choice([experiment] if is_new else [], frozenset(bought))


def instruments_of(problem: Problem) -> Instruments | None:
    """Cheapest first; None for another kind of effect. Assigning one is named only where that is cheaper."""
    if not takes_instruments(problem.asked):
        return None
    problem, found = problem.with_stated_costs(), dict[tuple[int, bool], NamedInstrument]()
    search, graph = InstrumentSearch(problem), problem.graph
    for instrument in search:
        choice, z = choice_for(problem, instrument), instrument.vertex
        cost, key = plain(problem.design_cost(*choice)), (z, bool(choice.experiments))
        is_best = all(cost < found[rival].cost for rival in (key, (z, False)) if rival in found)
        if is_best and not problem.broken_by(*choice):
            covariates, experiment = map(graph.labelled, (instrument.adjust_for, instrument.experiment))
            found[key] = NamedInstrument(graph.label(z), covariates, experiment, cost)
    return Instruments(sorted(found.values(), key=lambda each: each.cost), search.is_complete)


def instrument_hint(problem: Problem) -> str | None:
    """For a refusal."""
    instruments = instruments_of(problem)
    if instruments is None or not instruments.found:
        return None
    return f"{INSTRUMENTS_ASSUME}. If you can assume that, there is one: {instruments.found[0]}"
