import csv
from itertools import pairwise

import numpy as np
import pytest
import truth

import mcid


def test_a_long_chain_is_summed_by_elimination():
    names = ["X", *(f"m{i}" for i in range(40)), "Y"]
    directed = [*pairwise(names), *zip(names[1:], names[3:-1], strict=False)]
    problem = mcid.load({"directed": directed, "bidirected": [["X", "Y"]]}, treatment="X", outcome="Y")
    columns = dict(zip(names, np.random.default_rng(0).integers(0, 2, (len(names), 3000)), strict=True))
    effect = mcid.estimate(problem, columns, bootstrap=0).effect
    assert [row["probability"] for row in effect] == pytest.approx([0.5] * 4, abs=0.05)


BACK_DOOR = ("dag { Z -> X -> Y  Z -> Y }", "--treatment", "X", "--outcome", "Y")

COUNTS = [
    (0, 0, 0, 30),
    (0, 0, 1, 10),
    (0, 1, 0, 5),
    (0, 1, 1, 5),
    (1, 0, 0, 5),
    (1, 0, 1, 5),
    (1, 1, 0, 4),
    (1, 1, 1, 36),
]


def table(rows, header="Z,X,Y,n"):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_counts_and_rows_give_the_same_seeded_intervals(run, write):
    counted = run("estimate", *BACK_DOOR, "--data", write("a.csv", table(COUNTS)), "--weight", "n", "--json").json
    rows = table([row[:3] for row in COUNTS for _ in range(row[3])], "Z,X,Y")
    assert run("estimate", *BACK_DOOR, "--data", write("b.csv", rows), "--json").json == counted
    last = counted["effect"][-1]
    assert (last["do"], last["outcome"], last["probability"]) == ({"X": "1"}, {"Y": "1"}, pytest.approx(0.7))
    assert last["interval"][0] < 0.7 < last["interval"][1]
    assert run("estimate", *BACK_DOOR, "--data", "b.csv", "--json", "--seed", 1).json != counted
    resaved = ("My study\n\n" + rows.lower().replace(",", ";").replace("1", "1,0")).encode("utf-16")
    assert run("estimate", *BACK_DOOR, "--data", write("c.csv", resaved), "--json").json == counted


def test_intervals_cover_about_as_often_as_they_say(monkeypatch):
    monkeypatch.setattr("mcid.estimation.methods.resampling.PROBING_REPLICATES", 100)
    problem = mcid.load("front-door")
    model, rng = truth.CausalModel(problem.to_dict(), 1), np.random.default_rng(0)
    records, covered = model.records(), 0
    for seed in range(60):
        counts = rng.multinomial(2000, [row["weight"] for row in records])
        sample = [row | {"weight": count} for row, count in zip(records, counts, strict=True)]
        row = mcid.estimate(problem, sample, weight="weight", bootstrap=100, confidence=0.8, seed=seed).effect[0]
        covered += row["interval"][0] <= model.effect(row["outcome"], row["do"]) <= row["interval"][1]
    assert 39 <= covered <= 56


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table([row[1:] for row in COUNTS], "X,Y,n"), "column Z is missing. If it was not recorded, give --latent Z"),
        (table(COUNTS[:6]), "no data in the stratum Z=1, X=1"),
        (table([(row[0], i / 7, *row[2:]) for i, row in enumerate(COUNTS * 5)]), "X looks continuous"),
        (table([*COUNTS, ("NA", 0, 0, 1)]), "line 10: Z has no value"),
        (table([*COUNTS, (0, 0, 0, -1)]), "line 10: n: '-1' is negative"),
        (table(COUNTS, "Z,X,Y,count"), "column n is missing"),
        ("Z,X,Y,n\n", "no rows"),
    ],
)
def test_bad_data_is_named(run, write, text, words):
    ran = run("estimate", *BACK_DOOR, "--data", write("d.csv", text), "--weight", "n")
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err
    assert "d.csv" in ran.err


def test_a_stratum_of_no_weight_does_not_matter(run, write):
    data = write("d.csv", table([*COUNTS[:4], (1, 0, 0, 0)]))
    assert (
        run("estimate", *BACK_DOOR, "--data", data, "--weight", "n", "--json").json["effect"][0]["probability"] == 0.75
    )
    assert run("estimate", *BACK_DOOR, "--data", write("e.csv", table(COUNTS[:6])), "--do", "X=0").code == 0


def test_experiments_on_the_command_line(run, tmp_path):
    model = truth.CausalModel(mcid.load("drug").to_dict(), 0)
    for name, experiment in (("obs.csv", []), ("a=b.csv", ["X1"])):
        with open(tmp_path / name, "w", newline="") as file:
            writer = csv.DictWriter(file, [*model.names, "weight"])
            writer.writeheader()
            writer.writerows(model.records(experiment))
    missing = run("estimate", "drug", "--data", "obs.csv")
    assert (missing.code, "--experiment X1=" in missing.err) == (2, True)
    ran = run("estimate", "drug", "--data", "obs.csv", "--experiment", "X1=a=b.csv", "--weight", "weight", "--json")
    for row in ran.json["effect"]:
        assert row["probability"] == pytest.approx(model.effect(row["outcome"], row["do"]), abs=1e-9)


def test_a_very_confident_interval_follows_the_seed_no_more_than_the_usual_one():
    problem = mcid.load("X -> Y", treatment="X", outcome="Y")
    cells = {"X": [0, 0, 1, 1], "Y": [0, 1, 0, 1], "n": [120, 80, 80, 120]}

    def ends(confidence):
        found = (mcid.estimate(problem, cells, weight="n", mean=True, confidence=confidence, seed=k) for k in range(12))
        return [each.contrasts[0]["interval"][0] for each in found]

    assert np.std(ends(0.999)) < 1.5 * np.std(ends(0.95))
    assert np.mean(ends(0.999)) == pytest.approx(0.2 - 3.315 * (2 * 0.24 / 199) ** 0.5, abs=0.005)
