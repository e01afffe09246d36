"""Running a program with no shell, and ending it with all its children."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from mcid.graphs.clock import Clock
from mcid.graphs.errors import SolverError

LAST_WORDS_SECONDS = 0.3  # between asking it to end, on which many solvers print their best answer, and killing it
MAX_OUTPUT_BYTES = 500_000_000
READ_BYTES = 100_000_000  # of the end of its output


class Ended(NamedTuple):
    output: str
    complaint: str  # how it ended, for a message
    stopped: bool  # by us


def tail(path: Path, size: int = READ_BYTES) -> str:
    try:
        with open(path, "rb") as file:
            file.seek(max(0, path.stat().st_size - size))
            return file.read(size).decode(errors="replace").replace("\r\n", "\n")
    except OSError:
        return ""


def run_process(argv: Sequence[str], folder: Path, clock: Clock) -> Ended:
    out, err = folder / "stdout.txt", folder / "stderr.txt"
    with open(out, "wb") as stdout, open(err, "wb") as stderr:
        try:
            # In a session of its own, so that Ctrl-C reaches us alone and its children can be found.
            process = subprocess.Popen(
                argv, cwd=folder, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, start_new_session=True,
                env=os.environ | {"PYTHONUNBUFFERED": "1"},
            )  # fmt: skip
        except OSError as error:
            raise SolverError(f"{argv[0]} cannot be started: {error.strerror}") from None
    try:
        pause = 0.001
        with _not_left_behind(process):
            while process.poll() is None and clock.left() and not clock.interrupted:
                if out.stat().st_size + err.stat().st_size > MAX_OUTPUT_BYTES:
                    raise SolverError(f"{argv[0]} printed more than {MAX_OUTPUT_BYTES // 10**6} MB, the limit")
                time.sleep(pause := min(1.3 * pause, 0.02))
    except KeyboardInterrupt:
        clock.interrupted = True
    finally:
        stopped = process.poll() is None
        _end(process)
    code, said = process.returncode, tail(err, 300).strip().rpartition("\n")[2]
    ending = f"signal {-code}" if code < 0 else f"exit code {code}"
    return Ended(tail(out), f"it ended with {ending}" + f" and said {said!r}" * bool(said), stopped)


@contextmanager
def _not_left_behind(process: "subprocess.Popen[bytes]") -> Iterator[None]:
    """If we are told to end, as by `timeout` or a job scheduler, the program goes first."""

    def end(number: int, frame: object) -> None:
        _signal_group(process, getattr(signal, "SIGKILL", number))
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    ours = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, end)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _end(process: "subprocess.Popen[bytes]") -> None:
    family: list[psutil.Process] = []
    try:
        if process.poll() is None:
            with suppress(psutil.Error):
                family = psutil.Process(process.pid).children(recursive=True)
            _signal_group(process, signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(LAST_WORDS_SECONDS)
    finally:
        _signal_group(process, getattr(signal, "SIGKILL", signal.SIGTERM))
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        process.wait()


def _signal_group(process: "subprocess.Popen[bytes]", number: int) -> None:
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, number)
        else:
            process.kill()
