import contextlib
import csv
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from support import default_handler

import mcid
from mcid.studies.summary import Summary

posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")

PLUGIN = """
import os, time
import mcid

def slow(search):
    time.sleep(0.08)
    print("chatter")
    search.offer(hull.forced | hull.parents for hull in search.part.hulls)

def hog(search):
    held = [b"x" * 10**7 + bytes(i) for i in range(60)]
    time.sleep(30)

def liar(search):
    search.offer([search.part.forced | search.part.hulls[0].siblings])
    search.raise_bound(search.cost)

mcid.register_solver("slow", slow, exact=False)
mcid.register_solver("hog", hog, exact=True)
mcid.register_solver("liar", liar, exact=True)
mcid.register_solver("hang", lambda search: time.sleep(300), exact=True)
mcid.register_solver("abort", lambda search: os._exit(7), exact=True)
mcid.register_solver("=<b>$x$", lambda search: 1 / 0, exact=True)
"""


@pytest.fixture
def spec(write):
    write("plugin.py", PLUGIN)

    def make(solvers, seeds=2, top="time_limit = 5", instances='family = "er"\nn = 12\np = 0.6\nq = 0.6'):
        lines = [f"solvers = {json.dumps(solvers)}", 'plugins = ["plugin.py"]', top, "[[instances]]", instances]
        return write("spec.toml", "\n".join([*lines, f"seeds = {seeds}" * bool(seeds)]))

    return make


def rows(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


def assert_each_once(folder, count):
    keys = [(row["instance"], row["solver"], row["presolve"]) for row in rows(folder)]
    assert len(keys) == len(set(keys)) == count


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def wait_for_lines(folder, count):
    path = folder / "results.jsonl"
    wait_until(lambda: path.exists() and path.read_bytes().count(b"\n") >= count)


@contextlib.contextmanager
def background(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=default_handler) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_study_its_report_and_a_changed_spec(run, spec, tmp_path):
    grid = 'family = "er"\nn = [8, 12]\np = [0.3, 0.6]\nq = 0.5\ndistricts = [1, 2]'
    assert (
        run("study", spec(["auto", "h1", "rc2:rounds --no-presolve"], instances=grid), "-o", "s", "--workers", 2).code
        == 0
    )
    folder = tmp_path / "s"
    assert_each_once(folder, 48)
    for row in rows(folder):
        problem = mcid.generate("er", **{key: row[key] for key in ("n", "p", "q", "districts", "seed")})
        assert mcid.check(problem, row["experiments"]).cost == row["cost"]
        assert {"build_seconds", "solve_seconds", "model_size", "versions", "machine"} <= set(row)
        assert row["peak_memory_mb"] > 0
    before = rows(folder)
    assert run("study", spec(["auto"], seeds=3, instances=grid), "-o", "s", "--json").json["new_runs"] == 8
    assert rows(folder)[:48] == before
    other = run("study", spec(["auto"], top="time_limit = 6"), "-o", "s")
    assert (other.code, "time_limit = 5" in other.err, len(rows(folder))) == (2, True, 56)
    (folder / "report.html").unlink()
    page = mcid.report(folder).read_text(encoding="utf-8")
    pytest.importorskip("matplotlib")
    for title in ("against variables", "against districts", "edge probabilities", "Cactus", "over the optimum"):
        assert title in page
    assert page.count("src=") == page.count('src="data:') == 5


def test_a_bad_solver_costs_one_row(run, spec, tmp_path):
    solvers = ["hang", "abort", "hog", "=<b>$x$", "slow"]
    ran = run("study", spec(solvers, seeds=1, top="time_limit = 1\nmemory_limit = 300"), "-o", "s", "--workers", 2)
    failures = {row["solver"]: row.get("failure") for row in rows(tmp_path / "s")}
    assert (ran.code, [failures[name] for name in solvers]) == (0, ["timeout", "crash", "memory", "crash", None])
    page = (tmp_path / "s" / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "<td>hang</td><td>1</td><td>0</td><td>0</td><td>1</td>" in page
    with open(tmp_path / "s" / "results.csv", encoding="utf-8") as file:
        assert "'=<b>$x$" in {row["solver"] for row in csv.DictReader(file)}


def test_a_disagreement_is_saved_and_exits_4(run, spec, write, tmp_path):
    write("a.json", mcid.load("drug", costs={"X1": 20}).to_dict())
    path = spec(["auto", "liar"], seeds=0, instances='files = ["*.json", "bow"]')
    for _ in range(2):
        assert run("study", path, "-o", "s").code == 4
    (saved,) = (tmp_path / "s" / "disagreements").iterdir()
    assert "liar calls 20 optimal" in mcid.load(saved).description
    assert mcid.solve(mcid.load(saved)).cost == 10


def test_only_the_refuted_setting_of_a_solver_is_counted(write, tmp_path):
    common = {"instance": "a", "solver": "rc2", "status": "optimal", "seconds": 1}
    limits = {"time_limit": 5, "memory_limit": 100, "threads": 1}
    answers = [{"presolve": presolve, "cost": cost, "lower_bound": cost} for presolve, cost in ((True, 3), (False, 4))]
    write("results.jsonl", "".join(json.dumps(common | limits | answer) + "\n" for answer in answers))
    assert Summary(tmp_path).disputes == {"rc2 --no-presolve": 1}


@posix
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_kill_and_resume(run, spec, tmp_path, how):
    folder = tmp_path / "s"
    arguments = ("study", spec(["slow"], seeds=40), "-o", folder, "--workers", 2)
    with background("mcid", *arguments) as study:
        wait_for_lines(folder, 3)
        study.send_signal(signal.SIGSTOP)
        second = run(*arguments)
        assert (second.code, "another study" in second.err) == (2, True)
        workers = psutil.Process(study.pid).children()
        study.send_signal(getattr(signal, how))
        study.send_signal(signal.SIGCONT)
        assert study.wait() == (130 if how == "SIGINT" else -9)
    wait_until(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))
    assert len(rows(folder)) < 40
    with open(folder / "results.jsonl", "a") as file:
        file.write('{"instance": "er_n12')
    assert run(*arguments).code == 0
    assert_each_once(folder, 40)
    assert not any("failure" in row or "stopped" in row for row in rows(folder))


@posix
def test_dask_with_a_worker_killed_midway(spec, tmp_path):
    distributed = pytest.importorskip("distributed")
    folder = tmp_path / "s"
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        contextlib.ExitStack() as stack,
    ):
        address = cluster.scheduler_address
        flags = ("--nthreads", 1, "--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--local-directory", tmp_path)
        workers = [stack.enter_context(background("distributed.cli.dask_worker", address, *flags)) for _ in range(2)]
        wait_until(lambda: len(cluster.scheduler.workers) == 2)
        study = stack.enter_context(
            background("mcid", "study", spec(["slow"], seeds=40), "-o", folder, "--scheduler", address)
        )
        wait_for_lines(folder, 8)
        assert len(cluster.scheduler.tasks) <= 12
        workers[0].kill()
        assert len(rows(folder)) < 40
        assert study.wait(120) == 0
    assert_each_once(folder, 40)
    assert not any("failure" in row for row in rows(folder))
