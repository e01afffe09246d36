import json

import pytest

import mcid
from mcid.studies.spec import read_spec, shipped_names

ER = '\n[[instances]]\nfamily = "er"\nn = 5\np = 0.5\nq = 0.5\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('solver = ["auto"]' + ER, "did you mean 'solvers'"),
        (ER, "solvers: at least one"),
        ('solvers = ["atuo"]' + ER, "solvers: unknown solver"),
        ('solvers = ["auto"]', "instances: at least one"),
        ('solvers = ["auto"]\ntime_limit = "long"' + ER, "time_limit"),
        ('solvers = ["auto"]\npresolve = "no"' + ER, "presolve"),
        ('solvers = ["auto"]' + ER + "districts = [1, 9]", "instances 1: districts"),
        ('solvers = ["auto"]' + ER + "seeds = -1", "seeds"),
        ('solvers = ["auto"]' + ER + "cost = 1", "did you mean 'costs'"),
        ('solvers = ["auto"]' + ER.replace("0.5", "[0.5, 1.5]", 1), "p: 1.5"),
        ('solvers = ["auto"]' + ER.replace('"er"', '"err"'), "family"),
        ('solvers = ["auto"]\n[[instances]]\nfiles = ["none/*.json"]', "files: no file matches"),
        ("solvers = [", "broken TOML"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_runs(run, write, tmp_path, text, words):
    ran = run("study", write("spec.toml", text), "-o", "s")
    assert (ran.code, words in ran.err, (tmp_path / "s").exists()) == (2, True, False)


def test_the_shipped_specs_are_valid():
    pytest.importorskip("gymnasium")
    assert len(shipped_names()) == 11
    assert all(next(read_spec(name).instances()).family == "er" for name in shipped_names())


def test_constraints_on_a_generated_family(write, tmp_path):
    block = 'family = "er"\nn = 8\np = 0.6\nq = 0.6\ndistricts = 2\nseeds = 3\n'
    rule = 'constraints = [{type = "max_size", limit = 2}]'
    text = f'solvers = ["auto"]\n[[instances]]\n{block}[[instances]]\n{block}{rule}\n'
    mcid.study(write("spec.toml", text), tmp_path / "out")
    rows = [json.loads(line) for line in (tmp_path / "out" / "results.jsonl").read_text().splitlines()]
    assert len({row["instance"] for row in rows}) == 6
    assert len({(row["seed"], row["cost"]) for row in rows}) > 3
    for row in rows:
        problem = mcid.generate("er", n=8, p=0.6, q=0.6, districts=2, seed=row["seed"])
        assert row["cost"] == mcid.solve(problem.with_constraints(*row.get("constraints", ()))).cost
    with pytest.raises(mcid.InputError, match=r"instances 2: .*nobody"):
        mcid.study(
            write("bad.toml", text.replace('"max_size", limit = 2', '"forbidden_pair", variables = ["v0", "nobody"]')),
            tmp_path / "bad",
        )
