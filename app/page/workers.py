"""A process for each request, so that one that is moot or overdue can simply be ended."""

import asyncio
import gc
import multiprocessing
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

from mcid.page.answers import answer

MOST_AT_ONCE = 4
MOST_SECONDS = 40  # a last guard: each search has a shorter limit of its own
PRELOADED = [
    "mcid.cli", "mcid.page.workers", "mcid.api.assumptions", "mcid.api.sizing", "scipy.optimize",
    "mcid.solvers.branch_and_cut.auto", "mcid.solvers.branch_and_cut.tree", "mcid.instances.scripts.reading",
    "mcid.solvers.backends.rc2", "ortools.graph.python.max_flow", "highspy",
    "matplotlib.figure", "matplotlib.backends.backend_svg", "matplotlib.backends.backend_agg",
]  # fmt: skip


def _work(question: str, body: bytes, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server decides
    gc.freeze()  # a collection would else visit, and so copy, all that was loaded before the fork
    with suppress(BrokenPipeError):
        pipe.send(answer(question, body))


def _received(pipe: Connection) -> dict[str, Any]:
    with pipe:
        try:
            return dict(pipe.recv())
        except (EOFError, OSError):
            return {"error": "the work ended with no answer, perhaps for lack of memory"}


class Workers:
    def __init__(self) -> None:
        can_fork = "forkserver" in multiprocessing.get_all_start_methods()
        self._context: Any = multiprocessing.get_context("forkserver" if can_fork else "spawn")
        if can_fork:
            self._context.set_forkserver_preload(PRELOADED)
        self._room, self._running = asyncio.Semaphore(MOST_AT_ONCE), set[Any]()

    async def answer(self, question: str, body: bytes) -> dict[str, Any]:
        async with self._room:
            ours, theirs = self._context.Pipe(duplex=False)
            process = self._context.Process(target=_work, args=(question, body, theirs))
            process.start()
            theirs.close()
            self._running.add(process)
            try:
                return await asyncio.wait_for(asyncio.to_thread(_received, ours), MOST_SECONDS)
            except TimeoutError:
                return {"error": f"this took more than {MOST_SECONDS} s, the page's limit; the command has none"}
            finally:
                self._end(process)

    def _end(self, process: Any) -> None:
        self._running.discard(process)
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True) if process.is_alive() else ():
                child.kill()
        process.kill()

    def end_all(self) -> None:
        for process in list(self._running):
            self._end(process)
