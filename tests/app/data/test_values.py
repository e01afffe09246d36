"""Codes for no answer, slips of the hand, and what each kind of file says about its columns."""

import numpy as np
import pandas as pd
import pytest
from simulations import problem

import mcid
from mcid.data.datasets import Dataset

TRIAL = problem("X -> Y")
COMMAND = ("estimate", "X -> Y", "--effect", "Y|do(X)", "--bootstrap", 1, "--json", "--data")


@pytest.fixture
def scores():
    """X adds 5. Every tenth of the treated gave no answer."""
    rows = np.arange(400)
    table = pd.DataFrame({"X": rows % 2, "Y": 20 + rows // 2 * 7 % 40 + 5 * (rows % 2)})
    table.loc[rows % 20 == 1, "Y"] = 999
    return table


def true_difference(table):
    means = table[table.Y != 999].groupby("X").Y.mean()
    return pytest.approx(means[1] - means[0])


@pytest.mark.parametrize("method", ["strata", "linear", "doubly-robust"])
def test_a_labelled_code_is_warned_of_and_can_be_declared(scores, tmp_path, method):
    pytest.importorskip("sklearn")
    scores.to_stata(path := tmp_path / "a.dta", value_labels={"Y": {999: "Refused"}})
    warning, *_ = mcid.estimate(TRIAL, path, method=method, numeric="Y", bootstrap=0).warnings
    assert "Y has 999 = Refused in 20 rows" in warning
    assert "--missing Y=999 --drop-missing" in warning
    found = mcid.estimate(TRIAL, path, method=method, missing={"Y": ["Refused"]}, drop_missing=True, bootstrap=0)
    value = found.slopes[0]["slope"] if found.slopes else found.contrasts[0]["difference"]
    assert (found.warnings, value) == ([], pytest.approx(true_difference(scores).expected, abs=0.01))


def test_missing_on_the_command_line_and_in_memory(scores, run, write):
    path = write("a.csv", scores.astype(float).to_csv(index=False))
    assert "--missing Y=999" in run(*COMMAND, path).json["warnings"][0]
    assert "line 3: Y has no value ('999.0')" in run(*COMMAND, path, "--missing", "Y=999").err
    for flags in (["Y=998,999"], ["Y=999", "--missing", "Y=998"], ["X=9,Y=998,Y=999"]):
        found = run(*COMMAND, path, "--drop-missing", "--missing", *flags).json
        assert found["contrasts"][0]["difference"] == true_difference(scores)
        assert "Y is never 998" in " ".join(found["notes"])
    found = mcid.estimate(TRIAL, scores, missing={"Y": 999}, drop_missing=True, bootstrap=0)
    assert (found.contrasts[0]["difference"], scores.Y.max()) == (true_difference(scores), 999)
    assert "expected NAME=VALUE" in run(*COMMAND, path, "--missing", "999").err
    assert "the column Z is missing" in run(*COMMAND, path, "--missing", "Z=9").err


def test_spss_own_missing_codes_are_missing(scores, tmp_path):
    readstat = pytest.importorskip("pyreadstat")
    for declared in ([999], [{"lo": 990, "hi": 999}]):
        readstat.write_sav(scores, str(path := tmp_path / "a.sav"), missing_ranges={"Y": declared})
        found = mcid.estimate(TRIAL, path, drop_missing=True, bootstrap=0)
        assert found.contrasts[0]["difference"] == true_difference(scores)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(1, 6), 9], "9"),
        ([*range(1, 6), 8, 9], "8,9"),
        ([*range(11), 77, 88, 99], "77,88,99"),
        ([*range(18, 90), -9, 999], "-9,999"),
        ([*range(18, 90), -1], "-1"),
        ([0, 1, 9], "9"),
        ([1.5, 20.25, 31, 999.9], "999.9"),
        (range(10), None),
        (range(100), None),
        (range(-3, 4), None),
        (range(-2, 12), None),
        ([0, 2, 4, 8], None),
        ([0, 99], None),
        ([*range(20), 500], None),
    ],
)
def test_numbers_that_look_like_codes(values, codes):
    table = Dataset({"Y": np.repeat(values, 2)}, "t", ["Y"])
    table.numbers("Y")
    assert [text.partition("--missing Y=")[2].split()[0] for text in table.warnings] == ([codes] if codes else [])
    table = Dataset({"Y": np.repeat(values, 2)}, "t", ["Y"])
    table.declare("Y", category=False)
    table.numbers("Y")
    assert (table.warnings, len(table.notes)) == ([], int(bool(codes)))


def test_labels_on_a_scale(tmp_path):
    table, path = pd.DataFrame({"X": np.arange(120) % 2, "Y": np.arange(120) // 2 % 6 + 1}), tmp_path / "a.dta"
    for last, warned in (("Always", False), ("Don't know", True)):
        table.to_stata(path, value_labels={"Y": dict(enumerate(["Never", *"abcd", last], 1))})
        found = mcid.estimate(TRIAL, path, mean=True, bootstrap=0)
        assert (f"6 = {last}" in " ".join(found.notes), bool(found.warnings)) == (True, warned)
    table.assign(Y=table.Y.replace(6, 50)).to_stata(path, value_labels={"Y": {50: "ei tea"}})
    assert "50 = ei tea" in mcid.estimate(TRIAL, path, mean=True, bootstrap=0).warnings[0]


@pytest.mark.parametrize(
    ("meant", "level", "is_slip"),
    [
        ("placebo", "placebo.", True),
        ("placebo", "Placebo", True),
        ("placebo", "plcebo", True),
        ("drug", "durg", True),
        ("low dose", "low-dose", True),
        ("treated", "untreated", False),
        ("male", "female", False),
        ("dose A", "dose B", False),
        ("group 1", "group 11", False),
        ("A+", "A-", False),
        ("1.5 mg", "15 mg", False),
    ],
)
def test_a_level_that_looks_like_a_slip(meant, level, is_slip):
    table = Dataset({"X": [meant] * 30 + [level]}, "t", ["X"])
    assert len(table.levels("X").names) == 2
    said = f"the level {level!r} of X, in 1 row, looks like a slip for {meant!r}"
    assert [text.startswith(said) for text in table.warnings] == [True] * is_slip


def test_a_category_that_is_called_na(tmp_path):
    pytest.importorskip("pyarrow")
    table = pd.DataFrame({"X": ["NA", "EU", None] * 20, "Y": np.arange(60) / 7})
    table.astype({"X": "category"}).to_parquet(tmp_path / "category")
    table.to_parquet(tmp_path / "text")
    for file, options, levels in (
        ("category", {}, ["EU", "NA"]),
        ("text", {"categorical": "X"}, ["EU", "NA"]),
        ("text", {}, ["EU"]),
        ("category", {"missing": {"X": "NA"}}, ["EU"]),
    ):
        found = mcid.estimate(TRIAL, tmp_path / file, drop_missing=True, bootstrap=0, **options)
        assert [row["do"]["X"] for row in found.means] == levels
        assert ("'NA' is a level" in str(found)) == ("NA" in levels)


def test_an_order_of_whole_numbers_is_kept_or_said_to_be_lost(tmp_path):
    arrow = pytest.importorskip("pyarrow")
    table = pd.DataFrame({"X": pd.Categorical([10, 20, 30, None] * 15, [30, 10, 20], True), "Y": np.arange(60) / 7})
    table.to_parquet(tmp_path / "t")
    for source, order in (
        (table, "30 10 20"),
        (arrow.Table.from_pandas(table), "30 10 20"),
        (tmp_path / "t", "10 20 30"),
    ):
        found = mcid.estimate(TRIAL, source, drop_missing=True, bootstrap=0)
        assert [row["do"]["X"] for row in found.means] == order.split()
        assert ("does not store their order" in str(found)) == (order == "10 20 30")


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_the_code_page_of_a_stata_file(tmp_path, version):
    def stored(text):
        return text.encode("cp1251").decode("latin-1") if version < 118 else text

    table = pd.DataFrame({"other": 1, "X": [1, 2] * 20, "G": [stored("юг")] * 40, "Y": np.arange(40) / 7})
    labels = {"X": {1: stored("нет"), 2: stored("да")}, "other": {1: "one"}}
    table.to_stata(path := tmp_path / "a.dta", version=version, value_labels=labels)
    read = Dataset(path, "t", ["X", "G"], "cp1251")
    assert (read.levels("X").names, read.levels("G").names) == (["нет", "да"], ["юг"])
    if version < 118:
        with pytest.raises(mcid.InputError, match=r"a\.dta: the text is not in the encoding UTF-8.*--encoding"):
            Dataset(path, "t", ["X"])


def test_spss_calls_everything_nominal(tmp_path):
    readstat, rows = pytest.importorskip("pyreadstat"), np.arange(600)
    table = pd.DataFrame({"S": rows // 40, "X": rows % 2, "Y": rows // 2 % 60 + 3 * (rows % 2)})
    readstat.write_sav(table, str(tmp_path / "t"), variable_measure=dict.fromkeys(table, "nominal"))
    found = mcid.estimate(problem("S -> {X Y}  X -> Y"), tmp_path / "t", bootstrap=0)
    assert (found.effect, found.contrasts[0]["difference"]) == ([], pytest.approx(3))
    assert "S is taken as a category, since SPSS" in str(found)


def test_clusters_that_are_numbered_within_strata(run, write):
    rng, unit = np.random.default_rng(0), np.repeat(np.arange(24), 5)
    table = pd.DataFrame({"stratum": unit // 2, "psu": unit % 2, "a,b": unit, "X": unit % 3 // 2})
    table["Y"] = rng.normal(size=24)[unit] + rng.normal(size=120)
    path, expected = write("a.csv", table.to_csv(index=False)), mcid.estimate(TRIAL, table, cluster="a,b").contrasts[0]
    assert expected["error"] > 1.3 * mcid.estimate(TRIAL, table, bootstrap=1).contrasts[0]["error"]
    for flags in (["stratum,psu"], ["stratum", "--cluster", "psu"], ["a,b"]):
        assert run(*COMMAND, path, "--cluster", *flags).json["contrasts"][0]["interval"] == pytest.approx(
            expected["interval"]
        )
    with pytest.raises(mcid.InputError, match="the column unit is missing"):
        mcid.estimate(TRIAL, table, cluster=["stratum", "unit"])


def test_codes_below_a_short_scale_and_within_a_long_tail_are_noticed():
    rng, graph = np.random.default_rng(0), mcid.load("X -> Y", treatment="X", outcome="Y")
    for values, code in ((rng.integers(1, 6, 600), -1), (np.exp(rng.normal(10, 1, 600)).round(), 99999)):
        for share in (0.08, 0):
            table = {"X": np.arange(600) % 2, "Y": np.where(rng.random(600) < share, code, values)}
            warnings = mcid.estimate(graph, table, method="linear").warnings
            assert any(f"Y={code}" in each for each in warnings) == bool(share)


@pytest.mark.parametrize("options", [{}, {"event": {"Y": "dead"}}, {"method": "linear", "event": {"Y": "dead"}}])
def test_no_answer_among_an_outcomes_levels_is_warned_of(options):
    answers = ["dead"] * 30 + ["alive"] * 70 + ["dead"] * 21 + ["alive"] * 49 + ["Refused"] * 30
    table = pd.DataFrame({"X": np.repeat([0, 1], 100), "Y": answers})
    assert "--missing Y=Refused --drop-missing" in str(mcid.estimate(TRIAL, table, **options).warnings)
    declared = mcid.estimate(TRIAL, table, missing={"Y": "Refused"}, drop_missing=True, **options)
    assert "code for no answer" not in str(declared)
    assert "code for no answer" not in str(mcid.estimate(TRIAL, table.replace({"dead": "alive"})))
