"""The test of independence and its regressions, against dummy-variable least squares and the classical tests."""

import math

import numpy as np
import pytest
from estimation_helpers import category, each_once, number, turning_point
from scipy import stats

from mcid.data.datasets import Dataset
from mcid.data.structure import Sampling
from mcid.estimation.checks import independence
from mcid.estimation.checks.independence import TOO_FEW_ROWS, Dependence, added_terms
from mcid.estimation.checks.misfit import conditions_missed
from mcid.estimation.checks.residuals import closer_residuals, residuals, standardised


def dummies(codes):
    return (codes[:, None] == np.unique(codes)).astype(float)


def shares(rng, rows):
    weights = rng.uniform(0.5, 2, rows)
    return weights / weights.sum()


def unexplained(values, regressors, weights):
    """The residuals of weighted least squares, with a constant."""
    design, root = np.column_stack([np.ones(len(values)), *regressors]), np.sqrt(weights)
    return values - design @ np.linalg.lstsq((design.T * root).T, (values.T * root).T, rcond=None)[0]


def f_test(before, after, weights, added, left):
    """From the residuals without and with the added terms, and the degrees of freedom that are then left."""
    gain = weights @ before**2 / (weights @ after**2) - 1
    return stats.f.sf(gain * left / added, added, left)


def dependence(first, second, given=(), sampling=None):
    columns = {"A": first, "B": second} | {f"C{k}": each for k, each in enumerate(given)}
    tester = independence.Tester(Dataset(columns, "the table", list(columns)), sampling or each_once(len(first)))
    return tester.test("A", "B", list(columns)[2:])


def dependence_in(table, kind="counts"):
    first, second = np.indices(table.shape).reshape(2, -1)
    return dependence([f"a{k}" for k in first], [f"b{k}" for k in second], (), Sampling(table.ravel(), kind, None))


def test_standard_scores_use_the_weighted_mean_and_deviation(rng):
    values, counts = rng.normal(70, 12, 9), rng.integers(1, 5, 9)
    scores = standardised(values, counts / counts.sum())
    assert np.repeat(scores, counts) == pytest.approx(stats.zscore(np.repeat(values, counts)))


def test_categories_get_a_mean_for_each_cell_and_straight_columns_one_slope(rng):
    first, second, third = (rng.permutation(90) % levels for levels in (3, 2, 4))
    weights, z, targets = shares(rng, 90), rng.normal(50, 8, 90), rng.normal(3, 7, (90, 2))
    conditions, cells = [category(first), category(second)], dummies(first * 10 + second)
    rest, terms = residuals(targets, conditions, weights, 90)
    assert (rest, terms) == (pytest.approx(unexplained(targets, [cells], weights)), 6)
    rest, terms = residuals(targets, conditions, weights, 90, [number(z), category(third)])
    assert (rest, terms) == (pytest.approx(unexplained(targets, [cells, z, dummies(third)], weights)), 6 + 1 + 3)


def test_a_number_that_the_cells_determine_explains_nothing_more(rng):
    codes, weights, targets = np.arange(40) % 4, shares(rng, 40), rng.normal(size=(40, 1))
    rest, _ = residuals(targets, [category(codes)], weights, 40, [number(np.sqrt(codes + 0.3))])
    assert rest == pytest.approx(unexplained(targets, [dummies(codes)], weights))


def test_two_categories_are_crossed_only_with_five_observations_for_each_cell(rng):
    first, second = np.indices((12, 11)).reshape(2, -1).repeat(2, axis=1)
    weights, targets = shares(rng, 264), rng.normal(size=(264, 1))
    conditions = [category(first), category(second)]
    rest, terms = residuals(targets, conditions, weights, 5 * 132)
    assert (rest, terms) == (pytest.approx(unexplained(targets, [dummies(first * 100 + second)], weights)), 132)
    rest, terms = residuals(targets, conditions, weights, 5 * 132 - 1)
    assert (rest, terms) == (pytest.approx(unexplained(targets, [dummies(first), dummies(second)], weights)), 12 + 10)


@pytest.mark.parametrize("numbers", [1, 2, 3])
def test_the_count_of_terms_is_the_degrees_of_freedom_that_the_curves_take(rng, numbers):
    conditions = [number(rng.lognormal(2, 0.7, 150)) for _ in range(numbers)]
    rest, terms = residuals(np.eye(150), conditions, shares(rng, 150), 150)
    assert np.trace(rest) == pytest.approx(150 - terms)


def test_curves_take_a_term_for_five_observations_and_at_most_two_hundred(rng):
    conditions = [category(np.arange(120) % 4), *(number(rng.normal(size=120)) for _ in range(20))]
    counts = [residuals(np.empty((120, 0)), conditions, shares(rng, 120), size)[1] for size in (50, 300, 10**6)]
    assert counts == [4 + 20, 1 + 300 / 5, 4 + 20 + 200]


def test_polynomials_products_and_waves_over_the_ranks_are_fitted_exactly(rng):
    u, v, switch = rng.lognormal(1, 0.6, 400), rng.normal(20, 4, 400), rng.integers(2, size=400)
    a, b = (np.pi * (stats.rankdata(each) - 1) / 400 for each in (u, v))
    smooth = [u**2, v**3, u * v, u * switch, *(np.cos(k * a) for k in range(1, 12))]
    smooth += [np.cos(k * b) * switch for k in range(1, 5)]
    smooth += [np.cos(j * a) * np.cos(k * b) for j, k in [(1, 1), (1, 2), (2, 2), (4, 1), (1, 4)]]
    too_fine = [np.cos(25 * a), np.cos(8 * b) * switch, np.cos(4 * a) * np.cos(4 * b)]
    conditions, weights = [number(u), number(v), category(switch)], shares(rng, 400)
    assert abs(residuals(stats.zscore(np.column_stack(smooth)), conditions, weights, 400)[0]).max() < 1e-6
    assert residuals(stats.zscore(np.column_stack(too_fine)), conditions, weights, 400)[0].std(0).min() > 0.5


def test_residuals_do_not_depend_on_units_or_on_the_order_of_rows(rng):
    z, codes, weights, targets = rng.normal(size=80), np.arange(80) % 3, shares(rng, 80), rng.normal(size=(80, 2))
    rest, terms = residuals(targets, [number(z), category(codes)], weights, 80)
    order = rng.permutation(80)
    moved = [category(2 - codes[order]), number(1e4 + 1e-3 * z[order])]
    again, same = residuals(targets[order], moved, weights[order], 80)
    assert (again, same) == (pytest.approx(rest[order], abs=1e-5), terms)


class TestACloserLook:
    """More terms are fitted from where an F test of the residuals has p = 0.001, shared among the targets."""

    @pytest.fixture(autouse=True)
    def _rows(self, rng):
        self.codes, self.z = np.arange(156) % 13, rng.uniform(10, 30, 156)
        self.weights, self.noise = shares(rng, 156), rng.normal(0, 3, (156, 2))
        self.by_level = rng.normal(size=13)[self.codes]
        self.means = dummies(self.codes)

    def fits(self, signal, conditions, size=156):
        targets = self.noise + np.outer(signal, [1, 0])
        first = residuals(targets, conditions, self.weights, size)
        return first, closer_residuals(targets, first, conditions, self.weights, size)

    def terms_added(self, signal, conditions, size=156):
        (_, before), (_, after) = self.fits(signal, conditions, size)
        return after - before

    def slopes(self, power=1):
        return self.means * standardised(self.z, self.weights)[:, None] ** power

    def test_whole_numbers_become_codes(self):
        conditions = [number(self.codes)]
        size = turning_point(lambda size: self.terms_added(size * self.by_level, conditions), 0, 30)
        (rest, terms), _ = self.fits(size * self.by_level, conditions)
        after = unexplained(rest, [self.means], self.weights)
        assert f_test(rest, after, self.weights, 13, 156 - terms - 13)[0] == pytest.approx(0.001 / 2, rel=1e-3)
        _, (rest, terms) = self.fits(30 * self.by_level, conditions)
        assert (rest, terms) == (pytest.approx(unexplained(self.noise, [self.means], self.weights)), 13)

    def test_fractions_never_become_codes(self):
        assert self.terms_added(30 * self.by_level, [number(self.codes + 0.5)]) == 0

    def test_each_level_gets_a_slope(self):
        conditions, signal = [category(self.codes), number(self.z)], self.by_level * self.z
        size = turning_point(lambda size: self.terms_added(size * signal, conditions), 0, 3)
        (rest, terms), _ = self.fits(size * signal, conditions)
        after = unexplained(rest, [self.means, self.slopes()], self.weights)
        assert f_test(rest, after, self.weights, 13, 156 - terms - 13)[0] == pytest.approx(0.001 / 2, rel=1e-3)
        assert self.terms_added(1.01 * size * signal, conditions) == 13

    def test_each_level_gets_a_square_beside_its_slope(self):
        conditions, lines = [category(self.codes), number(self.z)], [self.means, self.slopes()]
        steep, bent = 3 * self.by_level * self.z, self.by_level * (self.z - 20) ** 2
        size = turning_point(lambda size: self.terms_added(steep + size * bent, conditions) > 13, 0, 1)
        (rest, terms), _ = self.fits(steep + size * bent, conditions)
        before, after = (unexplained(rest, each, self.weights) for each in (lines, [*lines, self.slopes(2)]))
        assert f_test(before, after, self.weights, 13, 156 - terms - 26)[0] == pytest.approx(0.001 / 2, rel=1e-3)

    def test_whole_numbers_become_codes_for_their_slopes_alone(self):
        conditions = [number(self.codes), number(self.z)]
        signal = unexplained(self.by_level * self.z, [self.means], self.weights)
        size = turning_point(lambda size: self.terms_added(size * signal, conditions), 0, 5)
        (rest, terms), _ = self.fits(size * signal, conditions)
        before = unexplained(rest, [self.means], self.weights)
        after = unexplained(rest, [self.means, self.slopes()], self.weights)
        assert f_test(before, after, self.weights, 13, 156 - terms - 26)[0] == pytest.approx(0.001 / 2, rel=1e-3)

    def test_an_exact_table_needs_no_significance(self):
        conditions = [category(self.codes), number(self.z)]
        self.noise *= 0
        assert self.terms_added(self.z, conditions, math.inf) == 0
        assert self.terms_added(self.z + 1e-4 * self.by_level * self.z, conditions, math.inf) >= 13

    @pytest.mark.parametrize("unit", [1e-3, 1e3])
    def test_the_outcomes_unit_makes_no_difference(self, unit):
        self.noise *= unit
        conditions, signal = [category(self.codes), number(self.z)], unit * self.by_level * self.z
        assert [self.terms_added(size * signal, conditions) for size in (0, 3)] == [0, 13]

    def test_a_level_in_which_the_number_is_constant_gets_no_slope(self):
        self.z[self.codes < 2] = 12.3
        conditions = [category(self.codes), number(self.z)]
        assert self.terms_added(3 * self.by_level * self.z, conditions) == 11


def test_a_two_by_two_table_has_phi_and_the_n_minus_one_chi_square():
    table = np.array([[12.0, 8], [9, 0]])
    assert dependence_in(table).strength == pytest.approx(abs(12 * 0 - 8 * 9) / math.sqrt(20 * 9 * 21 * 8))
    chi_square = stats.chi2_contingency(table, correction=False).statistic
    assert dependence_in(table).p == pytest.approx(stats.chi2.sf(chi_square * 28 / 29, 1))


def test_the_strength_of_a_larger_table_is_phi_less_what_chance_adds():
    table = np.array([[20.0, 18, 3, 4], [19, 4, 15, 2], [9, 11, 3, 14]])
    chi_square, _, freedom, _ = stats.chi2_contingency(table)
    rows = table.sum()
    assert dependence_in(table).strength == pytest.approx(math.sqrt(chi_square / rows - (freedom - 1) / (rows - 1)))
    assert dependence_in(table / rows, "exact") == pytest.approx((math.sqrt(chi_square / rows), 0))


def test_an_exact_table_is_independent_or_not():
    table = np.outer([0.2, 0.5, 0.3], [0.1, 0.9])
    assert dependence_in(table, "exact") == pytest.approx((0, 1))
    table[:2] += [[1e-4, -1e-4], [-1e-4, 1e-4]]
    assert dependence_in(table, "exact").p == 0


@pytest.mark.parametrize("kind", ["counts", "exact"])
def test_the_strength_is_at_most_one(kind):
    assert dependence_in(np.diag([30.0, 20, 25]), kind).strength == 1


@pytest.mark.parametrize(("shape", "kept"), [((25, 30), (20, 20)), ((11, 50), (10, 40))])
def test_the_rarest_levels_are_pooled_to_leave_four_hundred_products(rng, shape, kept):
    table = rng.uniform(1, 2, shape) * np.outer(*(0.85 ** np.arange(levels) for levels in shape))
    table = table[np.argsort(-table.sum(1))][:, np.argsort(-table.sum(0))] / table.sum()
    pooled = np.add.reduceat(np.add.reduceat(table, range(kept[0] + 1)), range(kept[1] + 1), axis=1)
    assert dependence_in(table, "exact").strength ** 2 == pytest.approx(stats.chi2_contingency(pooled).statistic)


def test_a_number_counts_with_its_square_up_to_three_deviations(rng):
    z, weights = np.append(rng.normal(40, 5, 59), 90), shares(rng, 60)
    is_far = abs(z - 41) + rng.normal(0, 2, 60) > 5
    square = np.clip(standardised(z, weights), -3, 3) ** 2
    before, after = (weights @ unexplained(1.0 * is_far, each, weights) ** 2 for each in ([], [z, square]))
    found = dependence(z, np.where(is_far, "far", "near"), (), Sampling(weights, "exact", None))
    assert found.strength == pytest.approx(math.sqrt(1 - after / before))


def test_counts_are_tested_as_repeated_rows(rng):
    a, b, counts = rng.normal(5, 2, 30), rng.normal(-40, 9, 30), rng.integers(1, 5, 30)
    group = rng.choice(["p", "q", "r"], 30)
    counted = dependence(a, b, [group], Sampling(1.0 * counts, "counts", None))
    assert counted == pytest.approx(dependence(a.repeat(counts), b.repeat(counts), [group.repeat(counts)]))


def test_a_test_needs_five_rows_beyond_its_terms(rng):
    a, b, group = rng.normal(size=8), rng.normal(size=8), np.array(list("pqrpqrpq"))
    assert isinstance(dependence(a, b, [group]), Dependence)
    assert dependence(a[:7], b[:7], [group[:7]]) == TOO_FEW_ROWS
    assert added_terms(a, [b], [category(np.arange(8) % 3)], [], each_once(8))[0]
    assert added_terms(a[:7], [b[:7]], [category(np.arange(7) % 3)], [], each_once(7)) == [None]


def test_a_term_that_adds_no_direction_changes_nothing(rng):
    y, x, z = rng.normal(size=(3, 30))
    sampling = Sampling(rng.uniform(1, 9, 30), "survey", None)
    once, twice, none = added_terms(y, [x, np.column_stack([x, 3 - 2 * x]), 5 * z], [number(z)], [], sampling)
    assert (twice, none) == (pytest.approx(once), None)


@pytest.mark.parametrize("clusters", [None, np.arange(40) // 8])
def test_where_the_spread_varies_p_is_the_robust_score_tests(rng, clusters):
    z, w, weights = rng.normal(9, 3, 40), rng.normal(size=40), rng.uniform(1, 6, 40)
    x = z + 4 * rng.normal(size=40)
    y = 3 * z + (x - z) * (1 + rng.normal(size=5).repeat(8)) + rng.normal(size=40)
    rest_y, rest_x = (unexplained(each, [z, w], weights) for each in (y, x))
    scores, correction = weights * rest_y * rest_x, 40 / (40 - 3)
    if clusters is not None:
        scores, correction = scores.reshape(5, 8).sum(1), correction * 5 / (5 - 1)
    (found,) = added_terms(y, [x], [number(z), number(w)], [], Sampling(weights, "survey", clusters))
    covariances = np.cov(rest_y, rest_x, aweights=weights)
    assert found.strength == pytest.approx(abs(covariances[0, 1]) / math.sqrt(covariances.diagonal().prod()))
    assert found.p == pytest.approx(stats.chi2.sf(scores.sum() ** 2 / (correction * scores @ scores), 1))


@pytest.mark.parametrize("kind", ["counts", "survey"])
def test_where_the_robust_variance_is_too_small_p_is_the_classical_score_tests(rng, kind):
    z, x = rng.normal(9, 3, 40), rng.normal(size=(40, 2)) ** 3
    weights = 1.0 * rng.integers(1, 5, 40)
    y = z + 0.1 * x[:, 0] + 3 * rng.normal(size=40) * (abs(x).max(1) < 0.5)
    before, after = (weights @ unexplained(y, each, weights) ** 2 for each in ([z], [z, x]))
    effective_rows = weights.sum() ** 2 / (weights @ weights)
    freedom = weights.sum() - 2 if kind == "counts" else effective_rows * (40 - 2) / 40
    (found,) = added_terms(y, [x], [number(z)], [], Sampling(weights, kind, None))
    assert found.p == pytest.approx(stats.chi2.sf(freedom * (1 - after / before), 2))


@pytest.mark.parametrize("total", [0.01, 2, 9, 20])
def test_the_tail_of_a_sum_of_squares_is_pearsons_curve_with_its_moments(total):
    variances = np.array([2.5, 0.7, 0.2])
    mean, variance, third = variances.sum(), 2 * (variances**2).sum(), 8 * (variances**3).sum()
    curve = stats.pearson3(third / variance**1.5, mean, math.sqrt(variance))
    assert independence._tail(total, variances) == pytest.approx(curve.sf(total))
    assert independence._tail(total, np.full(4, 0.6)) == pytest.approx(stats.chi2.sf(total / 0.6, 4))


class TestWhatBothRegressionsMiss:
    """The rows come in twins with the same conditions, so each row's nearest neighbour is known."""

    def sides(self, missed, own, weights):
        return [standardised(missed + each, weights)[:, None] for each in own]

    @pytest.mark.parametrize(("conditions", "sets"), [(1, 1), (2, 3), (4, 14)])
    def test_twins_must_be_alike_beyond_chance(self, rng, conditions, sets):
        twins, weights = np.arange(120) // 2, shares(rng, 120)
        missed, own = rng.normal(size=60)[twins], rng.normal(size=(2, 120))
        given = [number(np.exp(twins / 9)), *[category(twins)] * (conditions - 1)]
        sampling = Sampling(50 * weights, "survey", None)
        size = turning_point(
            lambda size: conditions_missed(*self.sides(size * missed, own, weights), given, sampling), 0.3, 9
        )
        weighted = weights * sum(self.sides(size * missed, own, weights))[:, 0]
        products = weighted[::2] * weighted[1::2]
        assert stats.norm.sf(products.sum() / np.linalg.norm(products)) == pytest.approx(0.001 / sets, rel=1e-3)

    def test_twins_must_show_a_quarter_of_the_dependence(self, rng):
        twins, weights = np.arange(1600) // 2, shares(rng, 1600)
        missed, own = rng.normal(size=800)[twins], rng.normal(size=1600) + rng.normal(size=(2, 1600))
        given, sampling = [category(twins)], Sampling(50 * weights, "survey", None)
        size = turning_point(
            lambda size: conditions_missed(*self.sides(size * missed, own, weights), given, sampling), 0, 9
        )
        a, b = (each[:, 0] for each in self.sides(size * missed, own, weights))
        other = np.arange(1600) ^ 1
        across = np.average(a * b[other], weights=weights * weights[other])
        assert across / np.average(a * b, weights=weights) == pytest.approx(0.25, rel=1e-3)

    def test_twins_in_one_cluster_show_nothing(self, rng):
        twins, weights = np.arange(120) // 2, np.full(120, 1 / 120)
        sides = self.sides(3 * rng.normal(size=60)[twins], rng.normal(size=(2, 120)), weights)
        found = [
            conditions_missed(*sides, [category(twins)], Sampling(np.ones(120), "counts", clusters))
            for clusters in (twins, np.arange(120) % 2)
        ]
        assert found == [[], ["C"]]


def test_neighbours_are_sought_within_a_level_and_along_a_number_at_once(rng):
    z, codes = rng.normal(500, 100, 300), rng.permutation(300) % 10
    missed = np.where(z > 500, 1, -1) * np.where(codes % 2, 1, -1)
    sides = stats.zscore(missed + rng.normal(0, 0.5, (2, 300)), axis=1)[:, :, None]
    assert conditions_missed(*sides, [number(z), category(codes)], each_once(300)) == ["Z", "C"]


@pytest.mark.parametrize("kind", [number, category])
def test_a_real_dependence_is_not_put_down_to_the_order_of_a_sorted_table(rng, kind):
    shared = np.sort(rng.normal(size=300))
    sides = stats.zscore(shared + rng.normal(0, 0.5, (2, 300)), axis=1)[:, :, None]
    assert conditions_missed(*sides, [kind(np.arange(300) % 30)], each_once(300)) == []
