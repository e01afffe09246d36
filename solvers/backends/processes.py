"""Running a program with no shell, and ending it with all its children."""

import os
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mcid.graphs.clock import Clock
from mcid.graphs.errors import SolverError
from mcid.solvers.backends.scratch import RUNNING, descendants, kill, signal_group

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
        RUNNING.add(process)
        pause = 0.001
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
    if said:
        ending += f" and said {said!r}"
    return Ended(tail(out), f"it ended with {ending}", stopped)


def _end(process: "subprocess.Popen[bytes]") -> None:
    family = []
    try:
        if process.poll() is None:
            family = descendants(process)
            signal_group(process, signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(LAST_WORDS_SECONDS)
    finally:
        kill(process, family)
        process.wait()
        RUNNING.discard(process)
