"""Linear models in which what the user did not state does not help.

An unstated cause of an outcome explains none of it. The unstated causes of any other variable together explain between
none and half of what is left of it. Draw 0 has none of them, and no other draw may count as better than that one.
"""

import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcid.graphs.admg import ADMG, reach
from mcid.graphs.arrays import Array
from mcid.models.edges import CAUSE, Arrow
from mcid.models.linear import LinearModel, scale_to_explain
from mcid.planning.scales import Scale, overlap_of

MOST_SHARE = 0.5
DRAWS, FEWER_DRAWS, LARGE_DIAGRAM = 200, 50, 250
WEAKENINGS = (1, 0.5, 0.1)  # of the shares, where a draw clashes with the stated coefficients
MOST_STRETCH = 3  # of a pilot's coefficients
NEWTON_STEPS = 4


class Fitted(NamedTuple):
    """What a pilot says of the coefficients."""

    coefficients: Mapping[Arrow, float] = {}
    # By variable, the share that its causes explain. A diagram that leaves out edges among them would miss that.
    explained: Mapping[str, float] = {}


class Unstated:
    """The draws. Each edge and each variable has a stream of its own, so that one more edge changes no other draw."""

    def __init__(self, graph: ADMG, scales: Mapping[str, Scale], seed: int, fitted: Fitted, draws: int = 0) -> None:
        self.graph, self.scales, self.seed, self.fitted = graph, scales, seed, fitted
        self.draws = 1 + (draws or (DRAWS if len(graph) <= LARGE_DIAGRAM else FEWER_DRAWS))
        self._shares: dict[str, Array] = {}

    def stream(self, *names: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, *(zlib.crc32(name.encode()) for name in names)])

    def shares(self, name: str) -> Array:
        """Evenly spread, so that the quantiles hardly depend on the seed."""
        if name not in self._shares:
            rng, count = self.stream(name), self.draws - 1
            self._shares[name] = np.r_[0, MOST_SHARE * (rng.permutation(count) + rng.random(count)) / count]
        return self._shares[name]

    def explained(self, name: str, stated: Array, shares: Array) -> Array:
        """The share of a variable's variance that its stated and its unstated causes explain together."""
        if (yes := self.scales.get(name, Scale()).share) is not None:
            return overlap_of(yes).with_more(stated, shares)
        return np.asarray(stated + shares * (1 - stated))


class CautiousModel(LinearModel):
    """`silent` edges are 0 unless stated or piloted. Those on `paths` are drawn in draw 0 too, as an effect needs."""

    def __init__(
        self,
        unstated: Unstated,
        stated: Mapping[Arrow, float],
        assigned: Mapping[str, float],
        silent: Collection[Arrow] = (),
        paths: Collection[Arrow] = (),
    ) -> None:
        self.unstated, self._paths, self._fitted = unstated, paths, unstated.fitted.coefficients
        given = {arrow: 0.0 for arrow in silent if arrow not in self._fitted} | dict(stated)
        super().__init__(unstated.graph, given, unstated.draws, unstated.seed, assigned)

    def _possible(self, draws: int, seed: int) -> tuple[Array, Array]:
        random = set(self.drawn) - self._fitted.keys()
        self._from_pilot = {arrow.head for arrow in self._fitted if arrow.mark == CAUSE}
        raw = np.tile([self._fitted.get(arrow, 0.0) for arrow in self.arrows], (draws if random else 1, 1))
        for place, arrow in enumerate(self.arrows):
            if arrow in random:
                raw[1:, place] = self.unstated.stream(*arrow).normal(size=draws - 1)
                raw[0, place] = raw[1, place] if arrow in self._paths else 0
        values, errors, failed = np.zeros(raw.shape), np.zeros((len(raw), len(self.graph))), np.ones(len(raw), bool)
        for self._weakening in WEAKENINGS:
            more_values, more_errors, impossible = self._standardised(raw)
            values[failed], errors[failed] = more_values[failed], more_errors[failed]
            if not (failed := failed & (impossible >= 0)).any():
                return values, errors
        if failed.all():
            raise self._no_model(impossible)
        stand_ins = np.resize(np.flatnonzero(~failed), failed.sum())
        values[failed], errors[failed] = values[stand_ins], errors[stand_ins]
        return values, errors

    def _scale(self, name: str, fixed: Array, free: Array) -> Array:
        unstated = self.unstated
        if name in unstated.fitted.explained and not fixed.any():
            return np.minimum(scale_to_explain(unstated.fitted.explained[name], fixed, free), MOST_STRETCH)
        if name in self._from_pilot or (free == free[0]).all():
            return super()._scale(name, fixed, free)
        shares = self._weakening * np.r_[MOST_SHARE / 2, unstated.shares(name)[1:]]
        return scale_to_explain(unstated.explained(name, (fixed**2).sum(1), shares), fixed, free)


def causes_of(graph: ADMG, outcome: str) -> list[Arrow]:
    """The edges into it, and its hidden confounders."""
    y, names = graph.index[outcome], graph.names
    hidden = [Arrow.of(names[u], "<->", outcome) for u in sorted(graph.siblings[y])]
    return [Arrow(names[u], CAUSE, outcome) for u in sorted(graph.parents[y])] + hidden


def causal_edges(graph: ADMG, treatments: Sequence[str], treatment: str, outcome: str) -> list[Arrow]:
    """Those of the paths from one treatment to the outcome that pass through no other."""
    held, x = graph.vertices(treatments), graph.index[treatment]
    between = reach([graph.index[outcome]], graph.parents, avoiding=held) & reach(
        [x], graph.children, avoiding=held - {x}
    )
    tails = sorted(between | {x})
    return [Arrow(graph.names[u], CAUSE, graph.names[v]) for u in tails for v in sorted(graph.children[u] & between)]


class Sought(NamedTuple):
    """An effect that a model is to have."""

    treatments: tuple[str, ...]
    given: tuple[str, ...]
    treatment: str
    outcome: str
    slope: float  # standardised


def carrying_edges(graph: ADMG, effect: Sought, taken: Collection[Arrow]) -> list[Arrow]:
    """Those that are set to give an effect: the direct edge, or else the first or the last that are not `taken`."""
    paths = causal_edges(graph, effect.treatments, effect.treatment, effect.outcome)
    first, last = [e for e in paths if e.tail == effect.treatment], [e for e in paths if e.head == effect.outcome]
    free = ([edge for edge in edges if edge not in taken] for edges in (first, last, paths))
    return [edge for edge in first if edge in last] or next(filter(None, free), last)


def additions_for(model: LinearModel, effects: Mapping[Sought, list[Arrow]]) -> dict[Arrow, Array]:
    """What to add to the coefficients of each effect's edges, by draw, to have it."""
    added: dict[Arrow, Array] = {}
    for (treatments, given, treatment, outcome, slope), edges in effects.items():
        for _ in range(NEWTON_STEPS if given else 1):  # given a consequence, a slope is not linear in the edges
            now = model.with_added(added)
            lacking = slope - now.slopes(treatments, outcome, given)[:, list(treatments).index(treatment)]
            onward, x = now.effects_on(outcome, treatments), model.graph.index[treatment]
            pulls = [onward[model.graph.index[e.head]] * now.effects_on(e.tail, treatments)[x] for e in edges]
            total = np.sum(np.square(pulls), axis=0)
            for edge, pull in zip(edges, pulls, strict=True):
                added[edge] = added.get(edge, 0) + lacking * pull / np.where(total > 0, total, 1)
    return added
