"""The process in which runs happen. It reads tasks from standard input and answers on a private copy of its output."""

import faulthandler
import gc
import importlib
import json
import os
import platform
import queue
import shutil
import sys
import threading
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from mcid import __version__
from mcid.api.plugins import run_plugin
from mcid.graphs.errors import InputError
from mcid.solvers.crosscheck import failed_run, guarded_run
from mcid.solvers.programs import register_program
from mcid.solvers.registry import find_solver
from mcid.studies.spec import Instance, build

LIBRARIES = ("ortools", "highspy", "pyomo", "python-sat", "numpy")


def environment() -> dict[str, Any]:
    processor = platform.processor()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    versions = {"mcid": __version__, "python": platform.python_version()}
    machine = {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
    }
    return {"versions": versions | {name: metadata.version(name) for name in LIBRARIES}, "machine": machine}


def _reset_peak() -> bool:
    """Linux can tell the peak since a reset. Elsewhere the supervisor's samples have to do."""
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return False
    return True


def _peak_bytes() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0] or 0)


def _listen(descriptor: int, tasks: "queue.SimpleQueue[bytes]") -> None:
    with os.fdopen(descriptor, "rb") as pipe:
        for line in pipe:
            tasks.put(line)
    _leave_nothing()


def _leave_nothing() -> None:
    """The study is gone, even if it was killed."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    os._exit(0)


def main() -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # a solver's own prints must not be taken for answers
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    # On Windows, a library that is being loaded hangs while a thread waits on standard input (numpy issue 24290).
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    importlib.import_module("numpy")
    threading.Thread(target=_listen, args=(pipe, tasks), daemon=True).start()
    print(json.dumps(environment() | {"pid": os.getpid()}), file=answers)
    plugins: list[list[str]] = []
    built: dict[str, Any] = {}
    while True:
        task = json.loads(tasks.get())
        solver, instance = task["solver"], Instance(*task["instance"])
        try:
            for plugin in task["plugins"]:
                if plugin not in plugins:
                    run_plugin(*plugin)
                    plugins.append(plugin)
            for name, argv in task["programs"].items():
                register_program(name, argv)
            modules = len(sys.modules)
            find_solver(solver)[0].warm_up()
            if len(sys.modules) > modules:
                gc.freeze()  # the collector then skips the libraries' objects, in the runs too
            if instance.name not in built:
                built.clear()
                built[instance.name] = build(instance)
            gc.collect()
            has_peak = _reset_peak()
            print("null", file=answers)  # the clock starts
            # This timer needs no interpreter lock, so it ends a hung run that has lost its supervisor.
            faulthandler.dump_traceback_later(task["hard_limit"] + 5, exit=True)
            run = guarded_run(
                built[instance.name], solver, task["time_limit"], task["presolve"], threads=task["threads"]
            )
            run["peak_bytes"] = _peak_bytes() if has_peak else 0
            faulthandler.cancel_dump_traceback_later()
        except InputError as error:
            faulthandler.cancel_dump_traceback_later()
            run = failed_run(solver, "skipped", str(error))
        print(json.dumps(run, default=str), file=answers)


if __name__ == "__main__":
    try:
        main()
    except BrokenPipeError:  # a plain exit would cut short the listener, which is clearing up
        _leave_nothing()
