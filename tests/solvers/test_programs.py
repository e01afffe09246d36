"""Other people's programs as solvers, honest or not."""

import json
import os
import shlex
import signal
import sys
import threading

import psutil
import pytest
from truth import cases

import mcid

RC2 = [sys.executable, "-m", "pysat.examples.rc2", "-vv"]
HIGHS = """
import highspy, sys
highs = highspy.Highs()
highs.readModel(sys.argv[1])
highs.run()
highs.writeSolution(sys.argv[2], 0)
"""


def script(code):
    return [sys.executable, "-c", code, "{wcnf}"]


@pytest.mark.parametrize(
    ("argv", "step"),
    [
        ([*RC2, "{wcnf}"], 3),
        ([*RC2, "--vnew", "{legacy-wcnf}"], 40),
        ([sys.executable, "-c", HIGHS, "{mps}", "{solution}"], 40),
    ],
    ids=["wcnf", "legacy", "mps"],
)
@pytest.mark.parametrize("formulation", ["hedges", "rounds"])
def test_known_optima(argv, step, formulation):
    mcid.register_program("mine", argv)
    for case in (cases("optima") + cases("constrained") + cases("measuring"))[:: step * 5]:
        result = mcid.solve(mcid.load(case["instance"]), f"mine:{formulation}")
        assert (result.status, result.cost) == ("infeasible" if case["cost"] is None else "optimal", case["cost"])


@pytest.mark.parametrize(
    ("code", "exit_code", "words"),
    [
        ("print('s OPTIMUM FOUND'); print('v 1 -2 3')", 4, "calls 10 optimal"),
        ("print('s OPTIMUM FOUND'); print('v 1')", 4, "not a solution of the model"),
        ("print('s UNSATISFIABLE')", 4, "every hedge can be hit"),
        ("import sys; sys.exit('no licence')", 5, "exit code 1 and said 'no licence'"),
        ("import sys; sys.stdout.buffer.write(bytes(range(256)))", 5, "cannot be read"),
        ("print('s UNKNOWN')", 3, ""),
    ],
)
def test_a_program_that_fails(run, code, exit_code, words):
    program = f"bad={shlex.join(script(code))}"
    ran = run("solve", "drug", "--program", program, "--solver", "bad")
    assert (ran.code, words in ran.err) == (exit_code, True), ran.err
    compared = run("compare", "drug", "--program", program, "--solvers", "bad,auto")
    assert compared.code == (4 if exit_code == 4 else 0)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("stop", ["time limit", "interrupted"])
def test_a_hanging_program_is_killed_with_its_children_and_its_answer_kept(tmp_path, stop):
    pids = tmp_path / "pids"
    hang = f"""
import os, signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"], start_new_session=True)
print("o 9\\nv 1 -2 3\\no 1\\nv 1 2", end="", flush=True)
open({str(pids)!r}, "w").write(f"{{os.getpid()}} {{child.pid}} {{os.getcwd()}}")
if {stop!r} == "interrupted":
    os.kill(os.getppid(), signal.SIGUSR1)
time.sleep(99)
"""
    mcid.register_program("hang", script(hang))
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        result = mcid.solve(mcid.load("drug"), "hang:rounds", 1.5 if stop == "time limit" else None)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert (result.status, result.stopped, result.experiments) == ("feasible", stop, [["X3"]])
    *family, folder = pids.read_text().split()
    threading.Event().wait(0.2)
    assert all(not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie" for pid in map(int, family))
    assert not os.path.exists(folder)


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("x", "NAME=COMMAND"),
        ("x=solver", "exactly one of"),
        ("x=solver {lp} {mps}", "exactly one of"),
        ("x=solver {lp} {second}", "did you mean '{seconds}'"),
        ("x=solver '{lp}", "cannot be split"),
        ("auto=solver {lp}", "built-in"),
        ("x=no-such-solver {lp}", "needs no-such-solver"),
    ],
)
def test_bad_commands(run, program, words):
    ran = run("solve", "drug", "--program", program, "--solver", "x")
    assert (ran.code, words in ran.err) == (2, True)


def test_no_shell_and_no_program_from_an_instance(run, write, tmp_path):
    command = shlex.join([*RC2, "{wcnf}"]) + f" ; touch {tmp_path / 'made'}"
    assert run("solve", "drug", "--program", f"x={command}", "--solver", "x").code == 0
    assert not (tmp_path / "made").exists()
    instance = mcid.load("drug").to_dict() | {"programs": {"x": command}}
    assert "unknown key 'programs'" in run("solve", write("g.json", instance)).err


def test_programs_and_settings_in_a_study(run, write, tmp_path):
    write("mine.py", "import runpy; runpy.run_module('pysat.examples.rc2', run_name='__main__')")
    solvers = ["mine", "mine:rounds", "cpsat", "cpsat --option random_seed=3 --no-presolve"]
    command = json.dumps([sys.executable, "mine.py", "-vv", "{wcnf}"])
    spec = write(
        "s.toml", f'solvers = {json.dumps(solvers)}\n[programs]\nmine = {command}\n[[instances]]\nfiles = "drug"'
    )
    assert run("study", spec, "-o", "out", "--json").json["failures"] == 0
    assert all(
        f"<td>{name}</td><td>1</td><td>1</td>" in (tmp_path / "out" / "report.html").read_text() for name in solvers
    )
    write("s.toml", spec.read_text().replace("random_seed", "random_sead"))
    assert "did you mean 'random_seed'" in run("study", spec, "-o", "out").err
