"""A formula's variables as columns of numbers, and their covariances."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from mcid.data.kinds import Coded, note_numbers
from mcid.estimation.formula_data import FormulaData, UnsuitableDataError
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, flag, listed, shown
from mcid.graphs.formulas.expressions import Probability
from mcid.graphs.formulas.gaussian import block, summed_anywhere
from mcid.graphs.identification import Vertices

COLLINEAR = 1e-10  # an eigenvalue of the correlations
SPARE_ROWS = 2


@dataclass(eq=False)
class Moments:
    """Of the rows of one table that have some columns."""

    centred: Array  # by column and row, and 0 where a value is missing
    places: list[int]  # of those columns
    weights: Array  # which sum to 1, and are 0 for the other rows
    covariance: Array  # with room for every table's columns

    def columns(self, places: list[int]) -> Array:
        """By row."""
        return self.centred[[self.places.index(place) for place in places]].T


class LinearColumns:
    """A number is one column, and a category has an indicator for each level but its reference. All are scaled."""

    def __init__(self, data: FormulaData) -> None:
        self.data, self.notes = data, list[str]()
        used = frozenset(v for leaf in data.formula.leaves for v in leaf.free)
        own = {experiment: [v for v in columns if v in used] for experiment, columns in data.columns.items()}
        self.categories = frozenset(v for e in own for v in own[e] if self._is_category(e, v))
        data.find_levels(self.categories)
        self.references = {v: data.levels[v][level] for v, level in self._reference_levels().items()}
        self.coded = {e: {v: self._coded(e, v) for v in own[e]} for e in own}
        for experiment, columns in self.coded.items():
            numbers = [each.name for v, each in columns.items() if each.levels is None and v not in data.outcome]
            note_numbers(data.tables[experiment], numbers)
        numbers_in_turn, self._places = count(), dict[int, list[int]]()
        for v in sorted(used):
            self._places[v] = list(islice(numbers_in_turn, len(self._levels(v))))
        self.scales = np.zeros(next(numbers_in_turn))  # from the first table in which a column varies
        self._optional = data.idle - summed_anywhere(data.formula.expression)
        self._held: dict[Vertices, set[int]] = {e: set() for e in own}  # constant where any value will do
        self._known: dict[tuple[Vertices, frozenset[int]], Moments] = {}
        self._gaps = {e: {v for v, each in self.coded[e].items() if not each.present().all()} for e in own}

    def _is_category(self, experiment: Vertices, v: int) -> bool:
        name, request = self.data.names[v], self.data.request
        return self.data.tables[experiment].is_category(name) or name in request.event or name in request.reference

    def _reference_levels(self) -> dict[int, int]:
        return dict.fromkeys(self.categories - self.data.outcome, 0) | self.data.reference()

    def _levels(self, v: int) -> list[str | None]:
        if v not in self.references:
            return [None]
        return [level for level in self.data.levels[v] if level != self.references[v]] or [self.references[v]]

    def _coded(self, experiment: Vertices, v: int) -> Coded:
        data, name = self.data, self.data.names[v]
        if v not in self.categories:
            return Coded(name, data.tables[experiment].numbers(name), None)
        codes, levels = data.codes(experiment, v), data.levels[v]
        if v not in data.outcome:
            return Coded(name, codes, levels)
        if name not in data.request.event and len(levels) > 2:
            raise InputError(f"the outcome {shown(name)} is a category; give {flag('--event', [name], levels[-1])}")
        level = data.level(v, data.request.event[name], "event") if name in data.request.event else len(levels) - 1
        self.notes.append(f"the slopes of {shown(name)} are those of the risk of {shown(levels[level])}")
        return Coded(name, np.where(codes < 0, np.nan, codes == level), None)

    def meanings(self, v: int) -> list[tuple[int, str | None]]:
        """Its columns, each with the level that it indicates."""
        return list(zip(self._places[v], self._levels(v), strict=True))

    def places(self, leaf: Probability | None, variables: Iterable[int]) -> list[int]:
        places = [place for v in sorted(variables) for place in self._places[v]]
        return places if leaf is None else [place for place in places if place not in self._held[leaf.experiment]]

    def moments(self, leaf: Probability, may_be_collinear: Vertices = frozenset()) -> Moments:
        experiment, coded = leaf.experiment, self.coded[leaf.experiment]
        key = experiment, leaf.free & self._gaps[experiment]
        if key not in self._known:
            self._known[key] = self._moments(*key)
        moments = self._known[key]
        for v in leaf.given & self._optional:
            self._held[experiment].update(p for p in self._places[v] if v not in coded or not moments.covariance[p, p])
        self._require_regular(leaf, leaf.free - may_be_collinear, moments)
        return moments

    def _moments(self, experiment: Vertices, needed: frozenset[int]) -> Moments:
        coded = {
            v: each for v, each in self.coded[experiment].items() if v in needed or v not in self._gaps[experiment]
        }
        weights = self.data.sampling[experiment].weights
        for v in needed:
            weights = weights * coded[v].present()
        weights, places = weights / weights.sum(), self.places(None, coded)
        centred, first = np.empty((len(places), len(weights))), weights.argmax()
        meanings = [(v, level) for v in sorted(coded) for level in self._levels(v)]
        for row, (v, level) in zip(centred, meanings, strict=True):
            values = coded[v].values if level is None else coded[v].values == self.data.levels[v].index(level)
            row[:] = np.nan_to_num(values) if v in needed else values
            row -= row[first]  # so that a constant is exactly zero
            row -= weights @ row
        own = centred @ centred.T * weights[0] if not np.ptp(weights) else (centred * weights) @ centred.T
        self.scales[places] = np.where(self.scales[places], self.scales[places], np.sqrt(np.diag(own)))
        scales = np.where(self.scales[places], self.scales[places], 1)
        centred /= scales[:, None]
        covariance = np.zeros((len(self.scales), len(self.scales)))
        covariance[block(places)] = own / np.outer(scales, scales)
        return Moments(centred, places, weights, covariance)

    def _require_regular(self, leaf: Probability, variables: Vertices, moments: Moments) -> None:
        data, places = self.data, self.places(leaf, variables)
        title, sampling = data.tables[leaf.experiment].title, data.sampling[leaf.experiment]
        owners = {place: (v, level) for v in leaf.free for place, level in self.meanings(v)}
        rows = sampling.copies @ (moments.weights > 0)
        if sampling.kind != "exact" and rows < len(places) + SPARE_ROWS:
            names = listed(data.formula.graph.named(leaf.free))
            raise UnsuitableDataError(
                f"{title}: too few rows: {rows:.0f}, where the regression on {names} needs {len(places) + SPARE_ROWS}"
            )
        covariance = moments.covariance[block(places)]
        spreads = np.sqrt(np.diag(covariance))
        if not spreads.all():
            v, level = owners[places[spreads.argmin()]]
            fault = "is constant" if level is None or len(data.levels[v]) < 3 else f"lacks the level {shown(level)}"
            raise UnsuitableDataError(f"{title}: the column {shown(data.names[v])} {fault}, so it has no slope")
        strengths, directions = np.linalg.eigh(covariance / np.outer(spreads, spreads))
        if strengths[0] < COLLINEAR:
            involved = {
                owners[place][0] for place, share in zip(places, directions[:, 0], strict=True) if abs(share) > 1e-4
            }
            raise UnsuitableDataError(
                f"{title}: the columns {listed(data.formula.graph.named(involved))} are collinear: one is an exact "
                "linear function of the others, so their parts cannot be told apart"
            )
