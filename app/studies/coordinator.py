"""Running a study: what is still to do, recording each run once, and the cross-check."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mcid.graphs.errors import InputError, excerpt
from mcid.instances.files import PathLike, inputs_kept, write_text
from mcid.studies.executors import run_locally, run_on_dask
from mcid.studies.report import write_report
from mcid.studies.spec import Spec, build, read_spec
from mcid.studies.store import open_store, read_rows, run_key
from mcid.studies.summary import Summary
from mcid.studies.supervisor import Task, make_task


@dataclass(frozen=True)
class StudyOutcome:
    runs: int  # in the folder
    new_runs: int
    failures: int  # runs that crashed, were killed or were skipped
    disagreements: list[str]
    report: Path


@inputs_kept()
def study(
    spec: PathLike,
    folder: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[PathLike] = (),
    progress: Callable[[int, int], None] | None = None,
) -> StudyOutcome:
    """Compare solvers on many instances: run what the folder lacks, cross-check it all, and write the report.

    Args:
        spec: the path of a TOML file, or the name of one that ships.
        folder: holds the results, so that a stopped study goes on where it was.
        workers: the number of processes.
        scheduler: the address of a Dask scheduler, to run on a cluster.
        plugins: Python files that each worker runs first.
        progress: is told the number of the spec's runs that are done, and their total.

    >>> with open("tiny.toml", "w") as spec:
    ...     print('solvers = ["auto", "greedy"]', 'instances = [{family = "layers", m = 2}]', sep="\\n", file=spec)
    >>> mcid.study("tiny.toml", "results", workers=1).runs
    2
    """
    if workers is not None and (scheduler or type(workers) is not int or not 0 < workers <= 1024):
        raise InputError(f"workers: give a number from 1 to 1,024, or a scheduler instead; not {excerpt(workers)}")
    plan, home = read_spec(spec, plugins, bool(scheduler)), Path(folder)
    with open_store(home, plan.name, plan.limits) as store:
        pending = {run_key(instance.name, *c) for instance in plan.instances() for c in plan.contenders}
        total = len(pending)
        pending.difference_update(run_key(row["instance"], row["solver"], row["presolve"]) for row in read_rows(home))
        before = done = total - len(pending)
        tell = progress or (lambda done, total: None)
        tell(done, total)
        if pending:
            tasks = _tasks(plan, pending)
            with closing(run_on_dask(tasks, scheduler) if scheduler else run_locally(tasks, workers or 1)) as rows:
                for row in rows:
                    store.append(row)
                    done += 1
                    tell(done, total)
        pending.clear()
        summary = Summary(home)
        _save_disputed(plan, home, summary)
        page = write_report(home, summary)
    return StudyOutcome(summary.runs, done - before, summary.failures, summary.disagreements(), page)


def _tasks(plan: Spec, pending: set[int]) -> Iterator[Task]:
    for instance in plan.instances():
        for contender in plan.contenders:
            if (key := run_key(instance.name, *contender)) in pending:
                pending.remove(key)
                yield make_task(plan, instance, contender)


def _save_disputed(plan: Spec, home: Path, summary: Summary) -> None:
    """Each as an instance file that `mcid compare` reads; the description says who disagreed."""
    for instance in plan.instances() if summary.disputed else ():
        if instance.name in summary.disputed:
            (home / "disagreements").mkdir(exist_ok=True)
            data = build(instance).to_dict() | {"name": instance.name}
            data["description"] = "; ".join(summary.disputed[instance.name])
            stem = re.sub(r"[^\w.@-]", "_", instance.name).lstrip(".")[-200:]
            if not (path := home / "disagreements" / f"{stem}.json").exists() or _is_saved(path, instance.name):
                write_text(path, json.dumps(data, default=str) + "\n")


def _is_saved(path: Path, name: str) -> bool:
    return f'"name": {json.dumps(name)}'.encode() in path.read_bytes()
