"""Dates and times are numbers, however they are stored or spelled."""

import numpy as np
import pandas as pd
import pytest
from simulations import expit, problem

import mcid
from mcid.data.datasets import Dataset

BACK_DOOR = problem("D -> {X Y}  X -> Y")
DAYS = np.random.default_rng(0).integers(18_000, 19_000, 300)  # since 1970
DATES = pd.Series(pd.to_datetime(DAYS, unit="D"))


def table_of(cells):
    return Dataset({"D": cells}, "t", ["D"])


@pytest.fixture
def frame():
    """X does nothing, and both it and Y rise with the date."""
    rng, trend = np.random.default_rng(1), (DAYS - 18_500) / 300
    return pd.DataFrame({"D": DAYS, "X": (rng.random(300) < expit(trend)) * 1, "Y": trend + rng.normal(size=300)})


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT00:00:00Z", "%d/%m/%Y", "%-m/%-d/%Y", "%-m/%-d/%y 12:00 AM",
        "%d.%m.%Y", "%-d. %-m. %Y", "%d-%m-%y", "%y-%m-%d", "%d%b%Y", "%-d-%b-%y", "%B %-d, %Y", "%a, %d %b %Y",
        "%A %-dth of %B %Y", "%d%b%Y:00:00:00", "%Y年%-m月%-d日",
    ],
)  # fmt: skip
def test_the_spellings_of_a_day(spelling):
    table = table_of(list(DATES.dt.strftime(spelling)))
    assert (table.is_quantity("D"), list(table.numbers("D"))) == (True, list(DAYS))
    assert "counted in days" in table.notes[0]
    assert bool(table.warnings) == (spelling == "%y-%m-%d")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1970-02", "3/1970", "Apr 1970", "May-70", "1970m6"], [31, 59, 90, 120, 151]),
        (["1970Q2", "Q3 1970", "1970-W02"], [90, 181, 4]),
        (["2. März 1970", "1er février 1970", "3 de enero de 1970"], [60, 31, 2]),
        (["1970-01-02 06:00", "1970-01-02T06:00:00+06:00", "1970-01-02 00:00-01:30"], [1.25, 1, 1.0625]),
        (["0:30", "12:15 am", "12:30 PM", "1:45 p.m.", "23:59:24"], [0.5, 0.25, 12.5, 13.75, 23.99]),
        (["2 days, 6:00:00", "12:00:00", "36 hours", "-1 days +18:00:00"], [2.25, 0.5, 1.5, -0.25]),
        (["31/12/69", "13/01/70", "31/12/67", "13/01/72"], [-1, 12, -732, 742]),
    ],
)
def test_months_quarters_times_and_durations(cells, values):
    assert list(table_of(cells).numbers("D")) == pytest.approx(values)


@pytest.mark.parametrize(
    "cells",
    [
        [f"{age}-{age + 4}" for age in range(0, 90, 5)],
        [f"site {number}" for number in range(20)],
        [f"March {number}" for number in range(1, 20)],
        [20_000_000 + 37_011 * number for number in range(20)],
    ],
)
def test_what_only_looks_like_a_date(cells):
    assert table_of(cells).meaning("D").dates is None


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
def test_day_and_month_that_could_be_swapped_are_said(spelling):
    firsts = pd.date_range("2020-01-01", periods=30, freq="MS")
    table = table_of(list(firsts.strftime(spelling)))
    assert list(table.numbers("D")) == list((firsts - pd.Timestamp(0)).days)
    assert "day and month could be swapped" in table.warnings[0]
    assert "is 2020-02-01" in table.warnings[0]


@pytest.mark.parametrize("stray", ["31/02/21", "12/31/21", "soon"])
def test_a_cell_that_does_not_fit_is_named(stray):
    with pytest.raises(mcid.InputError, match=f"row 301: D holds dates.*day first.*'{stray}' does not fit"):
        table_of([*DATES.dt.strftime("%d/%m/%y"), stray]).numbers("D")


def test_the_end_of_the_calendar_is_no_date():
    table = table_of([*DATES.dt.strftime("%Y-%m-%d"), "9999-12-31"])
    table.numbers("D")
    assert "--missing D=9999-12-31" in table.warnings[0]


def test_a_few_dates_are_levels_in_the_order_of_time(frame):
    waves = np.array(["15 Jan 2021", "2 Dec 2020", "1 Feb 2021"])[DAYS % 3]
    trial = problem("X -> Y")
    means = mcid.estimate(trial, frame.assign(X=waves), bootstrap=0).means
    assert [row["do"]["X"] for row in means] == ["2 Dec 2020", "15 Jan 2021", "1 Feb 2021"]
    by_day = frame.assign(X=waves, Y=np.array([44, 0, 61])[DAYS % 3] + frame.Y / 1000)
    assert mcid.estimate(trial, by_day, method="linear", numeric="X").slopes[0]["slope"] == pytest.approx(1, abs=1e-4)


def test_every_kind_of_file_gives_the_slope_of_the_day_numbers(frame, tmp_path):
    readstat, arrow = pytest.importorskip("pyreadstat"), pytest.importorskip("pyarrow")
    pytest.importorskip("openpyxl")
    stamps, days = frame.assign(D=DATES), frame.assign(D=DATES.dt.date)
    stamps.to_csv(tmp_path / "csv", index=False, date_format="%d/%m/%Y")
    stamps.to_excel(tmp_path / "a.xlsx", index=False)
    stamps.to_stata(tmp_path / "dta", convert_dates={"D": "td"})
    days.to_parquet(tmp_path / "parquet")
    readstat.write_sav(days, str(tmp_path / "sav"), variable_measure={"D": "nominal"})
    readstat.write_xport(stamps, str(tmp_path / "xpt"))
    in_memory = [
        stamps,
        arrow.Table.from_pandas(days),
        days.to_dict("records"),
        frame.assign(D=DATES.dt.tz_localize("Etc/GMT-2")),
        frame.assign(D=DATES.dt.to_period("D")),
        frame.assign(D=DATES - DATES.min()),
        frame.assign(D=DATES.dt.strftime("%Y%m%d").astype(int)),
    ]
    (expected,) = mcid.estimate(BACK_DOOR, frame, method="linear").slopes
    assert expected["interval"][0] < 0 < expected["interval"][1]
    for source in [*tmp_path.iterdir(), *in_memory]:
        found = mcid.estimate(BACK_DOOR, source, method="linear")
        assert (found.slopes[0]["slope"], found.warnings) == (pytest.approx(expected["slope"]), []), source


def test_a_date_is_adjusted_for_as_a_number(frame):
    pytest.importorskip("sklearn")
    found = mcid.estimate(BACK_DOOR, frame.assign(D=DATES.dt.strftime("%d %b %Y")))
    (row,) = found.contrasts
    assert (found.method, row["interval"][0] < 0 < row["interval"][1], row["error"] < 0.16) == (
        "doubly robust",
        True,
        True,
    )


def admissions(on_treatment=0, on_outcome=0):
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2018-01-01") + pd.to_timedelta(rng.integers(0, 1461, 1500), "D")
    weekend = days.day_of_week > 4
    x = (rng.random(1500) < 0.3 + on_treatment * weekend) * 1
    return pd.DataFrame({"D": days, "X": x, "Y": x + on_outcome * weekend + rng.normal(size=1500)})


def warnings_on(table):
    graph = mcid.load("D -> {X Y}  X -> Y", treatment="X", outcome="Y")
    return " ".join(mcid.estimate(graph, table, method="linear").warnings)


def test_a_cycle_that_confounds_is_a_warning():
    assert "differ by the day of the week of D" in warnings_on(admissions(0.3, 1))
    assert warnings_on(admissions(0.3, 0)) == warnings_on(admissions(0, 1)) == ""


@pytest.mark.parametrize("form", ["%d%m%Y", "%m%d%Y", "%m%d%y"])
def test_dates_without_separators_are_a_warning(form):
    table = admissions()
    assert "without separators" in warnings_on(table.assign(D=table["D"].dt.strftime(form).astype(int)))
    assert warnings_on(table.assign(D=np.random.default_rng(0).integers(20_000, 90_000, 1500))) == ""


def test_dates_that_a_spreadsheet_half_converted_are_a_warning():
    table = admissions()
    cells = [day.strftime("%Y-%d-%m" if day.day < 13 else "%d/%m/%Y") for day in table["D"]]
    assert "a spreadsheet made dates of" in warnings_on(table.assign(D=cells))
