"""What the commands print, and their exit codes."""

import json
import sys
import threading
import time
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any

from mcid.api.checking import Check
from mcid.api.results import Result
from mcid.designs.reasons import as_json
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.views.blocks import as_text
from mcid.views.designs import cut_off_notes


class Exit(IntEnum):
    DONE = 0
    NO = 1
    BAD_INPUT = 2
    NO_DESIGN = 3
    DISAGREEMENT = 4
    FAILURE = 5
    INTERRUPTED = 130
    OUTPUT_CLOSED = 141


def warn(message: str) -> None:
    with suppress(OSError):  # the exit code must get out, even if the words cannot
        if sys.stderr:
            print(f"mcid: {message}", file=sys.stderr)


def note(notes: Iterable[str]) -> None:
    for text in notes:
        warn(f"note: {text}")


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False, default=str))


def print_answer(answer: Any, options: Namespace) -> None:
    if options.json:
        print_json(answer.to_dict())
    else:
        print(answer)


def print_design(design: Result | Check, options: Namespace, clock: Clock = UNLIMITED) -> None:
    details = design._details(options.formula, options.why, clock, unasked=not options.json)
    if not options.json:
        print(as_text(design._describe(details)))
        return
    data = design.to_dict()
    views: dict[str, Any] = {}
    if options.formula:
        views |= {"formula": details.formulas[0] if len(details.formulas) == 1 else None, "formulas": details.formulas}
    if options.why:
        views |= as_json(design._seen[0], design.experiments, details.serving or [], details.reasons)
    if notes := [*data.get("notes", ()), *views.get("notes", ()), *cut_off_notes(details)]:
        views["notes"] = notes
    if details.cut_off:
        data.setdefault("stopped", "time limit")
    print_json(data | views)


def print_result(result: Result, options: Namespace, clock: Clock = UNLIMITED) -> Exit:
    print_design(result, options, clock)
    return exit_code(result)


def exit_code(result: Result) -> Exit:
    if result.stopped == "interrupted":
        return Exit.INTERRUPTED
    return {"infeasible": Exit.NO, "unknown": Exit.NO_DESIGN}.get(result.status, Exit.DONE)


@contextmanager
def steps_in_view(first: str, logged_every: float) -> Iterator[Callable[[str], None]]:
    """Gives the function that is told of each step."""
    steps = deque([first], 1)
    with status_line(lambda seconds: f"{seconds:.0f} s: {steps[0]}", logged_every):
        yield steps.append


@contextmanager
def status_line(describe: Callable[[float], str], logged_every: float | None = None) -> Iterator[None]:
    """On a terminal, a line that is rewritten while the work lasts. Elsewhere one each `logged_every` seconds."""
    terminal = bool(sys.stderr) and sys.stderr.isatty()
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
