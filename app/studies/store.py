"""A study's folder: its lock, its limits, and the results file that only ever grows by whole lines."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from mcid.graphs.errors import InputError
from mcid.instances.files import require_ours, write_text

FORMAT = 1
RESULTS, SETTINGS, TABLE, PAGE = "results.jsonl", "study.json", "results.csv", "report.html"
LIMITS = ("time_limit", "memory_limit", "threads")
_REQUIRED = frozenset(("instance", "solver", "presolve", "status", "cost", "lower_bound", "seconds", *LIMITS))

Row = dict[str, Any]


def run_key(instance: str, solver: str, presolve: bool) -> int:
    """A short digest, so that millions of finished runs fit in memory."""
    return int.from_bytes(hashlib.blake2b(f"{instance}\0{solver}\0{presolve}".encode(), digest_size=11).digest())


def read_settings(folder: Path) -> dict[str, Any]:
    path = folder / SETTINGS
    if not path.exists():
        return {}
    try:
        settings: dict[str, Any] = json.loads(path.read_bytes())
        version = settings["format"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path}: this is not a study's settings file") from None
    if version != FORMAT:
        raise InputError(f"{path}: this release reads studies of format {FORMAT}, not {version}")
    return settings


def _parsed(line: bytes) -> Row | None:
    try:
        row = json.loads(line)
    except ValueError:
        return None
    return row if isinstance(row, dict) and row.keys() >= _REQUIRED else None


def read_rows(folder: Path) -> Iterator[Row]:
    """The recorded runs, which all have the same limits. A last line that was cut short is passed over."""
    path = folder / RESULTS
    try:
        with open(path, "rb") as file:
            limits = None
            for number, line in enumerate(file, 1):
                row = _parsed(line)
                if row is None and line.strip() and file.peek(1):
                    raise InputError(f"{path}: line {number} is not a run's result; mend or delete that line")
                if row:
                    limits = limits or [row[key] for key in LIMITS]
                    if limits != [row[key] for key in LIMITS]:
                        raise InputError(f"{path}: line {number} was run under other limits than the lines above it")
                    yield row
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


class Store:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._synced = time.monotonic()

    def append(self, row: Row) -> None:
        self._file.write(json.dumps(row, allow_nan=False, default=str).encode() + b"\n")
        self._file.flush()
        if time.monotonic() > self._synced + 2:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


def require_own_outputs(folder: Path) -> None:
    require_ours(
        folder / TABLE, re.compile(rb'(?:\xef\xbb\xbf)?"?instance"?[,;]"?family"?[,;].*solver.*presolve').match
    )
    require_ours(folder / PAGE, lambda head: b": mcid study</title>" in head)
    require_ours(folder / SETTINGS, lambda head: b'"format"' in head and b'"memory_limit"' in head)
    # A study that was killed may leave half a line, or zeros.
    require_ours(
        folder / RESULTS, lambda head: b'"instance"' in head or b'{"instance"'.startswith(head.strip(b"\0 \n"))
    )


@contextmanager
def open_store(folder: Path, name: str, limits: Mapping[str, float]) -> Iterator[Store]:
    """The folder, held against other studies. The system frees the lock however the process ends."""
    require_own_outputs(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with open(folder / ".lock", "ab") as lock, open(folder / RESULTS, "a+b") as results:
            _hold(lock, folder)
            read_settings(folder)
            earlier = next(read_rows(folder), limits)
            for key in LIMITS:
                if earlier[key] != limits[key]:
                    raise InputError(
                        f"{folder}: its results have {key} = {earlier[key]}, and the spec says {limits[key]}. "
                        "Results under different limits cannot be compared: use another folder"
                    )
            _mend_last_line(results)
            write_text(folder / SETTINGS, json.dumps({"format": FORMAT, "name": name, **limits}, indent=2) + "\n")
            yield Store(results)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None


def _hold(lock: IO[bytes], folder: Path) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"{folder}: another study is writing to this folder") from None


def _mend_last_line(results: IO[bytes]) -> None:
    results.seek(0)
    start, last = 0, b""
    for line in results:
        start, last = start + len(last), line
    if last and _parsed(last) is None:
        if last.strip(b"\0 \n")[:1] not in (b"", b"{"):
            raise InputError(f"{results.name}: the last line is not a run's result; mend or delete that line")
        results.truncate(start)
    elif last and not last.endswith(b"\n"):
        results.write(b"\n")
        results.flush()
