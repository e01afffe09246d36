"""Tables as a study would give them, to rehearse the analysis."""

import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcid.graphs.admg import reach
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, located, shown
from mcid.models.amounts import read_count
from mcid.models.edges import CAUSE, Arrow
from mcid.models.linear import LinearModel
from mcid.models.problem import Problem
from mcid.planning.facts import CLUSTER_COLUMN
from mcid.planning.goals import Conduct
from mcid.planning.plans import PlanLike, StoredPlan
from mcid.planning.premises import one_outcome_each, true_slopes, with_an_effect
from mcid.planning.scales import TAKE_UP, Scale, expit, logistic_fit, overlap_of, stated_scales, with_stated
from mcid.planning.unstated import CautiousModel, Fitted, Unstated

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_CELLS = 50_000_000
REFERENCE_ROWS = 20_000  # on which the log-odds of a yes-or-no variable are fitted to its coefficients
MOST_MISFIT = 0.02  # of a standardised coefficient
WEAKENINGS = np.linspace(1, 0, 21)
NEARLY = 1.05


class Rehearsal:
    """One model. What the problem states wins over what the plan holds, and the rest is the same for every seed."""

    def __init__(self, problem: Problem, plan: PlanLike | None) -> None:
        self.plan, self.notes = None if plan is None else StoredPlan(plan, problem), list[str]()
        self.problem = problem = with_an_effect(problem)[0] if self.plan and self.plan.model else problem
        saved, stated = self.plan.model if self.plan else None, problem.coefficients
        self.scales = with_stated(saved.scales if saved else {}, stated_scales(problem))
        self.scales |= {name: scale for name, scale in saved.scales.items() if scale.source == TAKE_UP} if saved else {}
        on_latents = any(not {tail, head} <= problem.graph.index.keys() for tail, _, head in stated)
        self.graph = graph = problem.graph if saved and saved.projected and not on_latents else problem.whole
        changed = {arrow: value for arrow, value in stated.items() if not saved or value != saved.stated.get(arrow)}
        given = stated | dict(saved.coefficients if saved else {}) | changed
        with located(problem.source):
            model = LinearModel(graph, given, draws=1, seed=0)
            if model.drawn and any(scale.share for scale in self.scales.values()):  # those can take only mild ones
                drawn = CautiousModel(Unstated(graph, self.scales, 0, Fitted()), given, {}, paths=model.drawn)
                model = LinearModel(graph, dict(zip(drawn.arrows, drawn.coefficients[0], strict=True)), 1, 0)
        self._drawn = {*(saved.drawn if saved else ()), *(each for each in model.arrows if each not in given)} - {
            *changed
        }
        if not given.keys() >= set(model.arrows):
            self.notes.append("the missing coefficients were drawn, so this is one model of many")
        if saved:
            model = model.with_added(
                {e: more for e, more in saved.added.items() if e in model.arrows and e not in changed}
            )
            if changed:
                self.notes.append(
                    "some coefficients are not those that the plan was sized with, and are used in their place"
                )
        self.model, self._errors = model, model.error_covariance()[0]
        self._spreads = np.array([self.scales.get(name, Scale()).spread for name in graph.names])
        self._shares = {
            graph.index[name]: scale.share for name, scale in self.scales.items() if scale.share and name in graph.index
        }
        self._treated = graph.vertices(problem.graph.named(problem.treated))
        self._outcomes = graph.vertices(problem.graph.named(problem.measured))
        instrument = self.plan and self.plan.instrument
        self._by_cluster = graph.vertices(problem.graph.named([instrument.vertex])) if instrument else self._treated
        self._log_odds: dict[int, Array] = {}

    def slopes(self) -> list[tuple[str, str, float]]:
        """What the rehearsal should find: each effect, treatment and slope."""
        graph, spread = self.problem.graph, dict(zip(self.graph.names, self._spreads, strict=True))
        return [
            (
                self.problem.title(effect),
                name,
                round(slope[0], 12) * spread[graph.names[min(effect.outcome)]] / spread[name] + 0.0,
            )
            for effect in one_outcome_each(self.problem)
            for name, slope in true_slopes(self.model, graph, effect).items()
        ]

    def table(
        self, experiment: Sequence[str], names: Sequence[str], rows: int, rng: np.random.Generator
    ) -> "DataFrame":
        from pandas import DataFrame

        conduct, graph = self.plan.conduct if self.plan else Conduct(), self.graph
        if self._shares and not self._log_odds:
            # A consequence of the treatments is fitted where they are assigned, so that their effect is the model's.
            for assigned in (frozenset[int](), self._treated):
                self._values(assigned, np.arange(REFERENCE_ROWS), Conduct(), np.random.default_rng(0), fitting=True)
        clusters = _clusters(rows, conduct, rng)
        values = self._values(graph.vertices(experiment), clusters, conduct, rng)
        table = DataFrame(values * self._spreads, columns=graph.names)[list(names)]
        for name in (name for name in names if graph.index[name] in self._shares):
            table[name] = (table[name] > 0).astype(int)
        if conduct.dropout:
            gone = rng.random(rows) < conduct.dropout
            for name in (name for name in names if graph.index[name] in self._outcomes):
                table[name] = table[name].mask(gone)
        if conduct.has_clusters:
            if CLUSTER_COLUMN in graph.index:
                raise InputError(f"the clusters go in a column {CLUSTER_COLUMN}, so no variable may have that name")
            table[CLUSTER_COLUMN] = 1 + clusters
        return table

    def _values(
        self,
        assigned: frozenset[int],
        clusters: Array,
        conduct: Conduct,
        rng: np.random.Generator,
        fitting: bool = False,
    ) -> Array:
        """Standardised, by row and variable."""
        graph, rows = self.graph, len(clusters)
        # A cluster shares its treatment, or else its instrument, and so whatever decides that.
        shared = assigned | reach(self._by_cluster - assigned, graph.parents, avoiding=assigned)
        errors, values = self._drawn_errors(assigned, shared, clusters, rng), np.zeros((rows, len(graph)))
        weights = dict(zip(self.model.arrows, self.model.coefficients[0], strict=True))
        for v in self.model.order:
            causes, share = sorted(graph.parents[v]), self._shares.get(v)
            icc = conduct.icc or 0 if v in self._outcomes - shared else 0
            edges = [Arrow(graph.names[u], CAUSE, graph.names[v]) for u in causes]
            slopes = np.array([weights[edge] for edge in edges])
            mean = values[:, causes] @ slopes
            if v in assigned and share:
                yes = np.arange(clusters[-1] + 1) < round((clusters[-1] + 1) * conduct.yes_share)
                values[:, v] = (rng.permutation(yes)[clusters] - share) / self._spreads[v]
            elif v in assigned:
                values[:, v] = rng.normal(size=clusters[-1] + 1)[clusters]
            elif share:
                columns = np.column_stack([np.ones(rows), values[:, causes]])
                if fitting and (not assigned or v in reach(assigned, graph.children)):
                    self._fit(v, columns, slopes, np.array([edge in self._drawn for edge in edges], bool))
                is_yes = _events(
                    expit(columns @ self._log_odds[v]), errors[:, v] / self._errors[v, v] ** 0.5, icc, clusters, rng
                )
                values[:, v] = (is_yes - share) / self._spreads[v]
            else:
                between = (
                    icc**0.5 * self._noise_given_treatments(v) * rng.normal(size=clusters[-1] + 1)[clusters]
                    if icc
                    else 0
                )
                values[:, v] = mean + (1 - icc) ** 0.5 * errors[:, v] + between
        return values

    def _drawn_errors(
        self, assigned: frozenset[int], shared: frozenset[int], clusters: Array, rng: np.random.Generator
    ) -> Array:
        natural = sorted(set(range(len(self.graph))) - assigned, key=lambda v: (v not in shared, v))
        shocks, errors = rng.normal(size=(len(clusters), len(natural))), np.zeros((len(clusters), len(self.graph)))
        count = len(shared - assigned)
        shocks[:, :count] = shocks[clusters, :count]
        errors[:, natural] = shocks @ np.linalg.cholesky(self._errors[np.ix_(natural, natural)]).T
        return errors

    def _noise_given_treatments(self, v: int) -> float:
        """The spread of which the ICC is a share."""
        treatments = self.graph.named(self._treated - {v})
        return float(
            np.linalg.inv(self.model.covariance(treatments, [self.graph.names[v], *treatments])[0])[0, 0] ** -0.5
        )

    def _fit(self, v: int, columns: Array, slopes: Array, is_drawn: Array) -> None:
        """Log-odds with which its regression on its causes has the model's coefficients.

        A yes-or-no cause cannot always have the coefficient that was drawn for it, or would leave less overlap than the
        plan is sized for. The drawn ones are then weakened.
        """
        share, spread, planned = self._shares[v], self._spreads[v], columns[:, 1:] @ slopes
        usual = sum(overlap_of(share).inverse_chances(np.array(planned.var())))
        for weakening in WEAKENINGS if slopes[is_drawn].any() else [0]:
            target = self._chances_in_line(v, columns[:, 1:], np.where(is_drawn, weakening, 1) * slopes)
            self._log_odds[v] = logistic_fit(columns, target)
            chances = expit(columns @ self._log_odds[v])
            fits = abs(columns.T @ (chances - target)).max() <= MOST_MISFIT * len(target) * spread
            lack_of_overlap = np.mean(1 / np.maximum(chances * (1 - chances), 1e-12)) if v in self._treated else 0
            if fits and (lack_of_overlap <= NEARLY * usual or not weakening):
                return
        raise InputError(
            f"{shown(self.graph.names[v])} is yes or no, and its causes would take its chance past 0 or 1. Give them "
            "smaller coefficients"
        )

    def _chances_in_line(self, v: int, causes: Array, slopes: Array) -> Array:
        """As the linear model has them. An outcome's share is that of the untreated, and each risk has its spread."""
        graph, share, spread = self.graph, self._shares[v], self._spreads[v]
        if v not in self._outcomes:
            return np.asarray(share + spread * causes @ slopes)
        effects = self.model.effects_on(graph.names[v], graph.named(self._treated))[:, 0]
        arms = self._shares.keys() & self._treated - {v}
        by_treating = sum(effects[x] * self._shares[x] / self._spreads[x] for x in arms)
        is_affected = np.isin(sorted(graph.parents[v]), [*reach(self._treated, graph.children)])
        risks = share + spread * (causes @ (slopes * is_affected) + by_treating)
        is_of_arms = arms and arms >= graph.parents[v] & reach(self._treated, graph.children)
        spreads = np.sqrt(np.maximum(risks * (1 - risks), 0)) if is_of_arms else spread
        return np.asarray(risks + spreads * (causes @ (slopes * ~is_affected)))


def _clusters(rows: int, conduct: Conduct, rng: np.random.Generator) -> Array:
    """Each row's cluster. Unequal sizes follow a gamma distribution."""
    size = conduct.cluster_size or 1
    if not conduct.cluster_cv:
        return np.arange(rows) // size
    count = math.ceil(rows / size)
    weights = rng.gamma(conduct.cluster_cv**-2, size=count) + 1e-12
    ends = np.round(np.cumsum(weights) / weights.sum() * (rows - count)).astype(int)
    return np.repeat(np.arange(count), 1 + np.diff(ends, prepend=0))


def _events(chances: Array, scores: Array, icc: float, clusters: Array, rng: np.random.Generator) -> Array:
    """From a standard normal score for each row. In clusters, the chances first vary as a beta distribution does."""
    from scipy.special import betaincinv, ndtr

    if icc:
        strength = 1 / icc - 1
        chances = betaincinv(chances * strength, (1 - chances) * strength, rng.random(clusters[-1] + 1)[clusters])
    return np.asarray(ndtr(scores) > 1 - chances)


def simulated(
    problem: Problem, plan: PlanLike | None, rows: int | None, seed: int
) -> "tuple[Rehearsal, dict[tuple[Hashable, ...], DataFrame]]":
    """The model, and its tables by experiment."""
    graph = problem.graph
    if (plan is None) == (rows is None):
        raise InputError("give either a plan (--plan FILE) or a number of rows (--rows N)")
    rehearsal = Rehearsal(problem, plan)
    if (stored := rehearsal.plan) is None:
        with located("rows"):
            experiments = [[], *map(graph.named, problem.available_design)]
            wanted = {frozenset(names): (graph.names, read_count(rows)) for names in experiments}
    else:
        wanted = {experiment: (stored.records[experiment], count) for experiment, count in stored.rows.items()}
    counts = [count for _, count in wanted.values()]
    if not min(counts) or sum(counts) * len(rehearsal.graph) > MAX_CELLS:
        raise InputError(f"the tables must have from 1 to {MAX_CELLS:,} cells, the limit, counting every variable")
    with located("seed"):
        rng = np.random.default_rng(read_count(seed))
    return rehearsal, {
        tuple(graph.labelled(graph.vertices(experiment))): rehearsal.table(sorted(experiment), names, count, rng)
        for experiment, (names, count) in wanted.items()
    }
