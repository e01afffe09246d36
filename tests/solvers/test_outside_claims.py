"""What an outside solver says is a proof only where it is known to be one, and nothing of it is left behind."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from support import default_handler

import mcid
from mcid.models.translations.from_solutions import read_solution

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-ins are scripts, and signals are sent")
pytest.importorskip("pyscipopt")

# It solves the model it is given, for the cheapest or the dearest design, and writes what CBC 2.10 writes.
STAND_IN = """#!{python}
import sys, pyscipopt
if "-solve" in sys.argv:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(sys.argv[1])
    if {dearest}:
        model.setMaximize()
    model.optimize()
    values = [(v.name, model.getVal(v) if {valid} else 0) for v in model.getVars() if model.getNSols()]
    with open("solution.txt", "w") as file:
        print({status!r}, "- objective value 0.00000000", file=file)
        for i, (name, value) in enumerate(values):
            print(f"{{i:7}} {{name:22}} {{round(value):5}} 0", file=file)
"""
# Trimming the dearest design leaves A and B, at 4, where C costs 3.
TRAP = {
    "directed": [["A", "C"], ["B", "C"], ["C", "X"], ["X", "Y"]],
    "bidirected": [["A", "X"], ["A", "C"], ["A", "Y"], ["B", "X"], ["B", "C"], ["B", "Y"]],
    "treatment": "X",
    "outcome": "Y",
    "costs": {"A": 2, "B": 2, "C": 3, "X": "inf"},
}


@pytest.fixture
def cbc(tmp_path, monkeypatch):
    def install(status, dearest=False, valid=True):
        (tmp_path / "cbc").write_text(
            STAND_IN.format(python=sys.executable, status=status, dearest=dearest, valid=valid)
        )
        (tmp_path / "cbc").chmod(0o755)

    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return install


def solved(time_limit=None, **options):
    return mcid.solve(mcid.load(TRAP), "cbc:rounds", time_limit, options=options)


def test_an_option_that_is_not_known_to_be_harmless_needs_confirming(cbc):
    cbc("Infeasible")
    result = solved(cuto=5)
    assert (result.status, "cuto" in result.notes[0], "auto refutes" in result.notes[0]) == ("unknown", True, True)
    cbc("Optimal", dearest=True)
    result = solved(dualT=10)
    assert (result.status, result.cost, "auto refutes" in result.notes[0]) == ("feasible", 4, True)
    cbc("Optimal")
    assert (solved(dualT=10).status, "auto confirms" in solved(dualT=10).notes[0]) == ("optimal", True)
    assert (solved(randomSeed=3).status, solved(randomSeed=3).notes) == ("optimal", [])


def test_rc2s_incremental_mode_is_harmless():
    result = mcid.solve(mcid.load(TRAP), "rc2", options={"incr": True})
    assert (result.status, result.cost, result.notes) == ("optimal", 3, [])


def test_a_list_under_a_doubtful_option_is_checked():
    result = mcid.solve(mcid.load(TRAP), "highs", top=3, options={"mip_feasibility_tolerance": 1e-5})
    assert [design.cost for design in result.alternatives] == [3, 4]
    assert "auto checked its list" in " ".join(result.notes)


def test_an_option_that_spoils_the_design_is_named(cbc, run, write):
    cbc("Optimal", valid=False)
    ran = run("solve", write("g.json", TRAP), "--solver", "cbc:rounds", "--option", "integerT=0.5")
    assert (ran.code, "integerT" in ran.out, "not valid" in ran.out) == (3, True, True)
    assert run("solve", "g.json", "--solver", "cbc:rounds").code == 4


def test_statuses_that_prove_nothing(cbc):
    cbc("Optimal (within gap tolerance)", dearest=True)
    assert (solved().status, solved().cost) == ("feasible", 4)
    assert not read_solution("Optimal (within gap tolerance) - objective value 4\n 0 x1 1 0\n").claims_optimal
    cbc("Integer infeasible")
    assert solved(time_limit=30).status == solved(sec=1).status == "unknown"
    mcid.register_program("mine", ["cbc", "{lp}", "-sec", "1", "-solve", "{solution}"])
    assert mcid.solve(mcid.load(TRAP), "mine:rounds").status == "unknown"
    truly = mcid.load(TRAP, constraints=[mcid.Budget(2)])
    assert mcid.solve(truly, "cbc:rounds", 30).status == "infeasible"


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs CBC itself")
@pytest.mark.parametrize("option", [{"cuto": 2}, {"dualT": 10}, {"ratio": 0.9}, {"integerT": 0.5}])
def test_cbc_itself_under_such_options(option):
    for seed in range(4):
        problem = mcid.generate("er", n=12, p=0.4, q=0.4, seed=seed).with_constraints(mcid.MaxSize(9))
        optimum, result = mcid.solve(problem).cost, mcid.solve(problem, "cbc:rounds", 5, options=option)
        assert result.status != "infeasible"
        assert result.lower_bound <= optimum


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == "zombie"
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def hanging(tmp_path):
    """A program that never ends, a study of it, and a temporary folder to watch."""
    (tmp_path / "tmp").mkdir()
    code = f"import os, time; os.symlink(str(os.getpid()), {str(tmp_path / 'pid')!r}); time.sleep(300)"
    (tmp_path / "hang.py").write_text(code)
    command = [sys.executable, str(tmp_path / "hang.py"), "{wcnf}"]
    spec = f'solvers = ["hang:rounds"]\ntime_limit = 200\n[programs]\nhang = {json.dumps(command)}\n'
    (tmp_path / "s.toml").write_text(spec + '[[instances]]\nfiles = "drug"')
    return " ".join(command)


def assert_nothing_is_left(tmp_path, arguments, number):
    settings = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path / "tmp")}, "preexec_fn": default_handler}
    with subprocess.Popen([sys.executable, "-m", "mcid", *arguments], **settings) as process:
        try:
            wait_until((tmp_path / "pid").is_symlink)
            process.send_signal(number)
            process.wait(60)
        finally:
            process.kill()
    wait_until(lambda: has_ended(int(os.readlink(tmp_path / "pid"))))
    wait_until(lambda: not list((tmp_path / "tmp").glob("mcid-*")))


@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM", "SIGINT"])
@pytest.mark.parametrize("in_study", [False, True])
def test_a_signal_leaves_no_program_and_no_file(tmp_path, hanging, name, in_study):
    solve = ["solve", "drug", "--program", f"hang={hanging}", "--solver", "hang:rounds"]
    assert_nothing_is_left(tmp_path, ["study", "s.toml", "-o", "out"] if in_study else solve, getattr(signal, name))


def test_ctrl_c_ends_the_program_on_a_cluster(tmp_path, hanging):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        arguments = ["study", "s.toml", "-o", "out", "--scheduler", cluster.scheduler_address]
        assert_nothing_is_left(tmp_path, arguments, signal.SIGINT)


def test_adjust_does_not_claim_a_set_that_it_may_have_missed():
    """The cheaper plan adjusts for a mediator of the assigned treatment, which the criterion does not allow."""
    text, prices = "X1 -> M -> Y  X2 -> Y  U -> {M X2}  X1 <-> {M Y}", {"M": 1, "U": 5}
    problem = mcid.load(text, effects="Y | do(X1, X2)", costs={"X1": 1}, default_cost=50, measure_costs=prices)
    adjusted = mcid.adjust(problem)
    assert (adjusted.status, adjusted.lower_bound, mcid.solve(problem).cost) == ("feasible", 2, 2)
    assert "no mediator" in adjusted.notes[0]
