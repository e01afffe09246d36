"""Adjustment on continuous or many covariates: augmented inverse weighting, cross-fitted (Chernozhukov et al. 2018)."""

import functools
import math
from bisect import bisect
from itertools import count, starmap
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcid.data.columns import FEW_LEVELS
from mcid.data.kinds import Coded
from mcid.estimation.checks.codes import codes_taken_as_numbers
from mcid.estimation.checks.level_slopes import confounds_by_level
from mcid.estimation.checks.overlap import ArmWeights, overlap_measures, overlap_warnings, unmatched_levels
from mcid.estimation.checks.roughness import Side, is_too_rough
from mcid.estimation.facts import Method
from mcid.estimation.formula_data import FormulaData, Setting, UnsuitableDataError
from mcid.estimation.methods.intervals import Spread, around, by_unit
from mcid.estimation.methods.observations import FEWEST_ROWS, Observations
from mcid.estimation.methods.risks import allow_for_rare_events
from mcid.estimation.methods.sandwich import Regression, combined, mean_of
from mcid.estimation.methods.values import FormulaValues, Uncertainty
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, assigned, flag, shown
from mcid.graphs.formulas.shapes import AdjustmentShape

if TYPE_CHECKING:
    from mcid.estimation.methods.learners import CrossFitter
    from mcid.estimation.methods.neighbours import Neighbours

DOUBLY_ROBUST = Method(
    "doubly robust", "doubly robust, with cross-fitted models of the outcome and the treatment", takes_models=True
)
MOST_FITS = 60  # values of the treatment times values of the outcome
FEWER_SPLITS = (2000, 20_000)  # rows, from which there are two splits and one: the split then matters less
ROUNDING = 1e-6

Wanted = dict[object, dict[int, int]]  # by value of the outcome: the arm of each setting


def can_borrow(data: FormulaData, shape: AdjustmentShape) -> bool:
    """With one covariate of few levels, nothing but its own stratum says anything about a stratum."""
    table, own = data.tables[shape.experiment], data.columns[shape.experiment]
    among = [data.names[v] for v in own if v in shape.covariates | shape.subgroups and v not in data.received]
    return len(among) > 1 or any(table.is_quantity(name) or len(table.some_levels(name)) > FEW_LEVELS for name in among)


def _wanted(rows: Observations, settings: list[Setting]) -> Wanted:
    wanted: Wanted = {}
    for number, setting in enumerate(settings):
        if (arm := rows.arm_of(setting)) is not None:
            wanted.setdefault(rows.data.named(setting, rows.data.outcome), {})[number] = arm
    if (fits := sum(len(set(arms.values())) for arms in wanted.values())) > MOST_FITS:
        raise InputError(f"it would take {fits:,} models, and the limit is {MOST_FITS}; give --do or --mean")
    return wanted


class _Value(NamedTuple):
    """One setting in one split: what a model expects of the population, plus a weighted sum of its misses."""

    value: float
    regression: Regression  # of the misses; all arms of a subgroup share both
    misses: Array
    loadings: Array
    handed_on: Array  # the part of the loadings that is due to the neighbours
    population: Array
    fitted: Array  # each row's expected outcome


class _Splits:
    """The value of each setting, in each split into folds."""

    def __init__(self, rows: Observations, settings: list[Setting], wanted: Wanted, fitter: "CrossFitter") -> None:
        self.rows, self.settings, self.wanted, self.fitter = rows, settings, wanted, fitter
        self.found: list[dict[int, _Value]] = []
        self.weights: dict[int, ArmWeights] = {}  # averaged over the splits
        self._neighbours: dict[object, Neighbours] = {}
        self.spread = functools.cache(self._find_spread)

    def add(self) -> None:
        rows, fitter, request = self.rows, self.fitter, self.rows.data.request
        fitter.split(rows.batches)
        assigned_rows = rows.arms >= 0
        chances = fitter.chances_of_arms(request.treatment_model)
        arm_known = fitter.chances("arm known", assigned_rows.astype(int), np.ones(len(rows.arms), bool))[:, -1]
        answered = fitter.chances("outcome known", rows.has_outcome.astype(int), assigned_rows, by_arm=True)[:, -1]
        self.found.append({})
        for outcome, arms in self.wanted.items():
            target = rows.target(self.settings[min(arms)])
            known = assigned_rows & rows.has_outcome
            expected = fitter.outcomes(outcome, target, known, sorted(set(arms.values())), request.outcome_model)
            subgroups: dict[object, dict[int, ArmWeights]] = {}
            for number, arm in arms.items():
                weights = rows.weights(self.settings[number], arm, chances, arm_known * answered)
                subgroups.setdefault(rows.data.named(self.settings[number], rows.subgroups), {})[number] = weights
                self.weights[number] = weights.blended(self.weights.get(number), 1 / len(self.found))
            for own in subgroups.values():
                self._add_subgroup(own, arms, target, expected, fitter.doubt(outcome))

    def _add_subgroup(
        self,
        weights: dict[int, ArmWeights],
        arms: dict[int, int],
        target: Array,
        expected: dict[int, Array],
        doubt: float,
    ) -> None:
        """The weights then balance exactly the levels of the largest category, and a bent model's predictions."""
        sampling, many = self.rows.sampling, self.fitter.features.many
        members = {arms[number]: each.members for number, each in weights.items()}
        bent = [arm for arm, rows in members.items() if doubt and sampling.copies @ rows >= FEWEST_ROWS]
        if many:  # an arm that was not asked for still shows what its levels are like
            members = self.rows.members_of_each_arm(self.settings[min(weights)])
            expected = dict.fromkeys(members, expected[arms[min(weights)]]) | expected
        terms = [(arm, np.ones(len(target))) for arm in members]
        terms += [(arm, expected[arm] - expected[arm].mean()) for arm in bent]
        sampling = sampling._replace(weights=sampling.weights * np.any(list(members.values()), axis=0))
        cells = many[0].values if many else np.zeros(len(target), int)
        regression = Regression(np.column_stack([term * members[arm] for arm, term in terms]), sampling, cells)
        misses = np.sum([(target - expected[arm]) * rows for arm, rows in members.items()], axis=0)
        is_seen = np.bincount(cells, sampling.weights)[cells] > 0
        for number, own in weights.items():
            arm, population = arms[number], own.population
            columns = np.column_stack([term * (arm == other) for other, term in terms])
            # The rows of a level in which no outcome is known are taken to be like the others.
            reached = population * is_seen / (population @ is_seen) if population @ is_seen else own.inverse
            loadings = first_order = regression.balanced(own.inverse, reached, columns)
            if many and abs(loadings @ own.members - 1) > ROUNDING:
                where = assigned(dict(self.rows.data.named(self.settings[number], self.rows.data.held)))
                raise InputError(
                    f"{self.rows.table.title}: no level of {shown(many[0].name)} has both {where} and another "
                    f"treatment, so the two cannot be told apart. If whole levels were assigned, it is no confounder: "
                    f"take it out of the diagram, and give {flag('--cluster', [many[0].name])}"
                )
            if doubt:
                handed_on = doubt * self._neighbours_in(number, own.members).handed_on(population - first_order)
                loadings = regression.balanced(first_order + handed_on, reached, columns)
            left = regression.predicted(misses, columns)
            self.found[-1][number] = _Value(
                value=population @ expected[arm] + loadings @ misses,
                regression=regression,
                misses=misses,
                loadings=loadings,
                handed_on=loadings - first_order,
                population=population,
                fitted=expected[arm] + np.where(is_seen, left, reached @ left),
            )

    def _neighbours_in(self, number: int, members: Array) -> "Neighbours":
        from mcid.estimation.methods.neighbours import Neighbours

        key = self.rows.data.named(self.settings[number], self.rows.acting | self.rows.subgroups)
        if key not in self._neighbours:
            self._neighbours[key] = Neighbours(self.fitter.features.positions, self.rows.sampling.weights * members)
        return self._neighbours[key]

    def differences(self, row: int, against: int | None) -> list[_Value]:
        """For each split."""
        if against is None:
            return [split[row] for split in self.found]
        changing = ("value", "loadings", "handed_on", "fitted")
        pairs = ((split[row], split[against]) for split in self.found)
        return [a._replace(**{name: getattr(a, name) - getattr(b, name) for name in changing}) for a, b in pairs]

    def is_too_rough(self, row: int, against: int | None) -> bool:
        if not self.fitter.is_bent[self.rows.data.named(self.settings[row], self.rows.data.outcome)]:
            return False
        sides = [
            Side(own := self.weights[k], self.found[0][k].fitted, self._neighbours_in(k, own.members).distance)
            for k in (row, against)
            if k is not None
        ]
        return is_too_rough(sides, self.spread(row, against).error, self.fitter.features.plain, self.rows.sampling)

    def confounder_by_level(self, category: Coded, row: int) -> str | None:
        weights, value, rows = self.weights[row], self.found[0][row], self.rows
        used = value.regression.sampling
        share = used.weights @ weights.members / used.weights.sum()
        of_treatment, of_outcome = weights.members - share * weights.chance, value.regression.residuals(value.misses)
        return confounds_by_level(category, rows.covariates, of_treatment, of_outcome, used)

    def _find_spread(self, row: int, against: int | None) -> Spread:
        """The variance within a split, plus that between the splits, plus the square of the bias that may be left.

        Neighbours are not exactly alike, so they take only part of the bias away, and as much again may be left. What
        they took is known only roughly, and its square is expected to be the square of its estimate plus its variance.
        """
        found, spreads = self.differences(row, against), []
        between = mean_of(found[0].population, self.rows.sampling)
        for each in found:
            loadings = each.regression.without_lone_cells(each.loadings) if self.fitter.features.many else each.loadings
            spreads.append(
                combined([[each.regression.contrast(loadings).share(each.misses), between.share(each.fitted)]])
            )
        errors, freedoms, borrowed = np.array(spreads).T
        taken = np.mean([each.handed_on @ each.misses for each in found])
        noise = [by_unit(each.handed_on * each.regression.residuals(each.misses), self.rows.sampling) for each in found]
        bias_squared = taken**2 + np.mean([parts @ parts for parts in noise])
        variance = np.mean(errors**2) + np.var([each.value for each in found]) + bias_squared
        return Spread(math.sqrt(variance), float(freedoms.mean()), float(borrowed.mean()))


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
    rows = Observations(data, shape)
    settings, steps = data.settings(), count(1)
    wanted = _wanted(rows, settings)
    with few_threads(len(rows.arms)):
        fitter = CrossFitter(
            rows.covariates,
            rows.arms,
            rows.sampling,
            request.seed,
            lambda: request.progress(f"fitting model {next(steps):,}"),
        )
        fitter.hold_together(rows.twins())
        splits = _Splits(rows, settings, wanted, fitter)
        for _ in range(3 - bisect(FEWER_SPLITS, len(rows.arms))):
            splits.add()
    return _summary(rows, splits)


def _summary(rows: Observations, splits: _Splits) -> FormulaValues:
    data, sampling, request = rows.data, rows.sampling, rows.data.request
    bounds = (-math.inf, math.inf) if request.mean else (0.0, 1.0)
    if rows.scores is not None:
        bounds = (rows.scores.min(), rows.scores.max())
    values = np.full(len(splits.settings), np.nan)
    for number, weights in splits.weights.items():
        values[number] = np.mean([split[number].value for split in splits.found])
        seen = rows.target(splits.settings[number])[weights.members]
        if not np.ptp(seen):  # what never varied in an arm is not a model's to guess
            values[number] = seen[0]
    found = FormulaValues.by_setting(data, DOUBLY_ROBUST, splits.settings, np.clip(values, *bounds))
    found.is_risk = rows.scores is not None and set(rows.scores) == {0, 1}
    found.origin = float(rows.target(splits.settings[0])[rows.has_outcome].min()) if request.mean else 0.0
    _add_overlap(found, rows, splits)
    if sampling.kind == "exact":
        return found
    if request.beside is None:
        _add_doubts_about_the_models(found, rows, splits)
    found.cautious_spread = lambda row: splits.spread(row, None)

    def interval(row: int, against: int | None) -> list[float]:
        half = splits.spread(row, against).half_width(request.confidence)
        return (
            around(found.values[row], half, bounds) if against is None else around(found.difference(row, against), half)
        )

    def effective_rows(row: int) -> float:
        parts = by_unit(splits.weights[row].inverse, sampling)
        return float(1 / (parts @ parts))

    if request.bootstrap:
        found.uncertainty = Uncertainty(splits.spread, interval)
        if not request.mean or (rows.scores is not None and len(set(rows.scores)) == 2):
            allow_for_rare_events(found, bounds, effective_rows)
    return found


def _add_overlap(found: FormulaValues, rows: Observations, splits: _Splits) -> None:
    many, outcome = splits.fitter.features.many, rows.data.names[min(rows.data.outcome)]
    groups = {found.keys[number]._replace(outcome=()): weights for number, weights in splits.weights.items()}
    for key, weights in groups.items():
        roles = {role: dict(each) for role, each in key._asdict().items() if each}
        found.diagnostics.append(roles | overlap_measures(weights, rows.covariates, many, rows.sampling))
    unmatched = [unmatched_levels(weights, many) for weights in groups.values()]
    found.warnings += overlap_warnings(found.diagnostics, unmatched, rows.table.title, outcome, rows.sampling)


def _add_doubts_about_the_models(found: FormulaValues, rows: Observations, splits: _Splits) -> None:
    answered, outcome = rows.has_outcome, rows.target(splits.settings[0])
    covariates = [each.only(answered) for each in rows.covariates]
    found.warnings += codes_taken_as_numbers(rows.table, covariates, outcome[answered], rows.sampling.only(answered))
    for category in splits.fitter.features.many[:1]:
        if name := next(
            filter(None, (splits.confounder_by_level(category, row) for row, _ in found.comparisons())), None
        ):
            found.warnings.append(
                f"{rows.table.title}: {shown(name)} confounds differently in each level of {shown(category.name)}, "
                "and the models cannot follow that in so many levels, so the estimate may be biased. "
                f"{flag('--given', [category.name])} --method linear gives each level a slope of its own"
            )
    if any(starmap(splits.is_too_rough, found.comparisons())):
        found.warnings.append(
            f"{rows.table.title}: rough confounding. The covariates act on both the treatment and the outcome through "
            "curves that these rows are too few to pin down, and the estimate may be further off than its interval "
            "says. More rows, or fewer and better covariates, would help"
        )
