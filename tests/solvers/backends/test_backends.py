import os
import subprocess
import sys
from itertools import count

import pytest
from pysat.examples.rc2 import RC2
from support import default_handler, installed

import mcid
from mcid.graphs.clock import Clock


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("name", ["auto", *(name for name in installed() if name.endswith(":hedges"))])
def test_ctrl_c_gives_the_best_so_far_and_leaves_the_handler(name):
    script = f"""
import mcid, os, signal, threading
problem = mcid.generate("cover", n=250, p=0.05)
timer = threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT))
result = mcid.solve(problem, {name!r}, progress=lambda *_: timer.ident or timer.start())
print(result.status, result.stopped, bool(mcid.check(problem, result.experiments)))
try:
    os.kill(os.getpid(), signal.SIGINT)
    threading.Event().wait(5)
except KeyboardInterrupt:
    print("handler kept")
"""

    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, preexec_fn=default_handler)
    assert done.stdout == "feasible interrupted True\nhandler kept\n", done.stderr


def test_highs_works_after_the_user_set_its_thread_count():
    """HiGHS gives no answer, and says why only in its log, when a second thread count meets the first."""
    script = """
import highspy, mcid
own = highspy.Highs()
own.setOptionValue("output_flag", False)
own.setOptionValue("threads", 2)
own.run()
problem = mcid.generate("cover", n=12, p=0.4)
print(*(mcid.solve(problem, name).status for name in ("highs", "cpsat", "branch-and-cut", "highs")))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["optimal"] * 4


def test_every_solver_is_safe_in_a_thread_pool():
    """In a new process, so that the libraries are also imported side by side."""
    script = """
import threading, mcid
from concurrent.futures import ThreadPoolExecutor
from mcid.solvers.registry import find_solver, solver_names
names = [name for name in solver_names() if find_solver(name)[0].exact and not find_solver(name)[0].missing()]
problem = mcid.generate("cover", n=4, p=0.6)
with ThreadPoolExecutor(6) as pool:
    runs = [pool.submit(mcid.solve, problem, name, 60) for name in sorted(names * 2)]
    said = 0
    while not all(run.done() for run in runs):
        print("chatter", flush=True)
        said += 1
        threading.Event().wait(0.005)
print(said, {(run.result().status, run.result().cost) for run in runs} == {("optimal", mcid.solve(problem).cost)})
"""
    *chatter, last = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120).splitlines()
    assert (set(chatter), last) == ({"chatter"}, f"{len(chatter)} True")


OPTIONS = {
    # A harmless one, a gap, and one that may change the problem.
    "cpsat": ("random_seed=3", "relative_gap_limit=0.9", "fix_variables_to_their_hinted_value=true"),
    "highs": ("random_seed=3", "mip_rel_gap=0.9", "objective_bound=1"),
    "scip": ("randomization/randomseedshift=3", "limits/gap=9", "numerics/feastol=0.001"),
    "gurobi": ("Seed=3", "MIPGap=0.9", "Cutoff=1"),
    "cbc": ("cuts=off", "ratioGap=0.9", "cutoff=1"),
    "glpk": ("dfs=true", "mipgap=0.9", "mipgap=5"),
    "rc2": ("exhaust=false", "solver=g4", "trim=2"),
}


@pytest.mark.parametrize("name", [name for name in OPTIONS if f"{name}:hedges" in installed()])
def test_options_lower_the_status_and_never_the_truth(run, write, name):
    problem = mcid.generate("cover", n=30, p=0.3, seed=2)
    optimum, path = mcid.solve(problem).cost, write("g.json", problem.to_dict())
    results = [run("solve", path, "--solver", name, "--option", option, "--json").json for option in OPTIONS[name]]
    assert (results[0]["status"], list(results[0]["options"])) == ("optimal", [OPTIONS[name][0].partition("=")[0]])
    for result in results:
        assert result["lower_bound"] <= optimum <= result["cost"]
        assert (result["status"] == "optimal") == (result["lower_bound"] == result["cost"])
    assert name == "rc2" or results[2]["status"] == "feasible" or "auto confirms" in results[2]["notes"][0]
    for option, words in (
        ("no_such=1", "no option 'no_such'"),
        (OPTIONS[name][1].partition("=")[0] + "=x", "refuses 'x'"),
    ):
        ran = run("solve", "napkin", "--solver", name, "--option", option)
        assert (ran.code, words in ran.err) == (2, True), ran.err


def test_a_missing_solver_says_how_to_get_it(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "To get cbc: apt install" in run("solvers").out
    assert "needs cbc: apt install" in run("solve", "drug", "--solver", "cbc").err
    assert "takes no options" in run("solve", "drug", "--option", "a=1").err


def test_a_licence_that_refuses_is_a_message_and_a_row(run, monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")

    def refuse(*arguments):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED, "Model too large")

    monkeypatch.setattr(gurobipy, "read", refuse)
    assert "licence refuses" in run("solve", "drug", "--solver", "gurobi").err
    assert (
        run("compare", "drug", "--solvers", "gurobi,auto", "--json").json["instances"][0]["runs"][0]["failure"]
        == "skipped"
    )


@pytest.mark.parametrize("name", ["auto", "cpsat", "highs"])
def test_the_same_threads_give_the_same_design(run, name):
    problem = mcid.generate("er", n=30, p=0.3, q=0.3, costs="unit", seed=5)
    first, second = (mcid.solve(problem, name, threads=2, presolve=False) for _ in range(2))
    assert (first.status, first.cost, first.experiments) == ("optimal", mcid.solve(problem).cost, second.experiments)
    assert run("solve", "drug", "--solver", name, "--threads", 0).code == 2


def test_rc2_stopped_at_any_of_its_inner_calls_gives_a_true_bound(monkeypatch):
    problem = mcid.generate("cover", n=18, p=0.5, seed=1)
    optimum, call = mcid.solve(problem).cost, RC2._call_oracle
    for last in range(1, 120, 7):
        clock, calls = Clock(), count(1)

        def interrupted(solver, *arguments, last=last, calls=calls, clock=clock):
            if next(calls) == last:
                solver.stop()
                clock.expire()
            return None if solver.stopped else call(solver, *arguments)

        monkeypatch.setattr(RC2, "_call_oracle", interrupted)
        monkeypatch.setattr("mcid.solvers.solve.start_clock", lambda _, clock=clock: clock)
        result = mcid.solve(problem, "rc2")
        assert (result.stopped, result.lower_bound <= optimum) == ("time limit", True)


def test_a_model_past_the_limit_is_not_counted_to_its_end(monkeypatch):
    from mcid.models.formulations import rounds

    counted = []
    monkeypatch.setattr(rounds, "_pruning_size", lambda hull: counted.append(hull) or 10**12)
    problem = mcid.load("X -> {A B C} -> Y  X <-> {A B C}", treatment="X", outcome="Y")
    with pytest.raises(mcid.InputError, match="clauses or more"):
        mcid.solve(problem, "rc2:rounds", presolve=False)
    assert len(counted) == 1
