"""Where tasks run: on this machine, or on a Dask cluster. Either way few are in flight, however many there are."""

import queue
import threading
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from typing import Any

from mcid.graphs.errors import InputError
from mcid.solvers.crosscheck import failed_run
from mcid.studies.store import Row
from mcid.studies.supervisor import Supervisor, Task, as_row

TASKS_A_WORKER = 2
MOST_ATTEMPTS = 3
_OTHER_VERSION = "the scheduler could not be joined; it must run the same versions of Dask and Python as this machine"
_DASK_THREAD = threading.local()


def run_locally(tasks: Iterator[Task], workers: int) -> Generator[Row, None, None]:
    supervisors = [Supervisor() for _ in range(workers)]
    idle: queue.SimpleQueue[Supervisor] = queue.SimpleQueue()
    for supervisor in supervisors:
        idle.put(supervisor)

    def run(task: Task) -> Row:
        supervisor = idle.get()
        try:
            return supervisor.run(task)
        finally:
            idle.put(supervisor)

    pool = ThreadPoolExecutor(workers)
    flying: set[Future[Row]] = set()
    try:
        while True:
            flying.update(pool.submit(run, task) for task in islice(tasks, TASKS_A_WORKER * workers - len(flying)))
            if not flying:
                return
            done, flying = wait(flying, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    finally:
        for supervisor in supervisors:
            supervisor.is_cancelled = lambda: True
        pool.shutdown(cancel_futures=True)
        for supervisor in supervisors:
            supervisor.stop()


def run_on_dask_worker(task: Task) -> Row:
    """Each of the worker's threads keeps one supervised process, which ends when the worker does."""
    from distributed import get_worker

    if not hasattr(_DASK_THREAD, "supervisor"):
        _DASK_THREAD.supervisor = Supervisor()
    # Dask cannot stop a thread. It only marks the task, once the study that asked for it is gone.
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    _DASK_THREAD.supervisor.is_cancelled = lambda: state.state == "cancelled"
    row: Row = _DASK_THREAD.supervisor.run(task)
    return row


def run_on_dask(tasks: Iterator[Task], address: str) -> Generator[Row, None, None]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ModuleNotFoundError:
        raise InputError("--scheduler needs Dask: pip install 'mcid[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error})") from None
    except Exception as error:
        raise InputError(f"{address}: {_OTHER_VERSION} ({type(error).__name__}: {error})") from None
    with client:
        finished = as_completed(loop=client.loop)
        flying: dict[Any, tuple[Task, int]] = {}

        def submit(task: Task, attempt: int) -> None:
            # Wrapped, so that Dask does not search the task for things of its own.
            future = client.submit(partial(run_on_dask_worker, task), pure=False)
            flying[future] = (task, attempt)
            finished.add(future)

        try:
            while True:
                room = TASKS_A_WORKER * max(1, sum(client.nthreads().values())) - len(flying)
                for task in islice(tasks, max(0, room)):
                    submit(task, 1)
                if not flying:
                    return
                for future in finished.next_batch():
                    task, attempt = flying.pop(future)
                    try:
                        yield future.result()
                    except KilledWorker:
                        if attempt < MOST_ATTEMPTS:
                            submit(task, attempt + 1)
                        else:
                            yield as_row(task, failed_run(task["solver"], "crash", "each Dask worker that ran it died"))
        except Exception as error:  # a lost scheduler, or a worker without mcid, fails in many ways
            raise InputError(
                f"{address}: the cluster failed ({type(error).__name__}: {error}). "
                "Does every worker have this machine's versions of mcid, Dask and Python? The same command resumes"
            ) from None
