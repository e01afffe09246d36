"""Adjustment on continuous or many covariates: augmented inverse weighting, cross-fitted (Chernozhukov et al. 2018)."""

import math
from itertools import count
from statistics import NormalDist

import numpy as np

from mcid.estimation.data.formula_data import Figures, Sheet, Values
from mcid.graphs.errors import InputError, shown
from mcid.graphs.formulas.expressions import Probability, Total, sides
from mcid.graphs.identification import Vertices
from mcid.instances.columns import Array, level_order
from mcid.views.text import assigned

METHOD = "doubly robust"
FEWEST_ROWS = 10  # for each value of the treatment
FEW_LEVELS = 10  # a covariate with no more is taken as categories
MOST_FITS = 60  # values of the treatment times values of the outcome
# The weights correct the outcome's model only as far as the treatment's model is right, so an error of this share of
# their correction is allowed for too.
UNSEEN_BIAS = 0.6
LEAST_CHANCE = 0.02  # of a treatment, as a share of how common it is; the weights are capped there
# Overlap is poor if so many of the rows have less than this chance, or if the weights leave so few rows in effect.
POOR_CHANCE, POOR_SHARE, FEWEST_EFFECTIVE = 0.15, 0.03, 150


def covariates(sheet: Sheet) -> Vertices | None:
    """What the formula adjusts for, with what its experiment holds; None if it is no adjustment."""
    expression = sheet.formula.expression
    over, body = (expression.over, expression.body) if isinstance(expression, Total) else (frozenset[int](), expression)
    above, below = sides(body)
    leaves = [part for part in above if isinstance(part, Probability)]
    shape = [sheet.outcome, over] if over else [sheet.outcome]
    if below or len(leaves) < len(above) or [leaf.outcome for leaf in leaves] != shape or len(sheet.tables) > 1:
        return None
    treatment = sheet.formula.asked.treatment
    if over and not leaves[1].given.isdisjoint(treatment):
        return None
    (own,) = sheet.columns.values()
    return frozenset(own) - (sheet.held - _subgroups(sheet)) - sheet.outcome


def _subgroups(sheet: Sheet) -> Vertices:
    """The conditions within which the covariates are averaged. The others count as treatments."""
    return sheet.formula.asked.given & sheet.formula.leaves[-1].given


def can_borrow(sheet: Sheet, among: Vertices) -> bool:
    """With one covariate of few levels, nothing but its own stratum says anything about a stratum."""
    (table,) = sheet.tables.values()
    return len(among) > 1 or any(len(table.column(sheet.names[v]).cells) > FEW_LEVELS for v in among)


def _features(sheet: Sheet, among: Vertices) -> Array:
    (table,) = sheet.tables.values()
    columns = []
    for name in sorted(sheet.names[v] for v in among):
        if table.is_continuous(name):
            columns.append(table.numbers(name))
            continue
        levels = table.levels(name)
        orders = [level_order(levels.written[level]) for level in levels.names]
        if len(orders) > FEW_LEVELS and max(orders)[0] < math.inf:
            columns.append(table.numbers(name))
        else:
            columns += [levels.codes == code for code in sorted(range(len(orders)), key=orders.__getitem__)[1:]]
    return np.column_stack(columns or [np.zeros(len(table))]).astype(float)


class _Scores:
    """For each setting, its value and each row's part in the error of that."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        ((experiment, self.table),) = sheet.tables.items()
        self.settings = sheet.settings()
        self.codes = {v: sheet.codes(experiment, v) for v in self.settings[0]}
        self.weights, self.kind = sheet.weights(experiment)
        self.copies = np.maximum(self.weights, 1) if self.kind == "counts" else 1
        self.subgroups = _subgroups(sheet)
        self.acting = (sheet.held - self.subgroups) & sheet.formula.expression.free
        levels = [np.zeros(len(self.table), int), *map(self.codes.__getitem__, sorted(self.acting))]
        self.arms = np.unique(levels, axis=1, return_inverse=True)[1].ravel()
        self.values = np.full(len(self.settings), np.nan)
        self.influences: dict[int, Array] = {}
        self.doubts: dict[int, str] = {}  # by arm

    def rows_of(self, setting: dict[int, int], role: Vertices) -> Array:
        rows: Array = np.all([self.weights > 0, *(self.codes[v] == setting[v] for v in role & setting.keys())], axis=0)
        return rows

    def arm_of(self, setting: dict[int, int]) -> int | None:
        """None for one with too few rows, in an estimate that is only compared."""
        rows = self.rows_of(setting, self.acting)
        if rows.sum() >= FEWEST_ROWS and self.rows_of(setting, self.acting | self.subgroups).any():
            return int(self.arms[rows.argmax()])
        if self.sheet.request.beside is not None:
            return None
        where, size = assigned(dict(self.sheet.named(setting, self.sheet.held))), self.rows_of(setting, self.sheet.held)
        raise InputError(
            f"{self.table.title}: {'only ' + str(size.sum()) + ' rows' if size.any() else 'no data'} in the stratum "
            f"{where}, and a model needs {FEWEST_ROWS} rows. Add data, merge levels, or choose values with --do"
        )

    def add(self, number: int, arm: int, target: Array, expected: Array, chance: Array) -> None:
        setting, weights = self.settings[number], self.weights
        share = weights @ (self.arms == arm) / weights.sum()
        within = weights * self.rows_of(setting, self.subgroups)
        within = within / within.sum()
        inverse = (self.arms == arm) / np.maximum(chance, LEAST_CHANCE * share)
        inverse /= within @ inverse
        score = expected + inverse * (target - expected)
        self.values[number] = within @ score
        sampling = within * (score - self.values[number]) / np.sqrt(self.copies)
        self.influences[number] = np.append(sampling, UNSEEN_BIAS * (within @ (score - expected)))
        where = assigned(dict(self.sheet.named(setting, self.sheet.held)))
        if (rare := within @ (chance < POOR_CHANCE * share)) > POOR_SHARE:
            self.doubts[arm] = f"poor overlap, as {rare:.0%} of the rows had almost no chance of {where}"
        elif (
            effective := 1 / ((within * inverse) ** 2 / self.copies).sum()
        ) < FEWEST_EFFECTIVE and self.kind != "exact":
            self.doubts.setdefault(arm, f"thin data, as the rows with {where} count for {effective:.0f} once weighted")


def by_models(sheet: Sheet, among: Vertices) -> Figures:
    try:
        from mcid.estimation.methods.learners import CrossFitter, few_threads
    except ModuleNotFoundError:
        raise InputError("adjusting for these covariates needs scikit-learn: pip install 'mcid[estimate]'") from None
    request, outcome = sheet.request, sheet.outcome
    discrete = sheet.held if request.mean else sheet.held | outcome
    if words := sheet.continuous(discrete):
        raise InputError(f"{words}. Only covariates, and an outcome's mean, can be continuous: group it into levels")
    sheet.find_levels(discrete)
    scores = _Scores(sheet)
    table, settings, name = scores.table, scores.settings, sheet.names[min(outcome)]
    wanted: dict[Values, dict[int, int]] = {}  # by value of the outcome: the arm of each setting
    for number, setting in enumerate(settings):
        if (arm := scores.arm_of(setting)) is not None:
            wanted.setdefault(sheet.named(setting, outcome), {})[number] = arm
    if (fits := sum(len(set(arms.values())) for arms in wanted.values())) > MOST_FITS:
        raise InputError(f"it would take {fits:,} models, and the limit is {MOST_FITS}; give --do or --mean")
    steps = count(1)
    fitter = CrossFitter(
        _features(sheet, among),
        scores.arms,
        scores.weights,
        request.seed,
        lambda: request.progress(f"fitting model {next(steps):,}"),
    )
    with few_threads(len(table)):
        chances = fitter.chances(request.models[1])
        for arms in wanted.values():
            target = table.numbers(name) if request.mean else scores.rows_of(settings[min(arms)], outcome).astype(float)
            expected = fitter.outcomes(target, sorted(set(arms.values())), request.models[0])
            for number, arm in arms.items():
                scores.add(number, arm, target, expected[arm], chances[:, arm])
    return _figures(scores)


def _figures(scores: _Scores) -> Figures:
    sheet, values, influences = scores.sheet, scores.values, scores.influences
    request = sheet.request
    lowest, highest = (-math.inf, math.inf) if request.mean else (0, 1)

    def interval(row: int, against: int | None) -> list[float]:
        centre, influence = values[row], influences[row]
        if against is not None:
            centre, influence = centre - values[against], influence - influences[against]
        half = NormalDist().inv_cdf((1 + request.confidence) / 2) * np.linalg.norm(influence)
        return list(map(float, np.clip([centre - half, centre + half], lowest, highest)))

    figures = sheet.figures(METHOD, scores.settings, np.clip(values, lowest, highest))
    if scores.doubts:
        figures.warnings.append(
            f"{scores.table.title}: {'; '.join(list(scores.doubts.values())[:3])}. The estimate then leans on the "
            f"model of {shown(sheet.names[min(sheet.outcome)])}, and may be further off than its interval says"
        )
    if scores.kind != "exact":
        figures.errors = lambda: np.array([np.linalg.norm(influences.get(row, 0)) for row in range(len(values))])
        figures.interval = interval if request.bootstrap else None
    return figures
