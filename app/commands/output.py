"""What the commands print, and their exit codes."""

import json
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any

from mcid.checking import DesignViews
from mcid.results import Result


class Exit(IntEnum):
    DONE = 0
    NO = 1
    BAD_INPUT = 2
    NO_DESIGN = 3
    DISAGREEMENT = 4
    INTERRUPTED = 130


def warn(message: str) -> None:
    print(f"mcid: {message}", file=sys.stderr)


def note(notes: Iterable[str]) -> None:
    for text in notes:
        warn(f"note: {text}")


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False, default=str))


def requested_views(design: DesignViews, options: Namespace) -> dict[str, Any]:
    views: dict[str, Any] = {}
    if options.formula:
        views["formula"] = design.formula and design.formula.to_dict()
    if options.why:
        views["why"] = [reason.to_dict() for reason in design.why()]
        views["serving"] = [{"district": district, "experiment": server} for district, server in design.serving()]
    return views


def print_result(result: Result, options: Namespace) -> Exit:
    if options.json:
        print_json(result.to_dict() | requested_views(result, options))
    else:
        print(result._describe(options.formula, options.why))
    return exit_code(result)


def exit_code(result: Result) -> Exit:
    if result.stopped == "interrupted":
        return Exit.INTERRUPTED
    return {"infeasible": Exit.NO, "unknown": Exit.NO_DESIGN}.get(result.status, Exit.DONE)


@contextmanager
def status_line(describe: Callable[[float], str], logged_every: float | None = None) -> Iterator[None]:
    """On a terminal, a line that is rewritten while the work lasts. Elsewhere one each `logged_every` seconds."""
    terminal = sys.stderr.isatty()
    started, done = time.perf_counter(), threading.Event()

    def refresh() -> None:
        while not done.wait(0.5 if terminal else logged_every):
            text = describe(time.perf_counter() - started)
            print(f"\r\x1b[K{text}" if terminal else text, end="" if terminal else "\n", file=sys.stderr, flush=True)

    thread = threading.Thread(target=refresh, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        if terminal and time.perf_counter() - started >= 0.5:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
