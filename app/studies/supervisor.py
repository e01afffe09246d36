"""A worker process under watch: a run that hangs, crashes or outgrows its memory costs one row and a new process."""

import json
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import psutil

from mcid.solvers.crosscheck import failed_run
from mcid.studies.spec import Contender, Instance, Spec
from mcid.studies.store import LIMITS, Row

Task = dict[str, Any]

SETUP_SECONDS = 900  # for starting the process and building the instance
POLL_SECONDS, CENSUS_SECONDS = 0.02, 0.25
LEFTOVER_BYTES = 200 * 10**6  # a process that holds this much more after a run is replaced
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def make_task(spec: Spec, instance: Instance, contender: Contender) -> Task:
    hard_limit = 1.1 * spec.limits["time_limit"] + 2
    return {
        "instance": instance,
        **contender._asdict(),
        **spec.limits,
        "hard_limit": hard_limit,
        "plugins": spec.plugins,
        "programs": spec.programs,
    }


def as_row(task: Task, run: Row) -> Row:
    instance = Instance(*task["instance"])
    settings = {key: task[key] for key in ("presolve", *LIMITS)}
    return {"instance": instance.name, "family": instance.family, **instance.parameters, **run, **settings}


class _RunFailedError(Exception):
    """Its arguments are the kind of failure and the reason."""


class Supervisor:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._environment: dict[str, Any] = {}
        self._peak = 0
        self._children: list[psutil.Process] = []
        self._next_census = 0.0
        self.is_cancelled: Callable[[], bool] = lambda: False

    def run(self, task: Task) -> Row:
        started = time.perf_counter()
        self._peak = 0
        try:
            self._send(task)
            run = self._receive(SETUP_SECONDS, task["memory_limit"])
            before = self._peak = self._memory()
            started = time.perf_counter()
            run = run or self._receive(task["hard_limit"], task["memory_limit"])
            self._peak = max(run.pop("peak_bytes", 0), self._peak)
            if self._peak > task["memory_limit"] * 10**6:
                raise _RunFailedError("memory", f"it used more than {task['memory_limit']} MB")
            if run.get("failure", "skipped") != "skipped" or self._memory() > before + LEFTOVER_BYTES:
                self.stop()
        except _RunFailedError as error:
            run = failed_run(task["solver"], error.args[0], error.args[1], time.perf_counter() - started)
            self.stop()
        build = run.setdefault("build_seconds", 0.0)
        measures = {"solve_seconds": round(run["seconds"] - build, 6), "peak_memory_mb": round(self._peak / 10**6, 1)}
        return as_row(task, {"model_size": None, **run, **measures, **self._environment})

    def _send(self, task: Task) -> None:
        if self._process is None or self._process.poll() is not None:
            self._start(task["memory_limit"])
        assert self._process and self._process.stdin
        with suppress(OSError):  # a death shows when the answer is read
            self._process.stdin.write(json.dumps(task).encode() + b"\n")
            self._process.stdin.flush()

    def _start(self, megabytes: float) -> None:
        self.stop()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self._folder = tempfile.mkdtemp(prefix="mcid-")  # for all its temporary files, since it may be killed
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "mcid.studies.worker", self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | ONE_THREAD | {"TMPDIR": self._folder},
            start_new_session=True,  # Ctrl-C is for the coordinator; here it would cut a run short and record it
        )
        self._watched = psutil.Process(self._process.pid)
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._process.stdout, self._answers), daemon=True).start()
        self._environment = self._receive(SETUP_SECONDS, megabytes)
        with suppress(psutil.Error):  # in a venv on Windows, the process that we started is only a launcher
            self._watched = psutil.Process(self._environment.pop("pid"))

    def _receive(self, seconds: float, megabytes: float) -> Any:
        deadline = time.perf_counter() + seconds
        while True:
            with suppress(queue.Empty):
                if line := self._answers.get(timeout=POLL_SECONDS):
                    return json.loads(line)
                raise _RunFailedError("crash", self._last_words())
            self._peak = max(self._peak, self._memory())
            if self._peak > megabytes * 10**6:
                raise _RunFailedError("memory", f"it used more than {megabytes} MB")
            if time.perf_counter() > deadline or self.is_cancelled():
                raise _RunFailedError("timeout", f"it had not stopped after {seconds:g} s, and was killed")

    def _memory(self) -> int:
        total = 0
        with suppress(psutil.Error):
            total += self._watched.memory_info().rss
            # Finding a solver's own processes takes a walk over all processes, so it is done seldom.
            if time.perf_counter() > self._next_census:
                self._children = self._watched.children(recursive=True)
                self._next_census = time.perf_counter() + CENSUS_SECONDS
            total += sum(child.memory_info().rss for child in self._children)
        return total

    def _last_words(self) -> str:
        assert self._process
        code = self._process.wait()
        self._errors.seek(max(0, self._errors.seek(0, os.SEEK_END) - 300))
        said = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        ending = f"the process ended with signal {-code}" if code < 0 else f"the process ended with exit code {code}"
        return f"{ending}: {said}" if said else ending

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(psutil.Error):
                for member in [*self._watched.children(recursive=True), self._watched]:
                    with suppress(psutil.Error):
                        member.kill()
            process.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]
            self._errors.close()
            shutil.rmtree(self._folder, ignore_errors=True)


def _relay(pipe: IO[bytes], answers: "queue.SimpleQueue[bytes]") -> None:
    with pipe:
        for line in pipe:
            if line.endswith(b"\n"):
                answers.put(line)
    answers.put(b"")
