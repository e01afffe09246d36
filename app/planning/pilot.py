"""What a table from before the study tells: spreads, shares, coefficients and the likeness within clusters."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mcid.data.datasets import Dataset
from mcid.data.kinds import in_order, is_row_id, renumbered
from mcid.data.structure import NAMES_OF_COUNTS, cluster_labels
from mcid.graphs.adjustment import AdjustmentQuery
from mcid.graphs.admg import ADMG, reach
from mcid.graphs.arrays import Array
from mcid.graphs.errors import InputError, counted, flag, joined, listed, located, shown
from mcid.graphs.identification import Effect
from mcid.graphs.projection import project
from mcid.models.edges import CAUSE, CONFOUNDER, Arrow
from mcid.models.problem import Problem
from mcid.planning.facts import CLUSTER_COLUMN
from mcid.planning.goals import MOST_CV, Conduct, Goal
from mcid.planning.pilot_levels import Meant
from mcid.planning.scales import PILOT, Scale, stated_scales, with_stated
from mcid.planning.unstated import Fitted

CONFIDENCE = 0.8  # of the one-sided limit that stands in for each variance
FEWEST_ROWS, MOST_ROWS = 6, 50_000
FEWEST_CLUSTERS = 4
MOST_MISSING = 0.3  # of a covariate's values; past that, it would cost the others too many rows
SPARE_FREEDOM = 10  # that the covariates must leave, to be judged at all


class Regression(NamedTuple):
    slopes: Array  # without the constant
    rest: Array
    hats: Array  # each row's leverage
    freedom: int


def regression(target: Array, columns: Sequence[Array]) -> Regression:
    design = np.column_stack([np.ones(len(target)), *columns])
    basis, strengths, directions = np.linalg.svd(design, full_matrices=False)
    kept = strengths > 1e-9 * strengths[0]
    basis, fitted = basis[:, kept], basis[:, kept].T @ target
    slopes = directions[kept].T @ (fitted / strengths[kept])
    return Regression(slopes[1:], target - basis @ fitted, (basis**2).sum(1), max(len(target) - int(kept.sum()), 1))


def upper_limit(freedom: float) -> float:
    """How many times its estimate a variance may well be."""
    from scipy.special import chdtri

    return float(freedom / chdtri(freedom, CONFIDENCE))


def standardised(values: Array) -> Array:
    return np.asarray((values - values.mean(0)) / np.where(np.ptp(values, axis=0), values.std(0, ddof=1), 1))


class Pilot:
    """`columns` has the rows that are complete: a number, 0 and 1, or an indicator for each level but the first."""

    def __init__(
        self, table: Dataset, problem: Problem, experiment: Sequence[str], cluster: Sequence[str], meant: Meant
    ) -> None:
        self.table, self.problem, self.experiment, self._cluster = table, problem, frozenset(experiment), cluster
        graph, self.notes, self.warnings = problem.graph, list[str](), list[str]()
        self.outcomes, self._treatments = graph.named(problem.measured), graph.named(problem.treated)
        self.columns: dict[str, Array] = {}
        self._meant, self._values = meant, dict[str, tuple[str, ...]]()  # for no and for yes
        self._guessed: list[str] = []  # the variables whose yes is only the later of their two values
        self._risk_rows: dict[str, int] = {}  # behind each share
        self._unusable: dict[str, str] = {}
        for name in filter(table.has, graph.names):
            if fault := self._read(name):
                self._unusable[name] = fault
        self._keep_complete_rows()
        self._seen = project(graph, graph.vertices(graph.index.keys() - self.columns.keys() - self.experiment))
        self.scales = {name: self._scale(name) for name, values in self.columns.items() if values.ndim == 1}
        self._all_scales = with_stated(self.scales, stated_scales(problem))
        self._describe()

    def _read(self, name: str) -> str | None:
        """Or say why the column cannot be used."""
        table = self.table
        is_asked = name in self.outcomes or name in self._treatments
        if len(levels := table.some_levels(name)) < 2:
            return "does not vary"
        if not is_asked and name not in self.experiment and (lacking := self._share_lacking(name)) > MOST_MISSING:
            return f"is missing in {lacking:.0%} of the rows"
        if len(levels) > 2 and name in self.problem.stated.binary:
            raise InputError(f"{table.title}: {shown(name)} is to be yes or no, and has the values {listed(levels, 4)}")
        if len(levels) > 2 and not table.is_category(name):
            self.columns[name] = table.numbers(name)
            return None
        if len(levels) > 2 and is_asked:
            raise InputError(
                f"{table.title}: {shown(name)} has {len(levels)} categories; only two, or a number, are sized"
            )
        if is_row_id(table, name, len(table)):
            return "looks like an ID"
        order = in_order(table.levels(name))
        if len(order) == 2:
            with located(table.title):
                known = self._meant.no_and_yes(name, order, table.levels(name).written)
            self._guessed += [name] if is_asked and not known else []
            self._values[name] = tuple(order := known or order)
        codes = renumbered(table.levels(name), order)
        marks = np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(1, len(order)))
        self.columns[name] = marks[:, 0] if len(order) == 2 else marks
        return None

    def _share_lacking(self, name: str) -> float:
        """Of the rows that would otherwise serve."""
        table, serving = self.table, np.ones(len(self.table), bool)
        for asked in filter(table.has, [*self.outcomes, *self._treatments]):
            serving &= ~table.missing(asked)
        return float(table.missing(name)[serving].mean()) if serving.any() else 0.0

    def _keep_complete_rows(self) -> None:
        title, asked = self.table.title, [name for name in (*self.outcomes, *self._treatments) if name in self.columns]
        if not self.columns:
            raise InputError(f"{title}: none of its columns is a variable of the diagram that varies")

        def complete() -> Array:
            return np.flatnonzero(~np.isnan(np.column_stack(list(self.columns.values()))).any(1))

        if asked and len(complete()) < np.column_stack(list(self.columns.values())).shape[1] + SPARE_FREEDOM:
            self._unusable |= dict.fromkeys(self.columns.keys() - asked, "would need more rows")
            self.columns = {name: self.columns[name] for name in asked}
        if len(rows := complete()) < FEWEST_ROWS:
            raise InputError(f"{title}: {counted(len(rows), 'complete row')}, and a pilot needs {FEWEST_ROWS}")
        self.complete_rows = len(rows)
        self._rows = (
            rows if len(rows) <= MOST_ROWS else np.sort(np.random.default_rng(0).choice(rows, MOST_ROWS, False))
        )
        for name, values in list(self.columns.items()):
            self.columns[name] = values[self._rows]
            if not np.ptp(self.columns[name], axis=0).any():
                self._unusable[name] = "does not vary in the complete rows"
                del self.columns[name]

    def _scale(self, name: str) -> Scale:
        graph, values = self.problem.graph, self.columns[name]
        treatments = next((graph.named(e.treatment) for e in self.problem.asked if graph.index[name] in e.outcome), [])
        if name not in self._values:
            untreated, slopes = self.without_effect(name, treatments)
            if slopes and name not in self.problem.spreads:
                self.notes.append(f"the spread of {shown(name)} is the pilot's once the effect in it is taken out")
            return Scale(float(untreated.std(ddof=1 + slopes)), PILOT)
        controls = values
        if treatments and self._values.keys() & self.columns.keys() >= set(treatments):
            controls = values[np.all([self.columns[x] == 0 for x in treatments], axis=0)]
        self._risk_rows[name] = len(controls)
        if not 0 < controls.sum() < len(controls) and self.problem.stated.binary.keys().isdisjoint([name]):
            self.warnings.append(
                f"the pilot's {len(controls):,} untreated rows are all alike in {shown(name)}, so half an event stands "
                f"in for its risk. Give that, as in {flag('--binary', [name], '0.05')}"
            )
        events = float(np.clip(controls.sum(), 0.5, max(len(controls), 1) - 0.5))
        return Scale.yes_or_no(events / max(len(controls), 1), PILOT)._replace(values=self._values[name])

    def confounders(self, name: str, causes: Sequence[str]) -> list[str] | None:
        """The columns to adjust for, if the diagram lets an adjustment here give the slopes of these causes."""
        seen = self._seen
        if not causes or not self.columns.keys() >= {name, *causes}:
            return None
        query = AdjustmentQuery(seen, Effect(seen.vertices(causes), seen.vertices([name]), frozenset()))
        if (covariates := query.minimal_set(seen.vertices(self.experiment))) is None:
            return None
        return sorted({*seen.named(covariates), *self.experiment} & self.columns.keys() - set(causes))

    def _slopes(self, name: str, causes: Sequence[str], columns: dict[str, Array]) -> Array | None:
        if (others := self.confounders(name, causes)) is None:
            return None
        return regression(columns[name], [columns[each] for each in (*causes, *others)]).slopes[: len(causes)]

    def without_effect(self, outcome: str, treatments: Sequence[str]) -> tuple[Array, int]:
        """The outcome less what the treatments did to it, where that can be told; and the slopes that this took."""
        slopes = self._slopes(outcome, treatments, self.columns)
        if slopes is None:
            return self.columns[outcome], 0
        return self.columns[outcome] - np.column_stack([self.columns[x] for x in treatments]) @ slopes, len(slopes)

    def as_one_column(self, name: str, target: Array) -> Array:
        """Standardised. A category is scored by the mean of the target at each level."""
        values = self.columns[name]
        return standardised(values if values.ndim == 1 else target - regression(target, [values]).rest)

    def gave_the_spread(self, name: str) -> bool:
        return name in self.scales and self._all_scales[name].source == PILOT

    def guard(self, outcome: str) -> float:
        """What a variance is multiplied by, since this outcome's spread or risk is only an estimate."""
        if not self.gave_the_spread(outcome):
            return 1
        if (risk := self.scales[outcome].share) is None:
            return upper_limit(len(self._rows) - 1)
        step = NormalDist().inv_cdf(CONFIDENCE) * math.sqrt(risk * (1 - risk) / max(self._risk_rows[outcome], 1))
        nearer = float(np.clip(0.5, risk - step, risk + step))
        return nearer * (1 - nearer) / (risk * (1 - risk))

    def fitted(self, graph: ADMG) -> Fitted:
        """The coefficients into each variable whose causes it has; of an outcome, whatever it has."""
        target = next((self.columns[y] for y in self.outcomes if y in self.columns), np.arange(len(self._rows)))
        columns = {name: self.as_one_column(name, target) for name in self.columns}
        affected = graph.named(reach(graph.vertices(self._treatments), graph.children))
        coefficients, explained, errors = dict[Arrow, float](), dict[str, float](), dict[str, Array]()
        for name in sorted(columns.keys() - self.experiment):
            v, is_outcome = graph.index[name], name in self.outcomes
            causes, values = graph.named(graph.parents[v]), columns[name]
            has_all = columns.keys() >= {*causes, *graph.named(graph.siblings[v])}
            slopes = self._slopes(name, causes, columns) if has_all or is_outcome else None
            if slopes is None and is_outcome:  # they may be confounded, but they predict it all the same
                causes = [cause for cause in causes if cause in columns and cause not in affected]
                slopes = regression(values, [columns[cause] for cause in causes]).slopes
            elif slopes is None and causes:
                continue
            found = dict(zip(causes, [] if slopes is None else slopes, strict=True))
            error = values - sum(columns[cause] * slope for cause, slope in found.items())
            # A pilot is too small to tell the effect itself.
            direct = {cause: found.pop(cause) for cause in self._treatments if is_outcome and cause in found}
            spread = (values - sum(columns[cause] * slope for cause, slope in direct.items())).std(ddof=1)
            coefficients |= {Arrow(cause, CAUSE, name): float(slope / spread) for cause, slope in found.items()}
            coefficients |= {Arrow(cause, CAUSE, name): 0.0 for cause in direct}
            errors[name] = error / spread
            if found:
                explained[name] = max(1 - float(errors[name] @ errors[name]) / (len(error) - 1 - len(causes)), 0)
        for first, second in graph.bidirected_edges():
            if first in errors and second in errors and not self._is_bow(graph, first, second):
                coefficients[Arrow.of(first, CONFOUNDER, second)] = float(np.mean(errors[first] * errors[second]))
                explained = {name: share for name, share in explained.items() if name not in (first, second)}
        return Fitted(coefficients, explained)

    def _is_bow(self, graph: ADMG, first: str, second: str) -> bool:
        """A hidden confounder cannot be told from a cause between the same two."""
        u, v = graph.index[first], graph.index[second]
        return u in graph.parents[v] or v in graph.parents[u]

    def least_noise(self, outcome: str) -> float:
        """With every column in the regression."""
        if outcome not in self.columns:
            return 1
        others = [values for name, values in self.columns.items() if name != outcome]
        return float(regression(standardised(self.columns[outcome]), others).rest.var())

    def _require_known_values(self, conduct: Conduct) -> None:
        """Which value is yes decides the size of a trial of risks, or of unequal arms."""
        has_risk = any(self._all_scales.get(name, Scale()).share for name in self.outcomes)
        for name in self._guessed:
            if has_risk or conduct.yes_share != 0.5:
                option, role = ("--event", "the event") if name in self.outcomes else ("--reference", "no treatment")
                raise InputError(
                    f"{self.table.title}: {shown(name)} has the values {joined(self._values[name])}, and the size "
                    "depends on "
                    f"which is {role}. Say so, as in {flag(option, [name], self._values[name][0])}"
                )

    def completed(self, conduct: Conduct, goal: Goal) -> Conduct:
        """With what is not stated of the clusters: their ICC, how unequal they are, and a size that is not chosen."""
        self._require_known_values(conduct)
        if not (self._cluster or (conduct.has_clusters and self.table.has(CLUSTER_COLUMN))):
            return conduct
        codes = cluster_labels(self.table, self._cluster or [CLUSTER_COLUMN])[1][self._rows]
        clusters, known = np.unique(codes[codes >= 0], return_inverse=True)[1], codes >= 0
        sizes = np.bincount(clusters)
        if not conduct.has_clusters:
            conduct = replace(conduct, cluster_size=max(round(sizes.mean()), 1))
            self.notes.append(
                f"clusters are taken to have {conduct.cluster_size} people on average, as in the pilot; --cluster-size "
                "says otherwise"
            )
        if conduct.cluster_cv is None and (unequal := round(float(sizes.std() / sizes.mean()), 2)):
            conduct = replace(conduct, cluster_cv=min(unequal, MOST_CV))
            self.notes.append("clusters are taken to be as unequal as the pilot's; --cluster-cv says otherwise")
        outcomes = [name for name in self.outcomes if name in self.columns]
        if conduct.icc is not None or not outcomes:
            return conduct
        if len(sizes) < FEWEST_CLUSTERS or sizes.sum() < len(sizes) + FEWEST_ROWS:
            raise InputError(
                f"{self.table.title}: an ICC needs {FEWEST_CLUSTERS} clusters of several people. Give --icc"
            )
        found = [self.without_effect(name, self._treatments) for name in outcomes]
        if goal.instruments and (detect := goal.detect_for(outcomes[0])) and self._treatments[0] in self.columns:
            found.append(self._with_effect(outcomes[0], self._treatments[0], detect))
        estimate, limit = max(_icc(values[known], clusters, slopes) for values, slopes in found)
        self.notes.append(
            f"the pilot's {len(sizes):,} clusters have an ICC of {estimate:.3g}. It is taken at its upper "
            f"{CONFIDENCE:.0%} limit, {limit:.3g}"
        )
        return replace(conduct, icc=limit)

    def _with_effect(self, outcome: str, treatment: str, effect: float) -> tuple[Array, int]:
        """Within the arms of an offer. Clusters that differ in take-up then differ in the outcome too."""
        arms = [self.columns[name] for name in sorted(self.experiment & self.columns.keys() - {treatment})]
        of_outcome, of_treatment = (regression(self.columns[name], arms) for name in (outcome, treatment))
        held = of_outcome.slopes[0] / of_treatment.slopes[0] if arms and of_treatment.slopes[0] else 0
        return of_outcome.rest + (effect - held) * of_treatment.rest, len(arms)

    def _describe(self) -> None:
        title, graph, rows = self.table.title, self.problem.graph, self.complete_rows
        where = f"the experiment on {joined(sorted(self.experiment))}" if self.experiment else "observation"
        left_out = f", and {len(self.table) - rows:,} that lack a value are left out" if rows < len(self.table) else ""
        self.notes.append(
            f"the pilot is taken as {where}. It has {counted(rows, 'row')} of {listed(self.columns, 10)}{left_out}"
        )
        if lacking := sorted(self.experiment - self.columns.keys()):
            self.warnings.append(f"{title} has no column that gives the arms of {joined(lacking)}, so they are pooled")
        if absent := [name for name in graph.names if not self.table.has(name)]:
            self.notes.append(f"the pilot tells nothing of {listed(absent, 8)}, for which it has no column")
        self.notes += [
            f"the pilot tells nothing of {shown(name)}, which {fault}" for name, fault in sorted(self._unusable.items())
        ]
        for name in (name for name in self.outcomes if name in self.columns and self.table.missing(name).any()):
            self.notes.append(
                f"{self.table.missing(name).mean():.0%} of the pilot's rows lack {shown(name)}; --dropout allows for "
                "that"
            )
        if counts := [name for name in NAMES_OF_COUNTS if self.table.has(name) and name not in graph.index]:
            self.warnings.append(f"{title} has a column {counts[0]}, but each of a pilot's rows counts as one person")
        self.notes += [f"{title}: {note}" for note in dict.fromkeys(self.table.notes)]
        # A pilot's incomplete rows are always left out, so `size` has no flag for that.
        self.warnings += [f"{title}: {words.removesuffix(' --drop-missing')}" for words in self.table.warnings]


def _icc(values: Array, clusters: Array, slopes: int) -> tuple[float, float]:
    """By the analysis of variance: the estimate, and its upper limit."""
    from scipy.special import fdtri

    sizes = np.bincount(clusters)
    means = np.bincount(clusters, values) / sizes
    between, within = len(sizes) - 1 - slopes, len(values) - len(sizes)
    noise = ((values - means[clusters]) ** 2).sum() / within
    ratio = sizes @ (means - values.mean()) ** 2 / between / max(noise, 1e-12 * values.var())
    usual = (sizes.sum() - sizes @ sizes / sizes.sum()) / (len(sizes) - 1)
    ratios = np.array([ratio, ratio / fdtri(between, within, 1 - CONFIDENCE)])
    estimate, limit = np.clip((ratios - 1) / (ratios + usual - 1), 0, 0.999)
    return float(estimate), float(limit)
