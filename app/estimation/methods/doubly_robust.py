"""Adjustment on continuous or many covariates: augmented inverse weighting, cross-fitted (Chernozhukov et al. 2018)."""

import math
from bisect import bisect
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from mcid.data.columns import FEW_LEVELS
from mcid.data.kinds import coded, note_numbers
from mcid.data.structure import Sampling
from mcid.estimation.checks.codes import codes_taken_as_numbers
from mcid.estimation.checks.overlap import LEAST_CHANCE, ArmWeights, overlap_measures, overlap_warnings
from mcid.estimation.facts import Method
from mcid.estimation.formula_data import FormulaData, Setting, UnsuitableDataError
from mcid.estimation.methods.intervals import around, cluster_freedom, few_clusters, independent_parts, quantile
from mcid.estimation.methods.risks import allow_for_rare_events
from mcid.estimation.methods.values import FormulaValues, Uncertainty
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, assigned
from mcid.graphs.formulas.shapes import AdjustmentShape
from mcid.graphs.identification import Vertices

if TYPE_CHECKING:
    from mcid.estimation.methods.learners import CrossFitter

DOUBLY_ROBUST = Method(
    "doubly robust", "doubly robust, with cross-fitted models of the outcome and the treatment", takes_models=True
)
FEWEST_ROWS = 10  # for each value of the treatment
MOST_FITS = 60  # values of the treatment times values of the outcome
FEWER_SPLITS = (2000, 20_000)  # rows, from which there are two splits and one: the split then matters less
MOST_UNFOLDED = 100_000  # rows that a table of counts is unfolded to
FEWEST_PIECES = 10  # a multiple of the folds


def can_borrow(data: FormulaData, shape: AdjustmentShape) -> bool:
    """With one covariate of few levels, nothing but its own stratum says anything about a stratum."""
    table, own = data.tables[shape.experiment], data.columns[shape.experiment]
    among = [data.names[v] for v in own if v in shape.covariates | shape.subgroups and v not in data.received]
    return len(among) > 1 or any(table.is_quantity(name) or len(table.some_levels(name)) > FEW_LEVELS for name in among)


def _unfolded(rows: Array, sampling: Sampling) -> tuple[Array, Array, Array]:
    """A whole cell must not be held out at once, so each row is cut into pieces that can go to different folds.

    For each piece: its row, how many pieces that has, and the batch in which it is dealt to the folds.
    """
    copies, most = np.full(len(rows), np.inf), FEWEST_PIECES
    if sampling.kind != "exact":
        copies, most = sampling.copies[rows], FEWEST_PIECES * max(1, MOST_UNFOLDED // len(rows) // FEWEST_PIECES)
    pieces = np.minimum(copies, most).astype(int)
    rows, pieces, are_crowds = (np.repeat(each, pieces) for each in (rows, pieces, copies > most))
    # A piece that stands for many rows would unbalance its fold, so those of one cell are dealt out in turn.
    return rows, pieces, np.cumsum(~are_crowds | (np.diff(rows, prepend=-1) != 0)) - 1


class _Observations:
    """The rows that have every covariate, with counts unfolded, in an order that does not depend on the table's."""

    def __init__(self, data: FormulaData, shape: AdjustmentShape) -> None:
        self.data, self.acting = data, shape.acting
        experiment = shape.experiment
        self.table, own, sampling = data.tables[experiment], data.columns[experiment], data.sampling[experiment]
        self.subgroups = shape.subgroups - data.received.keys()
        names = sorted(data.names[v] for v in own if v in shape.covariates | self.subgroups)
        covariates = [coded(self.table, name) for name in names]
        note_numbers(self.table, [each.name for each in covariates if each.levels is None])
        codes = {v: data.codes(experiment, v) for v in own if v in data.levels}
        self.scores = data.scores() if data.request.mean and data.outcome <= codes.keys() else None
        y = min(data.outcome)
        outcome = np.zeros(len(self.table)) if y in codes else self.table.numbers(data.names[y])
        needed = [*names, *(data.names[v] for v in data.received)]
        rows = np.flatnonzero(np.all([sampling.weights > 0, *(~self.table.missing(name) for name in needed)], axis=0))
        keys = [outcome, *(each.values for each in covariates), *codes.values()]
        if sampling.kind != "counts":  # a row of counts must sort as the rows that it stands for would
            keys.append(sampling.weights)
        rows, pieces, self.batches = _unfolded(rows[np.lexsort([key[rows] for key in keys])], sampling)
        self.sampling = sampling.only(rows)._replace(weights=sampling.weights[rows] / pieces)
        self.covariates = [each.only(rows) for each in covariates]
        self.codes = {v: each[rows] for v, each in codes.items()}
        self.numbers = outcome[rows]
        self.has_outcome = ~np.any([self.table.missing(data.names[v])[rows] for v in data.outcome], axis=0)
        levels = np.array([np.zeros(len(rows), int), *(self.codes[v] for v in sorted(self.acting))])
        known = levels.min(0) >= 0
        self.arms = np.full(len(rows), -1)
        self.arms[known] = np.unique(levels[:, known], axis=1, return_inverse=True)[1].ravel()

    def rows_of(self, setting: Setting, role: Vertices) -> Array:
        matches = [self.codes[v] == setting[v] for v in role & setting.keys()]
        return np.asarray(np.all([np.ones(len(self.arms), bool), *matches], axis=0))

    def target(self, setting: Setting) -> Array:
        """What is averaged, with zero where it is missing."""
        if not self.data.request.mean:
            return self.rows_of(setting, self.data.outcome).astype(float)
        values = self.numbers if self.scores is None else self.scores[self.codes[min(self.data.outcome)]]
        return np.where(self.has_outcome, values, 0)

    def arm_of(self, setting: Setting) -> int | None:
        """None for one with too few rows, in an estimate that is only compared."""
        rows = self.rows_of(setting, self.acting) & self.has_outcome
        inside = rows & self.rows_of(setting, self.subgroups)
        if rows.sum() >= FEWEST_ROWS and inside.any():
            return int(self.arms[rows.argmax()])
        if self.data.request.beside is not None:
            return None
        where = assigned(dict(self.data.named(setting, self.acting | self.subgroups)))
        raise InputError(
            f"{self.table.title}: {f'only {inside.sum()} rows' if inside.any() else 'no data'} in the stratum "
            f"{where}, and a model needs {FEWEST_ROWS} rows. Add data, or choose values with --do"
        )

    def weights(self, setting: Setting, arm: int, chances: Array, answered: Array) -> ArmWeights:
        """The population that the setting speaks of, and the weights that make its arm look like that."""
        weights, group = self.sampling.weights, self.rows_of(setting, self.subgroups)
        members = group & (self.arms == arm) & self.has_outcome
        population, odds = group, np.ones(len(weights))
        if self.data.received:
            population = group & self.rows_of(setting, frozenset(self.data.received))
            if not population.any():
                raise InputError(
                    f"{self.table.title}: no row has {assigned(dict(self.data.named(setting, self.data.held)))}"
                )
            odds = chances[:, self.arms[population.argmax()]] * weights[group].sum() / weights[population].sum()
        # Each row's chance of being among the members, as a multiple of the usual one.
        relative = chances[:, arm] * answered * weights[group].sum() / weights[members].sum() / np.maximum(odds, 1e-12)
        inverse = weights * members / np.maximum(relative, LEAST_CHANCE)
        return ArmWeights(weights * population / weights[population].sum(), inverse / inverse.sum(), members, relative)


class _Splits:
    """For each split into folds and each setting: the value, and the independent parts of its error."""

    def __init__(self, rows: _Observations, settings: list[Setting]) -> None:
        self.rows, self.settings, data = rows, settings, rows.data
        self.wanted: dict[object, dict[int, int]] = {}  # by value of the outcome: the arm of each setting
        for number, setting in enumerate(settings):
            if (arm := rows.arm_of(setting)) is not None:
                self.wanted.setdefault(data.named(setting, data.outcome), {})[number] = arm
        if (fits := sum(len(set(arms.values())) for arms in self.wanted.values())) > MOST_FITS:
            raise InputError(f"it would take {fits:,} models, and the limit is {MOST_FITS}; give --do or --mean")
        self.values: list[Array] = []
        self.parts: list[dict[int, Array]] = []
        self.weights: dict[int, ArmWeights] = {}  # averaged over the splits

    def add(self, fitter: "CrossFitter") -> None:
        rows, request = self.rows, self.rows.data.request
        assigned_rows = rows.arms >= 0
        chances = fitter.chances("arm", np.maximum(rows.arms, 0), assigned_rows, request.treatment_model)
        arm_known = fitter.chances("arm known", assigned_rows.astype(int), np.ones(len(rows.arms), bool))[:, -1]
        answered = fitter.chances("outcome known", rows.has_outcome.astype(int), assigned_rows, by_arm=True)[:, -1]
        values, parts = np.full(len(self.settings), np.nan), {}
        for outcome, arms in self.wanted.items():
            target = rows.target(self.settings[min(arms)])
            known = assigned_rows & rows.has_outcome
            expected = fitter.outcomes(outcome, target, known, sorted(set(arms.values())), request.outcome_model)
            for number, arm in arms.items():
                found = rows.weights(self.settings[number], arm, chances, arm_known * answered)
                misses = target - expected[arm]
                modelled, correction = found.population @ expected[arm], found.inverse @ misses
                influence = found.population * (expected[arm] - modelled) + found.inverse * (misses - correction)
                values[number], parts[number] = modelled + correction, independent_parts(influence, rows.sampling)
                self.weights[number] = found.blended(self.weights.get(number), 1 / (len(self.values) + 1))
        self.values.append(values)
        self.parts.append(parts)

    def error(self, row: int, against: int | None) -> float:
        """The variance within a split, plus that between the splits."""
        if row not in self.parts[0]:
            return 0.0
        values = [each[row] - (0 if against is None else each[against]) for each in self.values]
        parts = [each[row] - (0 if against is None else each[against]) for each in self.parts]
        return math.sqrt(np.mean([each @ each for each in parts]) + np.var(values))


def by_models(data: FormulaData) -> FormulaValues:
    if (shape := data.shape) is None:
        raise UnsuitableDataError(f"the models are for an adjustment, and the formula is {data.formula.text}")
    try:
        from mcid.estimation.methods.learners import CrossFitter, few_threads
    except ModuleNotFoundError:
        raise InputError("adjusting for these covariates needs scikit-learn: pip install 'mcid[estimate]'") from None
    request, y = data.request, min(data.outcome)
    by_level = not request.mean or data.names[y] in request.event or data.has_two_values(y)
    discrete = data.held | data.outcome if by_level else data.held
    if words := data.continuous(discrete):
        raise InputError(f"{words}. Only --method linear lets more than covariates and a mean be continuous")
    data.find_levels(discrete)
    rows = _Observations(data, shape)
    splits, steps = _Splits(rows, data.settings()), count(1)
    with few_threads(len(rows.arms)):
        fitter = CrossFitter(
            rows.covariates,
            rows.arms,
            rows.sampling,
            request.seed,
            lambda: request.progress(f"fitting model {next(steps):,}"),
        )
        for _ in range(3 - bisect(FEWER_SPLITS, len(rows.arms))):
            fitter.split(rows.batches)
            splits.add(fitter)
    return _summary(rows, splits)


def _summary(rows: _Observations, splits: _Splits) -> FormulaValues:
    data, sampling, request = rows.data, rows.sampling, rows.data.request
    bounds = (-math.inf, math.inf) if request.mean else (0.0, 1.0)
    if rows.scores is not None:
        bounds = (rows.scores.min(), rows.scores.max())
    values = np.mean(splits.values, axis=0)
    for number, weights in splits.weights.items():
        seen = rows.target(splits.settings[number])[weights.members]
        if not np.ptp(seen):  # what never varied in an arm is not a model's to guess
            values[number] = seen[0]
    found = FormulaValues.by_setting(data, DOUBLY_ROBUST, splits.settings, np.clip(values, *bounds))
    found.is_risk = rows.scores is not None and set(rows.scores) == {0, 1}
    groups = {found.keys[number]._replace(outcome=()): weights for number, weights in splits.weights.items()}
    for key, weights in groups.items():
        roles = {role: dict(each) for role, each in key._asdict().items() if each}
        found.diagnostics.append(roles | overlap_measures(weights, rows.covariates, sampling))
    found.warnings += overlap_warnings(found.diagnostics, rows.table.title, data.names[min(data.outcome)], sampling)
    if sampling.kind == "exact":
        return found
    answered, outcome = rows.has_outcome, rows.target(splits.settings[0])
    covariates = [each.only(answered) for each in rows.covariates]
    found.warnings += codes_taken_as_numbers(rows.table, covariates, outcome[answered], sampling.only(answered))
    freedom = cluster_freedom(sampling, (rows.arms == arm for arm in range(rows.arms.max() + 1)))
    found.freedom = max(freedom, 1)
    found.warnings += few_clusters(rows.table.title, freedom)
    found.cautious_errors = lambda: np.array([splits.error(row, None) for row in range(len(values))])

    def interval(row: int, against: int | None) -> list[float]:
        half = quantile(request.confidence, found.freedom) * splits.error(row, against)
        return (
            around(found.values[row], half, bounds) if against is None else around(found.difference(row, against), half)
        )

    def effective_rows(row: int) -> float:
        parts = independent_parts(splits.weights[row].inverse, sampling)
        return float(1 / (parts @ parts))

    if request.bootstrap:
        found.uncertainty = Uncertainty(splits.error, interval)
        if not request.mean or (rows.scores is not None and len(set(rows.scores)) == 2):
            allow_for_rare_events(found, bounds, effective_rows)
    return found
