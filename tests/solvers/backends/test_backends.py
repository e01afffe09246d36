import os
import subprocess
import sys

import pytest
from support import default_handler


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
@pytest.mark.parametrize("name", ["auto", "cpsat", "highs", "rc2"])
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
problem = mcid.generate("cover", n=7, p=0.5)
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
