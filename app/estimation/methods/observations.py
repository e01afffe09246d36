"""The rows of an adjustment by models: their arms, their outcomes and their inverse weights."""

import numpy as np

from mcid.data.kinds import coded, note_numbers
from mcid.data.structure import Sampling
from mcid.estimation.checks.overlap import LEAST_CHANCE, ArmWeights
from mcid.estimation.formula_data import FormulaData, Setting
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, assigned
from mcid.graphs.formulas.shapes import AdjustmentShape
from mcid.graphs.identification import Vertices

MOST_TIES = 4  # rows for each value of the outcome
FEWEST_ROWS = 10  # for each value of the treatment
MOST_UNFOLDED = 100_000  # rows that a table of counts is unfolded to
FEWEST_PIECES = 10  # a multiple of the folds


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


class Observations:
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

    def twins(self) -> Array:
        """A number for each row, shared by its copies. Where outcomes often tie, equal rows are no copies."""
        if len(np.unique(self.numbers)) * MOST_TIES < len(self.numbers):
            return np.arange(len(self.numbers))
        columns = np.array([self.numbers, *(each.values for each in self.covariates), *self.codes.values()])
        is_new = (columns[:, 1:] != columns[:, :-1]).any(0)  # equal rows are next to each other
        return np.cumsum([False, *is_new])

    def rows_of(self, setting: Setting, role: Vertices) -> Array:
        matches = [self.codes[v] == setting[v] for v in role & setting.keys()]
        return np.asarray(np.all([np.ones(len(self.arms), bool), *matches], axis=0))

    def members_of_each_arm(self, setting: Setting) -> dict[int, Array]:
        """Those with an outcome, in this setting's subgroup."""
        inside = self.rows_of(setting, self.subgroups) & self.has_outcome & (self.arms >= 0)
        return {int(arm): inside & (self.arms == arm) for arm in np.unique(self.arms[inside])}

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
            + "".join(f". Also, {words}" for words in self.table.warnings)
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
