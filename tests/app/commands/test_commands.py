import json
import subprocess
import sys
import time

import pytest

import mcid
from mcid.commands.output import status_line
from mcid.instances.reading import example_names

EXAMPLES = {
    "bow": 1,
    "drug": 2.5,
    "front-door": 0,
    "layers": 2,
    "napkin": 0,
    "tutoring": 15,
    "two-districts": 2,
    "two-effects": 7,
    "two-hedges": 1,
}


def test_the_shipped_examples(run):
    assert example_names() == list(EXAMPLES)
    for name, cost in EXAMPLES.items():
        ran = run("solve", name, "--json", "--why", "--formula")
        assert (ran.code, ran.json["status"], ran.json["cost"], ran.json["lower_bound"]) == (0, "optimal", cost, cost)
        assert name in run("examples").out


def test_plain_words(run):
    assert "No experiment is needed" in run("solve", "napkin").out
    ran = run("solve", "drug", "--forbid", "X1,X3")
    assert (ran.code, "{W, X1, X3} form a hedge" in ran.out) == (1, True)
    assert "The least limit that would do is 2.5" in run("solve", "drug", "--budget", 2).out
    assert "directly is impossible" in run("solve", "drug", "--cost", "X2=inf").out
    ran = run("solve", "layers", "--time-limit", 0)
    assert (ran.code, "Not proved the cheapest within the time limit" in ran.out) == (0, True)


def test_stopped_with_no_design(run):
    ran = run("solve", "layers", "--time-limit", 0, "--forbidden-pair", "X3,Z3", "--json")
    assert (ran.code, ran.json["status"], ran.json["cost"], ran.json["experiments"]) == (3, "unknown", None, [])


def test_check(run):
    assert run("check", "drug", "--experiment", "X1").code == 0
    ran = run("check", "drug", "--experiment", "X2", "--json")
    assert (ran.code, ran.json["identified"], ran.json["hedge"]) == (1, False, ["W", "X1", "X3"])
    assert run("check", "drug", "--experiment", "X1", "--forbid", "X1").code == 1


def test_names_with_commas_and_escape_codes(run, write):
    x, y = "a,b=c", "\x1b[2J"
    path = write("g.json", {"directed": [[x, y]], "bidirected": [[x, y]]})
    ran = run("solve", path, "--treatment", x, "--outcome", y, "--cost", f"{x}=4", "--why")
    assert "intervene on 'a,b=c': cost 4" in ran.out
    assert "\x1b" not in ran.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "durg"], "did you mean 'drug'"),
        (["solve", "."], "cannot be read"),
        (["solve", "drug", "--treatment", "Y"], "overlap: Y"),
        (["solve", "X -> Y", "--outcome", "Y"], "treatment is empty"),
        (["solve", "drug", "--cost", "X1"], "NAME=VALUE"),
        (["solve", "drug", "--cost", "X1=nan"], "NaN"),
        (["solve", "drug", "--solver", "cpsta"], "did you mean 'cpsat'"),
        (["solve", "drug", "--solver", "auto:rounds"], "no formulation"),
        (["solve", "drug", "--time-limit", "-1"], "time limit"),
        (["solve", "drug", "--time-limit", "nan"], "time limit"),
        (["solve", "drug", "--top", "0"], "top"),
        (["solve", "drug", "--top", "2", "--solver", "h1"], "cannot list alternatives"),
        (["solve", "drug", "--forbidden-pair", "X1"], "two different variables"),
        (["solve", "drug", "--budget", "3:X9=1"], "'X9' is not a variable"),
        (["solve", "drug", "--plugin", "none.py"], "none.py"),
        (["check", "drug", "--experiment", "x1"], "did you mean 'X1'"),
        (["export", "drug", "-o", "m.txt"], ".lp, .mps or .wcnf"),
        (["draw", "drug", "-o", "m.gif"], ".svg, .png or .pdf"),
        (["generate", "--n", "5"], "p: the family er needs it"),
        (["generate", "--n", "99999", "--p", "1", "--q", "1"], "limit"),
    ],
)
def test_bad_input(run, arguments, words):
    ran = run(*arguments)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert words in ran.err


def test_solvers_are_listed(run):
    listed = {entry["name"]: entry for entry in run("solvers", "--json").json}
    assert (listed["rc2"]["exact"], listed["rc2"]["constraints"], listed["h1"]["exact"]) == (True, True, False)


def test_progress_shows_on_a_terminal_only(capsys, monkeypatch):
    seen = []
    mcid.solve(mcid.generate("er", n=100, p=0.1, q=0.2), progress=lambda *bounds: seen.append(bounds))
    assert seen[-1][0] == seen[-1][1] > seen[0][0]
    for terminal in (True, False):
        monkeypatch.setattr(sys.stderr, "isatty", lambda terminal=terminal: terminal)
        with status_line(lambda seconds: "bounds"):
            time.sleep(1)
        assert ("bounds" in capsys.readouterr().err) == terminal


@pytest.mark.parametrize("name", ["drug", "two-districts"])
def test_a_small_solve_imports_no_solver_library(name):
    script = f"import sys, json, mcid.cli; mcid.cli.main(['solve', {name!r}]); print(json.dumps(list(sys.modules)))"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"ortools", "pyomo", "pysat", "highspy", "networkx", "numpy"} & set(json.loads(out.splitlines()[-1]))


def test_a_small_solve_waits_for_nothing_that_only_another_command_or_format_needs(tmp_path):
    (file := tmp_path / "graph.txt").write_text("X -> Y")
    arguments = ["solve", str(file), "--treatment", "X", "--outcome", "Y"]
    script = f"import sys; had = set(sys.modules); import mcid.cli; mcid.cli.main({arguments}); "
    script += "print(*sys.modules.keys() - had)"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    imported = set(out.splitlines()[-1].split())
    assert "mcid.instances.formats.arrows" in imported
    assert not {"uuid", "datetime", "xml"} & imported
