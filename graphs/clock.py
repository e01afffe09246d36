"""The deadline that long computations poll."""

import math
import numbers
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

from mcid.graphs.errors import InputError, excerpt

T = TypeVar("T")


class OutOfTimeError(Exception):
    """The time limit has passed."""


class Clock:
    def __init__(self, seconds: float | None = None) -> None:
        self.started = time.perf_counter()
        self.deadline = math.inf if seconds is None else self.started + seconds
        self.interrupted = False

    @property
    def limited(self) -> bool:
        return self.deadline < math.inf

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def left(self) -> float:
        return max(0.0, self.deadline - time.perf_counter())

    def tick(self) -> None:
        """Raise if the work must stop."""
        if self.interrupted:
            raise KeyboardInterrupt
        if time.perf_counter() > self.deadline:
            raise OutOfTimeError

    def ticking(self, items: Iterable[T]) -> Iterator[T]:
        """The items, with a tick for every few hundred."""
        rest = iter(items)
        while batch := list(islice(rest, 500)):
            self.tick()
            yield from batch

    def expire(self) -> None:
        """End now: a solver gave up because the time left was too short for it."""
        self.deadline = -math.inf

    def extended(self, seconds: float) -> "Clock":
        """A clock that runs `seconds` longer than this one, or from now if this one has run out."""
        return Clock(self.left() + seconds)

    def share(self, share: float) -> "Clock":
        """A clock for this share of the time that is left."""
        part = Clock(share * self.left())
        part.interrupted = self.interrupted
        return part

    def supervise(self, work: Callable[[], T], stop: Callable[[], object]) -> T:
        """Run native code that holds back Ctrl-C, and `stop` it on Ctrl-C or at the deadline.

        The stopped work's value is returned, so that the caller can keep it; the next tick raises.
        """
        from concurrent.futures import ThreadPoolExecutor, wait

        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            while not future.done():
                try:
                    wait([future], 0.02)
                    # Repeated, because a solver forgets a stop that arrives before it has started.
                    if self.interrupted or not self.left():
                        stop()
                except KeyboardInterrupt:
                    self.interrupted = True
        return future.result()


UNLIMITED = Clock()


def start_clock(time_limit: float | None) -> Clock:
    if time_limit is None:
        return Clock()
    if isinstance(time_limit, bool) or not isinstance(time_limit, numbers.Real) or not time_limit >= 0:
        raise InputError(f"the time limit must be zero or more seconds, not {excerpt(time_limit)}")
    return Clock(float(time_limit))
