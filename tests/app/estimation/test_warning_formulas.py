"""The measures behind an estimate's warnings, and the points at which the warnings begin."""

import math
from datetime import datetime, timedelta
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from estimation_helpers import category, each_once, number, turning_point
from scipy import stats
from scipy.optimize import brentq

import mcid
from mcid.data.datasets import Dataset
from mcid.data.structure import Sampling, Structure
from mcid.estimation.checks import independence
from mcid.estimation.checks.agreement import disagreements, explained_by_chance
from mcid.estimation.checks.any_value import _largest_gap
from mcid.estimation.checks.calendar import _cycles
from mcid.estimation.checks.codes import _chance_of_jumps
from mcid.estimation.checks.few_rows import check_few_rows
from mcid.estimation.checks.gaps import causes_of_gaps
from mcid.estimation.checks.implications import Implications, Statement
from mcid.estimation.checks.independence import Dependence, added_terms
from mcid.estimation.checks.level_slopes import confounds_by_level
from mcid.estimation.checks.linearity import _by_level, _causal, _terms, check_instrument_covariates
from mcid.estimation.checks.overlap import ArmWeights, overlap_measures, overlap_warnings, unmatched_levels
from mcid.estimation.checks.roughness import Side, is_too_rough
from mcid.estimation.methods.intervals import Spread
from mcid.estimation.methods.values import FormulaValues, Key, Uncertainty
from mcid.estimation.sensitivity import e_value, e_value_of_interval, robustness_value


def load(text, **options):
    return mcid.load(text, **{"treatment": "X", "outcome": "Y"} | options)


def independences_in(columns):
    return independence.Tester(Dataset(columns, "the table", list(columns)), each_once(len(columns["Y"])))


def either_side(p_at, level, high=1):
    """The sizes of an effect at which its p is a tenth above the level, and a tenth below."""
    return [brentq(lambda size, p=p: math.log(p_at(size) / p), 0, high, xtol=1e-4) for p in (1.1 * level, 0.9 * level)]


def said(sentences, words):
    return [each for each in sentences if words in each]


def linear_warnings(problem, *tables, **options):
    return mcid.estimate(problem, *tables, method="linear", **options).warnings


# Sensitivity


@pytest.mark.parametrize("ratio", [0.03, -0.4, 2.5])
def test_a_confounder_as_strong_as_the_robustness_value_has_a_bias_as_large_as_the_estimate(ratio):
    share = robustness_value(ratio)
    assert math.sqrt(share * share / (1 - share)) == pytest.approx(abs(ratio))


@pytest.mark.parametrize("risk_ratio", [1.2, 3.9, 0.3])
def test_a_confounder_as_strong_as_the_e_value_has_a_bounding_factor_as_large_as_the_ratio(risk_ratio):
    strength = e_value(risk_ratio)
    assert strength > 1
    assert math.log(strength * strength / (2 * strength - 1)) == pytest.approx(abs(math.log(risk_ratio)))


def test_an_intervals_e_value_is_that_of_its_end_nearer_to_one():
    intervals = [(1.8, 8.7), (1.8, None), (0.2, 1 / 1.8), (0.7, 1.4), (0.7, None)]
    assert [e_value_of_interval(*each) for each in intervals] == pytest.approx([3, 3, 3, 1, 1])


# Overlap and balance


def arm_of(rng, weights):
    members, chance = rng.random(len(weights)) < 0.5, rng.uniform(0.3, 2, len(weights))
    inverse = weights * members / chance
    return ArmWeights(weights / weights.sum(), inverse / inverse.sum(), members, chance)


@pytest.mark.parametrize("is_category", [False, True])
def test_imbalance_is_the_gap_in_means_over_the_deviation_of_both_groups_together(rng, is_category):
    counts, values = rng.integers(1, 5, 40), rng.integers(3, size=40) if is_category else rng.normal(170, 12, 40)
    arm = arm_of(rng, counts)
    covariates = [number(np.full(40, 2), "K"), category(values, "Z") if is_category else number(values)]
    found = overlap_measures(arm, covariates, [], Sampling(1.0 * counts, "counts", None))

    def gap(column, weights):
        members, everyone = column.repeat(counts * arm.members), column.repeat(counts)
        variance = (members.var() + everyone.var()) / 2 + ((members.mean() - everyone.mean()) / 2) ** 2
        return abs(np.average(column, weights=weights) - everyone.mean()) / math.sqrt(variance)

    columns = [values == level for level in range(3)] if is_category else [values]
    assert found["imbalance_before"] == pytest.approx(max(gap(each, counts * arm.members) for each in columns))
    assert found["imbalance_after"] == pytest.approx(max(gap(each, arm.inverse) for each in columns))
    assert (found["least_balanced"], found["covariates"]) == ("Z", 2)


def test_effective_rows_are_kishs_and_counts_stand_for_rows(rng):
    counts = rng.integers(1, 5, 40)
    arm = arm_of(rng, counts)
    each_row = (1 / arm.chance).repeat(counts * arm.members)
    found = overlap_measures(arm, [], [], Sampling(1.0 * counts, "counts", None))
    assert found["rows"] == len(each_row)
    assert found["effective_rows"] == pytest.approx(each_row.sum() ** 2 / (each_row**2).sum())
    found = overlap_measures(arm, [], [], Sampling(1.0 * counts, "survey", None))
    each_row = (counts / arm.chance)[arm.members]
    assert found["rows"] == len(each_row)
    assert found["effective_rows"] == pytest.approx(each_row.sum() ** 2 / (each_row**2).sum())


def test_low_chances_and_levels_without_a_member_are_shares_of_the_population():
    counts, members = np.array([1.0, 2, 3, 4, 10]), np.array([True, True, False, True, False])
    arm = ArmWeights(counts / 20, counts * members / 7, members, np.array([0.021, 0.019, 0.01, 0.051, 1]))
    site, ward = category(np.array([0, 0, 0, 1, 2]), "site"), category(np.array([0, 0, 1, 2, 2]), "ward")
    sampling = Sampling(counts, "counts", None)
    found = overlap_measures(arm, [], [], sampling)
    assert (found["low_chance"], found["clipped"]) == (pytest.approx(6 / 20), 2)
    assert overlap_measures(arm, [], [site], sampling)["low_chance"] == pytest.approx(16 / 20)
    assert unmatched_levels(arm, [ward, site]) == (0.5, "site")


def test_weights_that_are_blended_in_turn_are_averaged(rng):
    arms, blend = [arm_of(rng, np.ones(10)) for _ in range(3)], None
    for count, arm in enumerate(arms, 1):
        blend = arm.blended(blend, 1 / count)
    assert blend.inverse == pytest.approx(np.mean([arm.inverse for arm in arms], axis=0))
    assert blend.chance == pytest.approx(np.mean([arm.chance for arm in arms], axis=0))


def doubts(unmatched=0, **measures):
    arm = {"do": {"X": "1"}, "covariates": 4, "effective_rows": 5000, "low_chance": 0, "imbalance_after": 0}
    return overlap_warnings([arm | {"least_balanced": "Z"} | measures], [(unmatched, "C")], "", "Y", each_once(1))


@pytest.mark.parametrize(("covariates", "rows"), [(1, 40), (6, 50)])
def test_balance_is_poor_beyond_what_a_fair_draw_gives_any_covariate(covariates, rows):
    limit = turning_point(lambda gap: doubts(imbalance_after=gap, covariates=covariates, effective_rows=rows), 0, 2)
    assert covariates * 2 * stats.norm.sf(limit, scale=rows**-0.5) == pytest.approx(0.05, rel=1e-4)


def test_the_fixed_limits_of_balance_overlap_and_thin_data():
    assert turning_point(lambda gap: doubts(imbalance_after=gap), 0, 2) == pytest.approx(0.25)
    assert turning_point(lambda share: doubts(low_chance=share), 0, 1) == pytest.approx(0.1)
    assert turning_point(doubts, 0, 1) == pytest.approx(0.1)
    assert turning_point(lambda rows: doubts(effective_rows=rows), 1, 99) == pytest.approx(30)


# Curves and slopes that the models miss


class TestRoughness:
    @pytest.fixture(autouse=True)
    def _rows(self, rng):
        self.z = rng.normal(5, 2, 200)
        self.arms = [arm_of(rng, np.ones(200)) for _ in range(2)]
        self.expected = [3 * self.z + 2 * np.cos(self.z), np.cos(self.z) - self.z]
        self.curves = [each - np.polyval(np.polyfit(self.z, each, 1), self.z) for each in self.expected]

    def tilted(self, tilt):
        """The two arms' weights lean in opposite directions along the curve."""
        leaning = [arm.inverse * np.exp(s * tilt * np.cos(self.z)) for arm, s in zip(self.arms, (1, -1), strict=True)]
        population = (2 + np.sin(3 * self.z)) / (2 + np.sin(3 * self.z)).sum()
        return [ArmWeights(population, each / each.sum(), each > 0, np.ones(200)) for each in leaning]

    def is_rough(self, tilt, error=0, distances=(0.1, 0.5), clusters=None):
        sides = list(map(Side, self.tilted(tilt), self.expected, distances))
        return is_too_rough(sides, error, self.z[:, None], Sampling(np.ones(200), "counts", clusters))

    def biases(self, tilt):
        """Each row's part in the bias that the curves alone would give the contrast."""
        (first, second), (mine, theirs) = self.tilted(tilt), self.curves
        return first.inverse * mine - second.inverse * theirs - first.population * (mine - theirs)

    def test_the_bias_must_exceed_the_standard_error(self):
        assert turning_point(lambda error: self.is_rough(1, error), 0, 99) == pytest.approx(self.biases(1).sum(), 1e-5)

    @pytest.mark.parametrize("clusters", [None, np.arange(200) // 4])
    def test_the_bias_must_be_significant_at_one_percent(self, clusters):
        parts = self.biases(turning_point(lambda tilt: self.is_rough(tilt, clusters=clusters), 0, 1))
        parts = parts if clusters is None else parts.reshape(-1, 4).sum(1)
        assert stats.chi2.sf(parts.sum() ** 2 / (parts @ parts), 1) == pytest.approx(0.01, rel=1e-3)

    def test_near_neighbours_in_both_arms_make_up_for_it(self):
        assert [self.is_rough(1, distances=(0.1, far)) for far in (0.24, 0.26)] == [False, True]


class TestSlopesByLevel:
    @pytest.fixture(autouse=True)
    def _rows(self, rng):
        self.levels, self.z, self.counts = np.arange(150) % 25, rng.normal(30, 4, 150), rng.integers(1, 4, 150)
        self.missed = rng.choice([-1, 1], 25)[self.levels] * (self.z - 30)
        self.noise = rng.normal(2, 3, (2, 150))

    def misses(self, size):
        return size * self.missed + self.noise[0], 20 * (2 * size * self.missed + self.noise[1])

    def onset(self, rows, sampling):
        covariates = [number(np.zeros(150), "K"), category(np.arange(150) % 3), number(self.z)]
        given = category(self.levels[rows]), [each.only(rows) for each in covariates]
        return turning_point(
            lambda size: confounds_by_level(*given, *(each[rows] for each in self.misses(size)), sampling) == "Z", 0, 5
        )

    def test_the_products_of_different_rows_slopes_must_be_significant(self, rng):
        weights = rng.uniform(2, 7, 150)
        misses = self.misses(self.onset(np.arange(150), Sampling(weights, "survey", None)))
        total, variances = 0, np.zeros(2)
        for rows in (self.levels == level for level in range(25)):
            z, x, y = (each[rows] - np.average(each[rows], weights=weights[rows]) for each in (self.z, *misses))
            a, b = weights[rows] * z * x, weights[rows] * z * y
            total += sum(a[i] * b[j] for i, j in permutations(range(6), 2))
            variances += [a.sum() ** 2 * (b @ b), b.sum() ** 2 * (a @ a)]
        assert stats.chi2.sf(total**2 / variances.max(), 1) == pytest.approx(0.005 / 2, rel=1e-3)

    def test_counts_are_repeated_rows(self):
        counted = self.onset(np.arange(150), Sampling(1.0 * self.counts, "counts", None))
        repeated = self.onset(np.arange(150).repeat(self.counts), each_once(self.counts.sum()))
        assert counted == pytest.approx(repeated, rel=1e-4)


# Numbers that are codes


def test_a_jump_is_two_standard_errors_off_the_line_through_its_neighbours(rng):
    values, counts, noise = np.arange(9) % 3, rng.integers(1, 4, 9), rng.normal(0, 6, 9)

    def outcome(jump):
        return 100 + 4 * values + noise + jump * (values == 1)

    jump = turning_point(lambda jump: _chance_of_jumps(values, outcome(jump), 1.0 * counts) < 1, 0, 99)
    design = np.column_stack([np.ones(9), values, values == 1]).repeat(counts, axis=0)
    slopes, (squares,), *_ = np.linalg.lstsq(design, outcome(jump).repeat(counts), rcond=None)
    error = math.sqrt(squares / (len(design) - 3) * np.linalg.inv(design.T @ design)[2, 2])
    assert abs(slopes[2]) / error == pytest.approx(2, rel=1e-4)


def test_in_a_large_table_a_jump_is_a_fifth_of_the_outcomes_deviation():
    values, noise = np.arange(3000) % 3, np.tile([7.0, -7], 1500)
    jump = turning_point(lambda jump: _chance_of_jumps(values, noise + jump * (values == 1), np.ones(3000)) < 1, 0, 9)
    assert jump == pytest.approx(0.2 * np.std(noise + jump * (values == 1)), rel=1e-4)


@pytest.mark.parametrize(("triples", "jumps", "counts"), [(20, 2, False), (21, 3, False), (19, 3, True), (5, 4, True)])
def test_jumps_have_a_binomial_chance_once_they_are_three_times_as_many_as_expected(triples, jumps, counts):
    values = np.arange(3 * triples).repeat(2)
    outcome = np.tile([1.0, -1], 3 * triples) + 50 * np.isin(values, 1 + 3 * np.arange(jumps))
    chance = stats.binomtest(jumps, triples, 0.05, "greater").pvalue if counts else 1
    assert _chance_of_jumps(values, outcome, np.ones(len(values))) == pytest.approx(chance)


def test_jumps_need_two_rows_for_each_value():
    values = np.arange(12) % 6
    outcome = 50 * (values % 3 == 1) + np.arange(12) / 10
    assert _chance_of_jumps(values, outcome, np.ones(12)) == pytest.approx(0.05**2)
    assert _chance_of_jumps(values[:11], outcome[:11], np.ones(11)) == 1


# Linearity


def test_the_terms_are_powers_and_products_of_standard_scores_cut_at_three(rng):
    x, z = rng.normal(50, 9, 30), np.append(rng.normal(-4, 0.2, 29), 7)
    terms = list(_terms({0: number(x, "X"), 1: number(z)}, {1}, frozenset([0]), np.ones(30)))
    x, z = stats.zscore(x), np.clip(stats.zscore(z), -3, 3)
    assert [words for words, _ in terms] == ["is curved in Z", "is curved in Z", "has an interaction of X with Z"]
    assert np.array([values for _, values in terms]) == pytest.approx(np.array([z**2, z**3, x * z]))


def test_slopes_by_level_are_centred_in_it_and_one_grows_with_its_variance(rng):
    levels, x, counts = np.arange(24) % 3, rng.normal(40, 5, 24), rng.integers(1, 5, 24)
    slopes, growing = _by_level(x, category(levels), counts)
    groups = [x.repeat(counts)[levels.repeat(counts) == level] for level in range(3)]
    widest_first = sorted(range(3), key=lambda level: -len(groups[level]) * groups[level].var())
    assert slopes == pytest.approx(np.column_stack([(x - groups[k].mean()) * (levels == k) for k in widest_first]))
    assert growing == pytest.approx(
        [(own - groups[k].mean()) * groups[k].var() for own, k in zip(x, levels, strict=True)]
    )


@pytest.mark.parametrize(
    ("diagram", "assigned", "causal"),
    [
        ("Z -> {X Y}  X -> Y", "", "XZ"),
        ("Z -> X -> Y  Z <-> Y", "", "X"),
        ("X -> Z -> Y  X <-> Y", "", "Z"),
        ("X -> {Z Y}  Z <-> Y", "", ""),
        ("Z -> {X Y}  X -> Y  X <-> Y", "", ""),
        ("Z -> {X Y}  X -> Y  X <-> Y", "X", "XZ"),
    ],
)
def test_only_regressors_that_could_as_well_be_set_must_be_straight(diagram, assigned, causal):
    graph = load(diagram).graph
    regression = SimpleNamespace(given=graph.vertices(["X", "Z"]), experiment=graph.vertices(list(assigned)))
    assert _causal(graph, regression, graph.index["Y"]) == graph.vertices(list(causal))


def test_two_squares_two_cubes_and_a_product_share_a_regressions_false_alarms(rng):
    x, z, noise = rng.uniform(-2, 2, (3, 200))

    def outcome(size):
        return x + z + size * x * z + noise

    def p(size):
        return added_terms(outcome(size), [x * z], [number(x), number(z)], [], each_once(200))[0].p

    problem = load("Z -> {X Y}  X -> Y")
    found = [linear_warnings(problem, {"X": x, "Z": z, "Y": outcome(size)}) for size in either_side(p, 0.005 / 5)]
    assert [len(said(each, "interaction of X with Z")) for each in found] == [0, 1]
    (strongest,) = said(linear_warnings(problem, {"X": x, "Z": z, "Y": outcome(0.6) + 2 * z**2}), "not linear")
    assert "is curved in Z" in strongest


def test_a_square_and_a_cube_share_the_false_alarms_of_an_instruments_covariate(rng):
    z, first, second = rng.uniform(-2, 2, (3, 200))
    instrument = number(z**2 + first, "I")

    def p(size):
        return added_terms(size * z**2 + second, [z**2], [number(z)], [], each_once(200))[0].p

    rests = [size * z**2 + second for size in either_side(p, 0.005 / 2)]
    found = [check_instrument_covariates("", instrument, [number(z)], rest, rest, each_once(200)) for rest in rests]
    assert [len(said(each, "is curved in Z")) for each in found] == [0, 1]


def test_of_an_instruments_curves_and_interactions_the_strongest_is_named(rng):
    z, w, first, second = rng.uniform(-2, 2, (4, 400))
    z[200:], w[200:] = -z[:200], -w[:200]
    covariates, instrument = [number(w, "W"), number(z)], 2 * z**2 + w**2 + first
    outcome = 4 * (z**2 + w**2) + instrument * (2 * z + w) + second
    found = check_instrument_covariates("", number(instrument, "I"), covariates, outcome, outcome, each_once(400))
    assert ("is curved in Z" in found[0], "interaction of I with Z" in found[1]) == (True, True)


# Estimates that disagree


def estimates(values, error=0.0, origin=0.0, table=None, cluster=None, outcome=()):
    data = SimpleNamespace(
        whole={frozenset(): table or SimpleNamespace(title="a table")},
        request=SimpleNamespace(structure=Structure(cluster=cluster)),
        formula=SimpleNamespace(text=""),
    )
    keys = [Key((("X", str(k)),), (), outcome) for k in range(len(values))]
    return FormulaValues(data, None, keys, np.array(values), cautious_spread=lambda row: Spread(error), origin=origin)


def test_estimates_from_separate_tables_disagree_by_a_z_test_shared_among_the_values():
    gap = turning_point(lambda gap: disagreements([(estimates([7, 8, 9], 3), estimates([7, 8 + gap, 9], 4))]), 0, 99)
    assert 3 * 2 * stats.norm.sf(gap / 5) == pytest.approx(0.005, rel=1e-4)


@pytest.mark.parametrize("shared", [{"table": SimpleNamespace(title="one")}, {"cluster": ["school"]}])
def test_estimates_that_share_rows_disagree_only_if_their_intervals_do_not_meet(shared):
    gap = turning_point(
        lambda gap: disagreements([(estimates([7], 3, **shared), estimates([7 + gap], 4, **shared))]), 0, 99
    )
    assert gap == pytest.approx(stats.norm.interval(0.995, 0, 3)[1] - stats.norm.interval(0.995, 0, 4)[0], rel=1e-5)


def test_an_error_with_few_degrees_of_freedom_explains_a_gap_by_students_t():
    assert explained_by_chance([Spread(2.5, 6)], True, 4, 1) == pytest.approx(stats.t.isf(0.005 / 8, 6, scale=2.5))


@pytest.mark.parametrize("unit", [0.01, 1e6])
@pytest.mark.parametrize("error", [0, 1e-14, 1e-7])
def test_exact_means_may_differ_by_a_thousandth_of_their_range_in_any_unit(unit, error):
    def differ(gap):
        first, second = (estimates([505 * unit, end * unit], error * unit, 500 * unit) for end in (520, 520 + gap))
        return bool(disagreements([(first, second)]))

    is_only_rounding = error < 1e-12
    assert [differ(0.019), differ(0.021)] == [not is_only_rounding, True]


def test_disagreements_come_largest_first_for_their_scale():
    risks = [estimates([value], outcome=(("Y", "1"),)) for value in (0.2, 0.5)]
    means = [estimates(values) for values in ([100.0, 50], [110.0, 100])]
    found = disagreements([tuple(means), tuple(risks)])
    assert [entry["estimates"][0]["value"] for entry in found] == [50, 0.2, 100]


def test_values_of_an_idle_variable_differ_when_their_intervals_do_not_meet():
    def words(values, error):
        return _largest_gap(estimates(values, error), [(1, 0), (2, 0)], "by")

    gap = turning_point(lambda gap: words([50, 50, 50 + gap], 3), 0, 99)
    assert gap == pytest.approx(2 * stats.norm.isf(0.005 / 4, scale=3), rel=1e-5)
    assert [words([50, 50, 50 - gap], 1e-6) for gap in (0.049, 0.051)] == [None, "by 0.051"]
    assert words([50, 80, 10], 3) == "by 40"


def test_arms_of_what_may_be_held_at_any_value_are_compared():
    problem = load("W -> X -> Y  W <-> X  X <-> Y")
    cells = {"X": [0, 0, 1, 1] * 2, "W": [0] * 4 + [1] * 4, "Y": [0, 1] * 4}
    found = [
        mcid.estimate(problem, None, {("W", "X"): cells | {"n": [70, 30, 40, 60, *other]}}, weight="n", bootstrap=50)
        for other in ([68, 32, 43, 57], [70, 30, 90, 10])
    ]
    assert [len(said(each.warnings, "W may be held at any value")) for each in found] == [0, 1]


def test_few_rows_are_told_of_the_worst_value_and_only_past_the_limits():
    def warnings(*spreads):
        found = estimates([1.0] * len(spreads))
        found.data.tables, found.data.sampling = found.data.whole, {frozenset(): each_once(9)}
        found.uncertainty = Uncertainty(lambda row, against: spreads[row], None)
        return check_few_rows(found)

    assert warnings(Spread(1, 5.1), Spread(1, 40, 0.09)) == []
    single, few = warnings(Spread(1, 4.9), Spread(1, 40, 0.11))
    assert ("X=1 rests on a single row" in single, "4.9 degrees of freedom for X=0" in few) == (True, True)


# False alarms that several tests share


def test_each_assigned_variable_and_each_earlier_one_share_the_false_alarms(rng):
    x, v, a, b, c, noise = rng.normal(size=(6, 200))

    def table(size):
        return {"X": x + size * a, "V": v, "A": a, "B": b, "C": c, "Y": x + v + noise}

    sizes = either_side(lambda size: independences_in(table(size)).test("X", "A").p, 0.005 / (2 * 3))
    problem = load("{A B C X V} -> Y  X <-> Y  V <-> Y", treatment=["X", "V"])
    found = [linear_warnings(problem, None, {("X", "V"): table(size)}) for size in sizes]
    assert [len(said(each, "X does not look randomised: it depends on A")) for each in found] == [0, 1]


def test_the_independences_that_bear_on_a_formula_share_the_false_alarms(rng):
    x, a, b, noise = rng.normal(size=(4, 200))

    def table(size):
        return {"X": x, "A": a, "B": b, "Y": x + size * a + noise}

    sizes = either_side(lambda size: independences_in(table(size)).test("A", "Y", ["X"]).p, 0.005 / 2)
    found = [linear_warnings(load("{A B} -> X -> Y  A -> B"), table(size)) for size in sizes]
    assert [len(said(each, "A and Y are dependent")) for each in found] == [0, 1]


class TestMissingValues:
    @pytest.fixture(autouse=True)
    def _rows(self, rng):
        self.x, self.y, self.z = rng.normal(size=(3, 300))
        self.lacks = np.arange(300) % 4 == 0

    def table(self, size):
        """X is missing more often where Y is large."""
        z = np.where(np.arange(300) % 50 == 1, np.nan, self.z)
        return {"X": np.where(self.lacks, np.nan, self.x), "Y": self.y + size * self.lacks, "Z": z}

    def p(self, size, given=()):
        return independences_in(self.table(size)).test(category(self.lacks.astype(int)), "Y", given).p

    def test_each_column_with_gaps_and_each_variable_share_the_false_alarms(self):
        sizes = either_side(lambda size: self.p(size, ["Z"]), 0.01 / (2 * 3), high=2)
        found = [linear_warnings(load("Z -> {X Y}  X -> Y"), self.table(size), drop_missing=True) for size in sizes]
        assert [len(said(each, "whether X is missing depends on Y")) for each in found] == [0, 1]

    def test_the_possible_causes_of_a_gap_share_the_false_alarms(self):
        sizes = either_side(self.p, 0.01 / 2, high=2)
        assert [causes_of_gaps(independences_in(self.table(size)), "X", "XYZ") for size in sizes] == [[], ["Y"]]

    def test_a_cause_is_preferred_to_its_proxy(self):
        table = self.table(3)
        assert causes_of_gaps(independences_in(table | {"Z": table["Y"] + self.z}), "X", "XZY") == ["Y"]

    def test_lost_rows_excuse_no_more_than_the_cauchy_schwarz_bound_and_chance(self):
        collider = self.x + self.y + 0.3 * self.z
        columns = {"X": np.where(collider > np.sort(collider)[-61], np.nan, self.x), "Y": self.y, "C": collider}
        tables = {frozenset(): Dataset(columns, "the table", list(columns))}
        implications = Implications(load("{X Y} -> C").graph, tables, Structure(drop_missing=True))
        statement = Statement("X", "Y", [], frozenset())
        limit = turning_point(lambda strength: implications._selection(statement, Dependence(strength, 0)), 0, 1)
        # Products of mean 0 and variance 1, of which the lost 60 have a sum of at most the root of 60 * 300.
        assert limit == pytest.approx(math.sqrt(60 * 300) / 240 + stats.norm.isf(0.005 / 2, scale=240**-0.5), rel=1e-5)


# Dates


def test_a_dates_places_in_its_cycles_are_the_calendars(rng):
    days = rng.uniform(-300, 900, 60)
    moments = [datetime(1970, 1, 1) + timedelta(days=each) for each in days]
    places = {words: list(each) for words, each in _cycles(days)}
    assert places["time of day"] == [each.hour // 3 for each in moments]
    assert places["month"] == [each.month - 1 for each in moments]
    weekdays = [each.weekday() for each in moments]
    assert len(set(zip(places["day of the week"], weekdays, strict=True))) == len(set(places["day of the week"])) == 7


@pytest.mark.parametrize(("span", "cycles"), [(1.9, 0), (2.1, 1), (13.9, 1), (14.1, 2), (700, 2), (731, 3)])
def test_a_cycle_is_looked_at_once_the_dates_go_through_it_twice(span, cycles):
    assert len(list(_cycles(np.array([19_000, 19_000 + span])))) == cycles


@pytest.mark.parametrize(("in_treatment", "in_outcome", "warnings"), [(2, 2, 1), (2, 0, 0), (0, 2, 0)])
def test_a_weekday_confounds_only_if_treatment_and_outcome_both_follow_it(rng, in_treatment, in_outcome, warnings):
    dates = [datetime(2024, 1, 1) + timedelta(days=day) for day in range(200)]
    is_weekend = np.array([each.weekday() > 4 for each in dates])
    x = in_treatment * is_weekend + rng.normal(size=200)
    y = x + in_outcome * is_weekend + rng.normal(size=200)
    found = linear_warnings(load("D -> {X Y}  X -> Y"), {"D": [f"{each:%Y-%m-%d}" for each in dates], "X": x, "Y": y})
    assert len(said(found, "differ by the day of the week of D")) == warnings


def test_an_independence_that_could_not_be_tested_is_a_note(rng):
    x, noise = rng.normal(size=(2, 100))
    found = mcid.estimate(load("A -> X -> Y"), {"A": np.ones(100), "X": x, "Y": x + noise}, method="linear")
    assert len(said(found.notes, "could not be tested: A does not vary")) == 1
