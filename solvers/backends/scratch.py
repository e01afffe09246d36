"""Temporary folders and the programs that run in them, neither of which outlives us when we are told to end."""

import os
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
RUNNING: set["subprocess.Popen[bytes]"] = set()
_FOLDERS: set[str] = set()


def signal_group(process: "subprocess.Popen[bytes]", number: int) -> None:
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, number)
        else:
            process.kill()


def descendants(process: "subprocess.Popen[bytes]") -> list[psutil.Process]:
    """Some may have left its group."""
    try:
        return list(psutil.Process(process.pid).children(recursive=True))
    except psutil.Error:
        return []


def kill(process: "subprocess.Popen[bytes]", family: list[psutil.Process]) -> None:
    signal_group(process, KILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()


def _clear_and_end(number: int, frame: object) -> None:
    for process in list(RUNNING):
        kill(process, descendants(process))
    for folder in list(_FOLDERS):
        shutil.rmtree(folder, ignore_errors=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A signal that the program handles or ignores itself, as under nohup, is left alone."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    ours = [number for number in ENDINGS if in_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    for number in ours:
        signal.signal(number, _clear_and_end)
    _FOLDERS.add(folder := tempfile.mkdtemp(prefix="mcid-"))
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _FOLDERS.discard(folder)
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
