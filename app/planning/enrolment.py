"""The people of one table: how many the analysis uses up, the fewest there may be, and whole clusters and arms."""

import math
from collections.abc import Sequence

from mcid.graphs.identification import Vertices
from mcid.planning.goals import SPARE_ROWS
from mcid.planning.premises import Premises
from mcid.planning.questions import DOUBLY_ROBUST, Recipe

# A doubly robust analysis fits each term three times: for the treatment, and for the outcome in each arm. It does so on
# four folds of five.
FITS_OF_A_TERM = 3 / 0.8
FEWEST_IN_A_MODELLED_ARM = 30  # below which `estimate` warns of thin data
FEW_ROWS = 16
SLACK = 1e-6


class Enrolment:
    def __init__(self, premises: Premises, recipes: Sequence[Recipe], experiment: Vertices, cluster_size: int) -> None:
        self.goal, conduct, self.size = premises.goal, premises.conduct, cluster_size
        self.has_clusters, self.stay = conduct.has_clusters, 1 - conduct.dropout
        factors = sum(bool(premises.scale(name).share) for name in premises.problem.graph.named(experiment))
        self.yes_share = conduct.yes_share if factors else None
        self._cells = 2**factors if self.yes_share == 0.5 else 1
        own = [recipe for recipe in recipes if experiment in recipe.records]
        arms = [each for recipe in own for each in recipe.arms]
        terms = max(recipe.terms[experiment] for recipe in own)
        is_modelled = any(recipe.method == DOUBLY_ROBUST for recipe in own)
        self._per_freedom = max((each.rows_per_freedom for each in arms if each), default=1) * conduct.unequal
        # Arms of fixed sizes have no sampling error of their own.
        fitted = terms - 1 if all(each and each.is_assigned for each in arms) else terms
        fitted_rows = (FITS_OF_A_TERM * fitted if is_modelled else fitted) / self.stay
        # What explains a treatment that a cluster shares belongs to the cluster, and costs one.
        assigned = set(premises.problem.graph.named(experiment))
        is_assigned = all(assigned.issuperset(recipe.tested.acting) for recipe in own)
        shared_terms = len(arms) - len(own) if is_assigned else terms - 1
        self._cluster_terms = shared_terms * (FITS_OF_A_TERM if is_modelled else 1) if self.has_clusters else 0
        self._weighted_arms = [each for each in arms if each and is_modelled]
        self._fitted_rows = fitted_rows + self._cluster_terms * self.size
        unit = self.size if self.has_clusters else 1 / self.stay
        self.lost: float = self._fitted_rows + self.goal.lost_rows(0) * self._per_freedom * unit
        self.least = math.ceil(self.lost - SLACK) + math.ceil(SPARE_ROWS * unit)
        if is_modelled:
            rarest = min(min(each.share, 1 - each.share) for each in arms if each)
            self.least = max(self.least, math.ceil(FEWEST_IN_A_MODELLED_ARM / rarest / self.stay))

    def has_few(self, rows: float) -> bool:
        """Whether the usual allowance for a t test is too rough."""
        return self.has_clusters or bool(self.goal.power and self.yes_share and rows < FEW_ROWS)

    def allow_for_few(self, rows: float) -> None:
        """With t quantiles in place of the normal ones, so many clusters or people count for fewer."""
        from scipy.special import stdtrit

        goal, stay = self.goal, 1 if self.has_clusters else self.stay
        clusters = rows * stay / self.size - self._cluster_terms
        freedom = clusters / self._per_freedom - 2
        kept = min((each.freedom_kept(clusters) for each in self._weighted_arms), default=1)
        freedom = max(freedom * kept, min(freedom, 1))
        margin = stdtrit(freedom, 1 - goal.alpha / 2) + stdtrit(freedom, goal.wanted_power)
        self.lost = self._fitted_rows + self.size * clusters / stay * (1 - float(goal.margin() / margin) ** 2)
        self.least = max(self.least, math.ceil(self.lost) + self.size)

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

    def clusters(self, rows: int) -> int:
        return math.ceil(rows / self.size)

    def arms(self, rows: int) -> list[int] | None:
        """The people who are assigned no, and yes."""
        if self.yes_share is None:
            return None
        yes = min(round(self.clusters(rows) * self.yes_share) * self.size, rows)
        return [rows - yes, yes]
