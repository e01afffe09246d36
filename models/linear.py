"""The standardised linear model of a diagram: each variable is a weighted sum of its causes plus an error.

In observation each variable has variance 1, and a hidden confounder is a covariance of two errors. Coefficients that
are not given are drawn, so every array starts with an axis for the draws.
"""

import copy
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mcid.graphs.admg import ADMG
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, excerpt, shown
from mcid.models.edges import CAUSE, CONFOUNDER, Arrow

MAX_VARIABLES = 500
WEAKEST, STRONGEST = 0.1, 0.6  # a drawn coefficient, before any scaling down
MOST_EXPLAINED = 0.8  # the share of a variable's remaining variance that drawn coefficients may take
LEAST_NOISE = 1e-8
STRENGTHS = (1, 1, 1, 1, 0.5, 0.25, 0.1, 0.01)  # for each try, where drawn values clash with the given ones


class LinearModel:
    """Here the missing coefficients are arbitrary. `assigned` has the variance that an experiment gives, if not 1."""

    def __init__(
        self, graph: ADMG, given: Mapping[Arrow, float], draws: int, seed: int, assigned: Mapping[str, float] = {}
    ) -> None:
        if len(graph) > MAX_VARIABLES:
            raise InputError(f"a linear model may have {MAX_VARIABLES} variables, and this one has {len(graph):,}")
        if type(seed) is not int or seed < 0:
            raise InputError(f"the seed must be a whole number, zero or more, not {excerpt(seed)}")
        self.graph, self.order = graph, _by_depth_and_name(graph)
        self._assigned = np.array([assigned.get(name, 1.0) for name in graph.names])
        self._causes = [sorted(parents) for parents in graph.parents]
        self._pairs = np.array(_confounded(graph, self.order), int).reshape(-1, 2)
        names = graph.names
        self.arrows = [Arrow(names[u], CAUSE, name) for v, name in enumerate(names) for u in self._causes[v]]
        self._starts = np.cumsum([0, *map(len, self._causes)])
        self.arrows += [Arrow.of(names[u], CONFOUNDER, names[v]) for u, v in self._pairs]
        self._given = np.array([given.get(arrow, np.nan) for arrow in self.arrows])
        self.drawn = [arrow for arrow in self.arrows if arrow not in given]
        self.coefficients, self._error_variances = self._possible(draws if self.drawn else 1, seed)
        self.draws = len(self.coefficients)

    def _possible(self, draws: int, seed: int) -> tuple[Array, Array]:
        rng, coefficients, variances = np.random.default_rng(seed), [], []
        for strength in STRENGTHS if self.drawn else (1,):
            shape = draws, len(self.arrows)
            raw = strength * rng.choice([-1, 1], shape) * rng.uniform(WEAKEST, STRONGEST, shape)
            values, errors, impossible = self._standardised(raw)
            coefficients += list(values[impossible < 0])
            variances += list(errors[impossible < 0])
            if len(coefficients) >= draws:
                break
        if len(coefficients) < max(draws // 10, 1):
            raise self._no_model(impossible)
        return np.array(coefficients[:draws]), np.array(variances[:draws])

    def _no_model(self, impossible: Array) -> InputError:
        name = shown(self.graph.names[np.bincount(impossible[impossible >= 0]).argmax()])
        return InputError(
            f"no model has these coefficients: those at {name} leave no variance for its own error. They are "
            "standardised, so that each variable has variance 1; its units go in --spread"
        )

    def _scale(self, name: str, fixed: Array, free: Array) -> Array:
        """The factor for the drawn part of a variable: the largest, up to 1, that leaves its own error enough."""
        explained = (fixed**2).sum(1)
        return np.asarray(np.minimum(scale_to_explain(explained + MOST_EXPLAINED * (1 - explained), fixed, free), 1))

    def _standardised(self, raw: Array) -> tuple[Array, Array, Array]:
        """The coefficients, the errors' variances, and for each draw the first variable that cannot be, or -1.

        In causal order each variable is written in terms of independent shocks, one for each variable so far.
        """
        draws, size = len(raw), len(self.graph)
        is_drawn = np.isnan(self._given)
        values, variances = np.where(is_drawn, raw, self._given), np.ones((draws, size))
        in_shocks, in_errors = np.zeros((2, size, draws, size))  # each variable; and each error's part in each shock
        impossible = np.full(draws, -1)
        for v in self.order:
            causes = np.arange(self._starts[v], self._starts[v + 1])
            shared = np.flatnonzero(self._pairs[:, 1] == v)
            edges = np.concatenate([causes, self._starts[-1] + shared])
            # What one unit of each edge adds to the variable.
            units = np.concatenate([in_shocks[self._causes[v]], in_errors[self._pairs[shared, 0]]])
            fixed = np.einsum("de,eds->ds", values[:, edges] * ~is_drawn[edges], units)
            free = np.einsum("de,eds->ds", values[:, edges] * is_drawn[edges], units)
            scale = self._scale(self.graph.names[v], fixed, free)
            values[:, edges] *= np.where(is_drawn[edges], scale[:, None], 1)
            in_shocks[v] = fixed + scale[:, None] * free
            noise = 1 - (in_shocks[v] ** 2).sum(1)
            impossible[(noise < LEAST_NOISE) & (impossible < 0)] = v
            in_shocks[v, impossible >= 0], noise[impossible >= 0], values[impossible >= 0] = 0, 1, 0
            in_shocks[v, :, v] = np.sqrt(noise)
            borrowed = np.einsum("de,eds->ds", values[:, edges[len(causes) :]], units[len(causes) :])
            variances[:, v] = noise + (borrowed**2).sum(1)
            if len(shared):
                in_errors[:, :, v] = -np.einsum("eds,ds->ed", in_errors, borrowed) / np.sqrt(noise)
            in_errors[v, :, v] = 1 / np.sqrt(noise)
        return values, variances, impossible

    def with_added(self, amounts: Mapping[Arrow, Array | float]) -> "LinearModel":
        """A copy with more in some coefficients and the same errors, so that a variance may then pass 1."""
        other = copy.copy(self)
        other.coefficients = self.coefficients.copy()
        for arrow, amount in amounts.items():
            other.coefficients[:, self.arrows.index(arrow)] += amount
        return other

    def first(self, draws: int) -> "LinearModel":
        other = copy.copy(self)
        other.coefficients, other._error_variances = self.coefficients[:draws], self._error_variances[:draws]
        other.draws = len(other.coefficients)
        return other

    def error_covariance(self) -> Array:
        """By draw."""
        size = len(self.graph)
        errors = np.zeros((self.draws, size, size))
        errors[:, np.arange(size), np.arange(size)] = self._error_variances
        for first, second in (self._pairs.T, self._pairs.T[::-1]):
            errors[:, first, second] = self.coefficients[:, self._starts[-1] :]
        return errors

    def effects_on(self, outcome: str, held: Collection[str]) -> Array:
        """Of each variable, by variable and draw, along the paths that pass through none that is held."""
        return self._loadings(self.graph.vertices(held), [self.graph.index[outcome]])[:, :, 0]

    def _into(self, v: int) -> Array:
        """The coefficients of a variable's causes, by cause and draw."""
        return self.coefficients[:, self._starts[v] : self._starts[v + 1]].T

    def _loadings(self, assigned: Collection[int], variables: Sequence[int]) -> Array:
        """By error, draw and variable."""
        loadings = np.zeros((len(self.graph), self.draws, len(variables)))
        loadings[variables, :, np.arange(len(variables))] = 1
        reached = set(variables)
        for v in reversed(self.graph.order):
            if v in reached and v not in assigned and self._causes[v]:
                loadings[self._causes[v]] += self._into(v)[:, :, None] * loadings[v]
                reached.update(self._causes[v])
        return loadings

    def covariance(self, experiment: Collection[str], names: Sequence[str]) -> Array:
        """An experiment assigns its variables independently, with their usual spread unless told otherwise."""
        assigned = sorted(self.graph.vertices(experiment))
        loadings = self._loadings(assigned, [self.graph.index[name] for name in names]).transpose(1, 2, 0)
        variances, natural = self._error_variances.copy(), np.ones(len(self.graph), bool)
        variances[:, assigned], natural[assigned] = self._assigned[assigned], False
        shared = self.coefficients[:, self._starts[-1] :] * natural[self._pairs].all(1)
        left, right = (loadings[..., ends] for ends in self._pairs.T)
        across = (left * shared[:, None]) @ right.transpose(0, 2, 1)
        own = (loadings * variances[:, None]) @ loadings.transpose(0, 2, 1)
        return np.asarray(own + across + across.transpose(0, 2, 1))

    def slopes(self, treatment: Sequence[str], outcome: str, given: Sequence[str]) -> Array:
        """The true ones, by draw and treatment."""
        covariance = self.covariance(treatment, [outcome, *treatment, *given])
        return np.asarray(np.linalg.solve(covariance[:, 1:, 1:], covariance[:, 1:, :1])[:, : len(treatment), 0])

    def least_noise(self, outcome: str, treatment: Collection[str], mediators: Collection[str]) -> Array:
        """The outcome's variance that no covariate can explain: from the mediators' errors, given all other errors."""
        size, inside = len(self.graph), sorted(self.graph.vertices(mediators))
        precision = np.linalg.solve(self.error_covariance(), np.eye(size)[None, :, inside])[:, inside]
        weights = self.effects_on(outcome, treatment)[inside].T[:, :, None]
        return np.asarray((weights * np.linalg.solve(precision, weights)).sum((1, 2)))

    def most_variance(self, name: str) -> Array:
        """What no experiment can raise a variable's variance past."""
        spreads = np.ones((len(self.graph), self.draws))
        for v in self.graph.order:
            from_causes = (abs(self._into(v)) * spreads[self._causes[v]]).sum(0)
            own = self._error_variances[:, v]
            alike = np.sqrt(own) + from_causes if self.graph.siblings[v] else np.sqrt(own + from_causes**2)
            spreads[v] = np.maximum(alike, max(1, self._assigned[v] ** 0.5))
        return np.asarray(spreads[self.graph.index[name]] ** 2)


def _by_depth_and_name(graph: ADMG) -> list[int]:
    """A causal order in which one more edge moves only what lies below it."""
    depth: dict[int, int] = {}
    for v in graph.order:
        depth[v] = max((depth[u] + 1 for u in graph.parents[v]), default=0)
    return sorted(depth, key=lambda v: (depth[v], graph.names[v]))


def _confounded(graph: ADMG, order: Sequence[int]) -> list[tuple[int, int]]:
    """Each pair with the later one second."""
    rank = {v: place for place, v in enumerate(order)}
    return [(u, v) for v in order for u in sorted(graph.siblings[v]) if rank[u] < rank[v]]


def scale_to_explain(share: Array | float, fixed: Array, free: Array) -> Array:
    """By draw, the factor for the free part of a variable with which both parts explain this share; 0 if none does."""
    room, square, across = share - (fixed**2).sum(1), (free**2).sum(1), (fixed * free).sum(1)
    root = (np.sqrt(across**2 + square * np.maximum(room, 0)) - across) / np.where(square > 0, square, 1)
    return np.where(room > 0, root, 0)
