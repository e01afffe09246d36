"""The models behind a doubly robust estimate, against plainly written ones."""

import numpy as np
import pytest
from estimation_helpers import category, number
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.tree import DecisionTreeRegressor

from mcid.data.structure import Sampling
from mcid.estimation.methods import learners, neighbours
from mcid.estimation.methods.candidates import PENALTIES, Candidate, Features, QuickRidge, RidgeThenTrees


@pytest.fixture
def rng():
    with learners.few_threads(0):
        yield np.random.default_rng(0)


def fitter_of(covariates, arms, weights=None, clusters=None):
    sampling = Sampling(np.ones(len(arms)) if weights is None else weights, "survey", clusters)
    fitter = learners.CrossFitter(covariates, arms, sampling, 0, lambda: None)
    fitter.split(np.arange(len(arms)))
    return fitter


def with_only(monkeypatch, regressors=None, classifiers=None):
    """Each is a function from the features to the candidates."""
    for name, candidates in (("regressors", regressors), ("classifiers", classifiers)):
        if candidates:
            monkeypatch.setattr(Features, name, candidates)


def straight_and_curved(model):
    return lambda features: [Candidate(model, view) for view in (features.plain, features.curved)]


@pytest.mark.parametrize(("rows", "columns", "noise"), [(60, 8, 3), (30, 12, 1), (200, 5, 9), (20, 19, 0.01)])
def test_the_ridge_has_the_penalty_of_generalised_cross_validation(rng, rows, columns, noise):
    features, weights = rng.normal(4, 1, (rows, columns)), rng.uniform(0.3, 2, rows)
    target = 9 + features @ rng.normal(size=columns) + noise * rng.normal(size=rows)

    def score(penalty):
        hat = Ridge(penalty).fit(features, np.eye(rows), weights).predict(features)
        spare = rows - np.trace(hat)
        return weights @ (target - hat @ target) ** 2 / spare**2 if spare > rows / 4 else np.inf

    best = Ridge(min(PENALTIES, key=score)).fit(features, target, weights)
    assert QuickRidge().fit(features, target, weights).predict(features + 1) == pytest.approx(
        best.predict(features + 1)
    )


def test_trees_make_up_what_the_ridge_leaves(rng):
    features = rng.normal(size=(50, 3))
    target = 5 * features[:, 0] + (features[:, 2] > 0)
    fit = RidgeThenTrees(DecisionTreeRegressor(), 2).fit(features, target)
    assert fit.predict(features) == pytest.approx(target)
    assert fit.predict(features + np.array([1, 0, 0])) - target == pytest.approx(5, rel=0.03)


def best_on_the_simplex(loss, count):
    whole = {"type": "eq", "fun": lambda shares: shares.sum() - 1}
    return minimize(loss, np.full(count, 1 / count), bounds=[(0, 1)] * count, constraints=whole, tol=1e-12).x


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_regressions_are_averaged_for_the_least_squared_error(rng, unit):
    misses, weights = rng.normal(size=(80, 4)) * [1, 2, 1.5, 0.1] + rng.normal(size=(80, 1)), rng.uniform(0.1, 4, 80)
    misses[:, 3] += 2 * misses[:, 0]
    best = best_on_the_simplex(lambda shares: np.average((misses @ shares) ** 2, weights=weights), 4)
    assert learners._closest_shares(unit * misses, weights) == pytest.approx(best, abs=1e-4)


def test_classifiers_are_averaged_for_the_greatest_likelihood(rng):
    likelihoods, weights = rng.beta(0.5, 0.5, (80, 3)) * [1, 0.8, 0.9], rng.uniform(0.1, 4, 80)
    best = best_on_the_simplex(lambda shares: -np.average(np.log(likelihoods @ shares), weights=weights), 3)
    assert learners._likeliest_shares(likelihoods, weights) == pytest.approx(best, abs=1e-4)


def test_each_fold_has_its_share_of_each_arm_and_whole_clusters(rng):
    clusters = rng.permutation(120) // 4
    arms = (clusters % 3 == 0) * 1
    fitter = fitter_of([number(rng.normal(size=120))], arms, clusters=clusters)
    assert stats.contingency.crosstab(arms, fitter.folds).count.tolist() == [[16] * 5, [8] * 5]
    assert len(set(zip(clusters, fitter.folds, strict=True))) == 30


def test_a_category_within_the_clusters_keeps_them_from_being_held_out_whole(rng):
    clusters, arms = np.arange(120) // 4, np.arange(120) % 2
    assert len(set(fitter_of([category(clusters)], arms, clusters=clusters).units)) == 120
    assert len(set(fitter_of([category(np.arange(120) % 3)], arms, clusters=clusters).units)) == 30


def test_a_large_table_is_thinned_evenly_for_each_fit(rng, monkeypatch):
    monkeypatch.setattr(learners, "MOST_TRAINING_ROWS", 30)
    fitter = fitter_of([number(rng.normal(size=100))], np.arange(100) % 2)
    assert list(fitter._rows(np.ones(100, bool), 0)[0]) == list(np.flatnonzero(fitter.folds)[::3])


def test_each_row_is_predicted_by_a_weighted_fit_on_the_other_folds(rng):
    z, weights = rng.normal(size=100), rng.uniform(5, 40, 100)
    arms, target = (rng.random(100) < expit(z)) * 1, z**2 + rng.normal(size=100)
    fitter = fitter_of([number(z)], arms, weights)
    chances, expected = (
        fitter.chances_of_arms(LogisticRegression()),
        fitter.outcomes("Y", target, arms >= 0, [1], Ridge()),
    )
    for train, test in PredefinedSplit(fitter.folds).split():
        fit = LogisticRegression().fit(z[train, None], arms[train], weights[train] / weights[train].mean())
        assert chances[test] == pytest.approx(fit.predict_proba(z[test, None]))
        train = train[arms[train] == 1]
        fit = Ridge().fit(z[train, None], target[train], weights[train] / weights[train].mean())
        assert expected[1][test] == pytest.approx(fit.predict(z[test, None]))


def test_the_chance_of_an_answer_has_a_term_for_each_arm(rng, monkeypatch):
    with_only(monkeypatch, classifiers=lambda features: [Candidate(LogisticRegression(), features.plain)])
    z, arms = rng.normal(size=90), np.arange(90) % 3
    answered, fitter = (rng.random(90) < expit(z + arms - 1)) * 1, fitter_of([number(z)], arms)
    features = np.column_stack([stats.zscore(z), arms == 1, arms == 2])
    plain = cross_val_predict(
        LogisticRegression(), features, answered, cv=PredefinedSplit(fitter.folds), method="predict_proba"
    )
    assert fitter.chances("answered", answered, arms >= 0, by_arm=True) == pytest.approx(plain)


@pytest.mark.parametrize("own_slope", [0, 2])
def test_arms_share_a_model_where_that_predicts_better(rng, monkeypatch, own_slope):
    """The smaller arm has too few rows for ten slopes of its own, but enough to show that one is far off."""
    with_only(monkeypatch, lambda features: [Candidate(QuickRidge(), features.plain)])
    z, arms = rng.normal(size=(10, 200)), (np.arange(200) < (100 if own_slope else 10)) * 1
    treated = z.sum(0) + 7 + own_slope * z[0]
    target = np.where(arms, treated, z.sum(0)) + rng.normal(size=200) / 20
    expected = fitter_of([number(each, str(k)) for k, each in enumerate(z)], arms).outcomes(
        "Y", target, arms >= 0, [0, 1], None
    )
    assert np.array([expected[0], expected[1]]) == pytest.approx(np.array([z.sum(0), treated]), abs=0.3)


def test_the_effects_of_many_levels_are_taken_out_unshrunk(rng, monkeypatch):
    with_only(monkeypatch, lambda features: [Candidate(QuickRidge(), features.plain)])
    site, z = np.arange(480) % 40, rng.normal(size=480)
    arms = (rng.random(480) < np.where(site % 2, 0.7, 0.3)) * 1
    target = 5 * (site % 2) + rng.normal(size=40)[site] + 2 * z + 3 * arms
    expected = fitter_of([category(site), number(z)], arms).outcomes("Y", target, arms >= 0, [0, 1], None)
    assert expected[1] - expected[0] == pytest.approx(3, abs=0.03)
    assert (expected[0] - 2 * z).std() < 0.1


@pytest.mark.parametrize("clusters", [None, np.arange(60) // 3])
def test_a_gain_is_clear_from_where_its_z_test_has_p_of_one_percent(rng, clusters):
    weights, gains = rng.uniform(1, 9, 60), rng.normal(0, 5, 60)
    gains -= np.average(gains, weights=weights)
    parts = (weights * gains / weights.sum()).reshape(60 if clusters is None else 20, -1).sum(1)
    least = stats.norm.isf(0.005) * np.linalg.norm(parts)
    fitter = fitter_of([number(gains)], np.arange(60) % 2, weights, clusters)
    assert [fitter._is_clear(gains + times * least) for times in (0.999, 1.001, -1.001)] == [False, True, True]


@pytest.mark.parametrize(
    ("in_outcome", "in_treatment", "doubt"), [(0, 0, 0), (0, 1, 0), (0.5, 0, 0.5), (3, 0, 1), (0.5, 1, 1)]
)
def test_the_doubt_is_the_outcomes_curve_over_its_noise_unless_both_are_bent(
    rng, monkeypatch, in_outcome, in_treatment, doubt
):
    def classifiers(features):
        first, second = straight_and_curved(LogisticRegression())(features)
        return [Candidate(LogisticRegression(C=1e-5), features.plain), first, second]

    with_only(monkeypatch, straight_and_curved(LinearRegression()), classifiers)
    z = rng.uniform(-1, 1, 3000)
    curve = stats.zscore(z**2)
    arms = (rng.random(3000) < expit(z + in_treatment * curve)) * 1
    fitter = fitter_of([number(z)], arms, rng.uniform(2, 4, 3000))
    fitter.chances_of_arms(None)
    fitter.outcomes("Y", 9 * (arms * z + in_outcome * curve + rng.normal(size=3000)), arms >= 0, [0, 1], None)
    assert fitter.doubt("Y") == pytest.approx(doubt, rel=0.1)


@pytest.mark.parametrize(("levels", "rows", "is_many"), [(10, 100, False), (11, 100, True), (31, 1000, True)])
def test_levels_are_many_past_the_root_of_the_rows_or_thirty(levels, rows, is_many):
    covariates = [category(np.arange(rows) % 3, "few"), category(np.arange(rows) % levels)]
    assert [each.name for each in Features(covariates, rows, 0).many] == ["C"] * is_many


def test_the_models_see_standard_scores_and_ranks_in_any_unit(rng):
    z, w = rng.lognormal(size=(2, 70))
    features, moved = (Features([number(each), number(w, "W")], 70, 0) for each in (z, 1e6 + z / 10))
    scores, ranks = stats.zscore([z, w], axis=1), stats.rankdata([z, w], axis=1)
    assert features.plain == pytest.approx(scores.T)
    assert features.ranks == pytest.approx((ranks.T - 1) / 70)
    assert features.views[2][:, -3:] == pytest.approx(np.c_[scores[0] ** 2, scores.prod(0), scores[1] ** 2])
    assert np.hstack(moved.views) == pytest.approx(np.hstack(features.views), abs=1e-4)


@pytest.mark.parametrize("dimensions", [2, 8])
def test_each_row_hands_half_to_each_of_the_two_nearest_other_members(rng, dimensions):
    space, lacking = rng.normal(3, 2, (50, dimensions)), rng.normal(size=50)
    weights = rng.uniform(1, 3, 50) * (np.arange(50) % 3 > 0)
    squares = ((space - space[:, None]) ** 2).sum(2)
    to_members = np.where((weights > 0) & (squares > 0), squares, np.inf)
    found, nearest = neighbours.Neighbours(space, weights), np.argsort(to_members)[:, :2]
    assert found.handed_on(lacking) == pytest.approx([lacking @ (nearest == row).any(1) / 2 for row in range(50)])
    assert found.distance == pytest.approx(np.sqrt(to_members.min(1).mean() / squares.mean()))


def test_members_that_are_exactly_alike_share_by_their_weights():
    found = neighbours.Neighbours(np.array([[0.0], [0], [0], [9], [9]]), np.array([1.0, 3, 0, 2, 2]))
    assert found.handed_on(np.array([0.0, 0, 8, 1, 1])) == pytest.approx([2, 6, 0, 1, 1])


@pytest.mark.parametrize(("shares", "kept"), [([0.6, 0.04, 0.3, 0.06], [0, 2, 3]), ([0.04] * 25, range(25))])
def test_models_with_a_twentieth_of_the_average_are_fitted_again(rng, shares, kept):
    fitter = fitter_of([number(rng.normal(size=40))], np.arange(40) % 2)
    fitter._averaged("Y", [np.zeros(40)] * len(shares), np.array(shares))
    assert fitter.useful["Y"] == list(kept)
