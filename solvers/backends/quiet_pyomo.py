"""Pyomo without its capture of the output streams.

The capture is process-wide: two solves in threads deadlock on it, and one swallows what other threads print. Our
solvers are told to be silent, so in our calls it is skipped. Other people's calls to Pyomo are left as they are.
"""

import importlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from pyomo.common.tee import capture_output

_ours = threading.local()


def _capture(*arguments: Any, **options: Any) -> Any:
    return nullcontext() if getattr(_ours, "depth", 0) else capture_output(*arguments, **options)


@contextmanager
def uncaptured(module: str) -> Iterator[None]:
    """For this thread's calls into a module of Pyomo's."""
    vars(importlib.import_module(module))["capture_output"] = _capture
    _ours.depth = getattr(_ours, "depth", 0) + 1
    try:
        yield
    finally:
        _ours.depth -= 1
