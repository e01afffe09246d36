"""The people of one table: what they count for, the fewest there may be, and whole clusters and arms."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mcid.graphs.identification import Vertices
from mcid.planning.goals import ROWS_LOST_TO_CHANCE, SPARE_ROWS
from mcid.planning.premises import Premises
from mcid.planning.questions import DOUBLY_ROBUST, Arms, Recipe

# A doubly robust analysis fits each term three times: for the treatment, and for the outcome in each arm. It does so on
# four folds of five.
FITS_OF_A_TERM = 3 / 0.8
FEWEST_IN_A_MODELLED_ARM = 30  # below which `estimate` warns of thin data
SLIGHT_LOSS = 1 / 16  # of the rows to a t test, up to which counting them off is as good as its distribution
SLACK = 1e-6


class Worth(NamedTuple):
    """The rows by which one row's variance is divided."""

    for_error: float
    for_test: float
    freedom: float  # of that test; infinite where `for_test` has paid for it already


class Enrolment:
    def __init__(self, premises: Premises, recipes: Sequence[Recipe], experiment: Vertices, cluster_size: int) -> None:
        self.goal, conduct, self.size = premises.goal, premises.conduct, cluster_size
        self.has_clusters, self.stay, self._unequal = conduct.has_clusters, 1 - conduct.dropout, conduct.unequal
        assigned = set(premises.problem.graph.named(experiment))
        factors = sum(bool(premises.scale(name).share) for name in assigned)
        self.yes_share = conduct.yes_share if factors else None
        self._cells = 2**factors if self.yes_share == 0.5 else 1
        own = [recipe for recipe in recipes if experiment in recipe.records]
        self._arms = arms = [each for recipe in own for each in recipe.arms]
        terms = max(recipe.terms[experiment] for recipe in own)
        self._is_modelled = any(recipe.method == DOUBLY_ROBUST for recipe in own)
        fits = FITS_OF_A_TERM if self._is_modelled else 1
        # Arms of fixed sizes have no sampling error of their own. Any other treatment is a term like the covariates.
        is_fixed = all(each and each.is_assigned for each in arms)
        # What explains a treatment that a cluster shares belongs to the cluster, and is paid for in clusters.
        is_assigned = all(assigned.issuperset(recipe.tested.acting) for recipe in own)
        shared_terms = len(arms) - len(own) if is_assigned else terms - 1
        self._cluster_terms = fits * shared_terms + (not is_fixed) if self.has_clusters else 0
        self._fitted_rows = fits * (terms - is_fixed) / self.stay + self._cluster_terms * self.size
        unit = self.size if self.has_clusters else 1 / self.stay
        per_freedom = max((each.rows_per_freedom for each in arms if each), default=1) * self._unequal * unit
        self._chance_rows = 0 if is_fixed else ROWS_LOST_TO_CHANCE * per_freedom
        most_lost = self._fitted_rows + self.goal.lost_rows(0) * per_freedom
        self.lost: float = most_lost if self.goal.power else self._fitted_rows + self._chance_rows  # nearly
        self.least = math.ceil(most_lost - SLACK) + math.ceil(SPARE_ROWS * unit)
        if not self.has_clusters:  # those who stay may be two standard deviations fewer than expected
            staying = (math.sqrt(conduct.dropout) + math.sqrt(conduct.dropout + terms + SPARE_ROWS)) ** 2
            self.least = max(self.least, math.ceil(staying / self.stay - SLACK))
        if self._is_modelled:
            rarest = min(min(each.share, 1 - each.share) for each in arms if each)
            self.least = max(self.least, math.ceil(FEWEST_IN_A_MODELLED_ARM / rarest / self.stay))
        self.is_plain = not (self.has_clusters or any(arms))  # sized by `lost` alone, as in the textbooks

    def worth(self, rows: int) -> Worth:
        rounding, freedom = zip(*(self._as_enrolled(each, rows) for each in self._arms), strict=True)
        kept, loss = (rows - self._fitted_rows) / max(rounding), self.goal.test_rows / (min(freedom) + 2)
        if loss <= SLIGHT_LOSS or (self.is_plain and self.goal.power):
            return Worth(kept - self._chance_rows, kept * (1 - loss), math.inf)
        return Worth(kept - self._chance_rows, kept, min(freedom))

    def _as_enrolled(self, arms: Arms | None, rows: int) -> tuple[float, float]:
        """What whole arms and chance multiply a slope's variance by, and its degrees of freedom."""
        units = rows / self.size - self._cluster_terms if self.has_clusters else (rows - self._fitted_rows) * self.stay
        if arms is None:
            return 1, max(units / self._unequal - 2, 1)
        rounding = 1.0
        if arms.is_assigned and (counts := self.arms(rows)):
            rounding, arms = arms.with_share(counts[1] / rows)
        weighting = arms.freedom_kept(units) if self._is_modelled and self.has_clusters else 1
        freedom = arms.freedom(units / self._unequal) * weighting
        if arms.is_assigned and not self.has_clusters:
            inflation, spent = arms.left_to_chance(rows * self.stay, 1 - self.stay, self._fitted_rows * self.stay)
            rounding, freedom = rounding * inflation, 1 / (1 / freedom + spent)
        return rounding, max(freedom, 1)

    def rounded(self, rows: float, existing: int, up: bool) -> int:
        """To whole clusters and, if upward, equal arms. Rows that are already there stay as they are."""

        def whole(count: float) -> int:
            return math.ceil(count - SLACK) if up else math.floor(count + SLACK)

        if rows <= existing + SLACK:
            return max(whole(rows), self.least)
        units = max(whole(rows / self.size), math.ceil(self.least / self.size))
        if up:
            units += -units % self._cells
        return max(units * self.size, 0 if up else existing)

    @property
    def step(self) -> int:
        """From one size with whole clusters and equal arms to the next."""
        return self.size * self._cells

    def clusters(self, rows: int) -> int:
        return math.ceil(rows / self.size)

    def arms(self, rows: int) -> list[int] | None:
        """The people who are assigned no, and yes."""
        if self.yes_share is None:
            return None
        yes = min(round(self.clusters(rows) * self.yes_share) * self.size, rows)
        return [rows - yes, yes]
