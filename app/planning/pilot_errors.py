"""An adjustment's precision as a pilot shows it: by the robust error of the plan's own regression.

That needs no edges among the covariates, and no errors of equal spread. What the user stated still wins.
"""

from collections.abc import Sequence

import numpy as np

from mcid.graphs.admg import reach
from mcid.graphs.arrays import Array
from mcid.planning.pilot import Pilot, Regression, regression, standardised, upper_limit
from mcid.planning.questions import Arms, Precision, Question
from mcid.planning.scales import are_apart, expit, logistic_fit
from mcid.planning.unstated import causes_of

RIDGE = 1e-6  # keeps the covariances of columns that repeat each other regular


class PilotErrors:
    """For the table of one experiment."""

    def __init__(self, pilot: Pilot, question: Question, experiment: Sequence[str]) -> None:
        self.pilot, self.question, graph = pilot, question, question.graph
        changed = graph.vertices(pilot.experiment.symmetric_difference(experiment))
        asked = {question.outcome, *question.acting}
        # What follows from a variable that only one of the two tables assigns is not the same in both.
        self.covariates = pilot.columns.keys() - asked - set(graph.named(reach(changed, graph.children)))
        self.has_treatments = pilot.columns.keys() >= set(question.acting)
        self.is_alike = self.has_treatments and not changed
        self.tells_noise = question.outcome in pilot.columns and not self._is_stated(question.outcome)
        is_observed = set(experiment).isdisjoint(question.acting)
        self.tells_leverage = self.is_alike and is_observed and not any(map(self._is_stated, question.acting))
        if question.outcome in pilot.columns:
            self.untreated, self.slopes = pilot.without_effect(question.outcome, graph.named(question.effect.treatment))

    def _is_stated(self, name: str) -> bool:
        """Whether the user gave a coefficient for any of its causes, but for those between treatment and outcome."""
        question = self.question
        asked, stated = {question.outcome, *question.acting}, question.premises.problem.coefficients
        return any(
            each in stated and not {each.tail, each.head} <= asked for each in causes_of(question.premises.graph, name)
        )

    def _covariance(self, names: Sequence[str], told: Sequence[str], target: Array) -> Array:
        """A variable that is not told is independent of the others."""
        places = [place for place, name in enumerate(names) if name in told]
        columns = [self.pilot.as_one_column(names[place], target) for place in places]
        if names[0] in told:
            columns[0] = standardised(target)
        covariance = np.eye(len(names))
        covariance[np.ix_(places, places)] = np.array(columns) @ np.array(columns).T / (len(target) - 1)
        return np.asarray(covariance + RIDGE * np.eye(len(names)))

    def noise_covariance(self, names: Sequence[str]) -> Array | None:
        if not self.tells_noise:
            return None
        return self._covariance(names, [self.question.outcome, *self.covariates], self.untreated)

    def treatment_covariance(self, names: Sequence[str]) -> Array | None:
        if not self.tells_leverage:
            return None
        return self._covariance(
            names, [*self.question.acting, *self.covariates], self.pilot.columns[self.question.acting[0]]
        )

    def precision(self, modelled: Precision, covariates: Sequence[str], for_the_rest: Array) -> Precision:
        """`for_the_rest` is what the covariates that the pilot lacks multiply the leverage by."""
        pilot, question = self.pilot, self.question
        told = [standardised(pilot.columns[name]) for name in covariates if name in self.covariates]
        width = sum(values[0].size for values in told)
        found = modelled._replace(terms=modelled.terms + width - len(told))
        fit = self._fit(told) if self.tells_noise else None
        # The spread of a risk follows from the risk, so its errors are not read from the pilot.
        squares = None if fit is None or question.risk else fit.rest**2 / np.maximum(1 - fit.hats, RIDGE)
        leverage, arms, freedoms = modelled.leverage * np.ones(1), list(modelled.arms), []
        is_confounded = squares is not None and not (self.is_alike or self.slopes)
        for place, name in enumerate(question.acting if self.has_treatments else ()):
            others = [standardised(pilot.columns[x]) for x in question.acting if x != name] + told
            values, own = pilot.columns[name], arms[place]
            if self.tells_leverage and own and np.isin(values, (0, 1)).all():
                noise = (
                    _noise_of_risks(pilot.columns[question.outcome], values, others)
                    if fit and question.risk
                    else squares
                )
                arms[place], weights = _observed(values, others, own, noise, is_smooth=bool(question.risk))
                leverage[:, place] = weights.mean() * values.var() * for_the_rest[:, place]
            elif squares is not None and (own or not is_confounded):
                weights = self._weights(values, others, own)
                unequal = float(weights @ squares / weights.sum() / squares.mean())
                if is_confounded and unequal <= 1:  # such groups may differ for other reasons, so they save nobody
                    continue
                leverage[:, place] *= unequal
                found = found if place else found._replace(unequal_errors=unequal)
            else:
                continue
            freedoms.append(weights.sum() ** 2 / (weights @ weights))
            parts = weights if squares is None or (own and self.tells_leverage) else weights * squares
            found = found._replace(is_fragile=found.is_fragile or _hangs_on_few(parts))
        found = found._replace(leverage=leverage, arms=arms)
        return found if fit is None else self._with_noise(found, fit, width, min(freedoms, default=np.inf))

    def _fit(self, covariates: list[Array]) -> Regression:
        if self.is_alike:
            treatments = [standardised(self.pilot.columns[name]) for name in self.question.acting]
            return regression(self.pilot.columns[self.question.outcome], treatments + covariates)
        fit = regression(self.untreated, covariates)
        return fit._replace(freedom=max(fit.freedom - self.slopes, 1))

    def _with_noise(self, found: Precision, fit: Regression, width: int, most_freedom: float) -> Precision:
        """The covariates were chosen on this very table, so any choice pays the degrees of freedom of them all."""
        pilot, outcome = self.pilot, self.question.outcome
        unused = sum(pilot.columns[name][0].size for name in self.covariates) - width if width else 0
        freedom = max(fit.freedom - unused, 1)
        guard = upper_limit(min(freedom, most_freedom))
        noise, plain = fit.rest @ fit.rest / freedom * guard, self.untreated.var(ddof=1 + self.slopes)
        if pilot.gave_the_spread(outcome) and self.question.risk is None:
            whole = max(noise, plain * guard)
            noise, whole = (each / pilot.scales[outcome].spread ** 2 for each in (noise, whole))
        else:  # only the share that the covariates leave is the pilot's
            noise, whole = min(noise / plain, 1) * pilot.guard(outcome), pilot.guard(outcome)
        return found._replace(noise=np.array([[noise]]), unadjusted=np.array([[whole]]))

    def _weights(self, treatment: Array, others: list[Array], arms: Arms | None) -> Array:
        """What each row's squared error counts for in the slope's variance."""
        if arms is None or not np.isin(treatment, (0, 1)).all():
            return np.asarray(regression(treatment, others if self.is_alike else []).rest ** 2)
        yes, no = arms.part / float(treatment.sum()), (1 - arms.part) / float((1 - treatment).sum())
        return np.where(treatment == 1, yes, no)


def _noise_of_risks(outcome: Array, treatment: Array, others: list[Array]) -> Array:
    """By row, were it untreated."""
    columns = np.column_stack([np.ones(len(outcome)), treatment, *others])
    slopes = logistic_fit(columns, outcome, ridge=1 / len(outcome))
    risks = expit(columns @ slopes - slopes[1] * treatment)
    return np.asarray(risks * (1 - risks))


def _observed(
    treatment: Array, others: list[Array], arms: Arms, squares: Array | None, is_smooth: bool
) -> tuple[Arms, Array]:
    """The arms as the pilot has them, and each row's part in a doubly robust variance, for noise of variance 1.

    `squares` are the rows' squared errors, or if `is_smooth` their variances.
    """
    columns = np.column_stack([np.ones(len(treatment)), *others])
    # A standard normal prior on each coefficient keeps a small pilot from seeming to have no overlap.
    chances = expit(columns @ logistic_fit(columns, treatment, ridge=1 / len(treatment))).clip(RIDGE, 1 - RIDGE)
    is_yes, noise = treatment == 1, np.ones(len(treatment)) if squares is None else squares / squares.mean()
    of_no, of_yes = (noise, noise) if is_smooth else (noise[~is_yes].mean(), noise[is_yes].mean())
    no, yes = of_no / (1 - chances), of_yes / chances
    # The rows themselves show unequal errors, but a table seldom holds the rare rows of great weight.
    by_row = noise / np.where(is_yes, chances, 1 - chances) ** 2
    parts = (no + yes) * max(by_row.mean() / (no + yes).mean(), 1)
    inflation = float(np.mean(1 / (chances * (1 - chances))) * treatment.var())
    is_apart = are_apart(chances, float(treatment.mean()))
    return arms._replace(part=float(yes.sum() / (no + yes).sum()), inflation=inflation, is_apart=is_apart), parts


def _hangs_on_few(parts: Array) -> bool:
    """Whether one row in a hundred makes most of the variance. Among normal rows it makes a fifth."""
    return bool(np.sort(parts)[-max(len(parts) // 100, 1) :].sum() > parts.sum() / 2)
