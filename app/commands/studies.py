"""The commands for solver studies: study and report."""

from argparse import Namespace
from typing import Any

from mcid.commands import options as flags
from mcid.commands.output import Exit, print_json, status_line, warn


def add_commands(commands: Any) -> None:
    parser = flags.add_command(commands, "study", _study, "run instances against solvers; the same command resumes")
    parser.add_argument("spec", metavar="SPEC", help="a TOML file, or a shipped spec's name such as exact-size-quick")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the study's folder")
    parser.add_argument("--workers", type=int, metavar="N", help="runs at a time on this machine (1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers instead")
    flags.add_program_flag(parser)
    flags.add_json_flag(parser)

    parser = flags.add_command(commands, "report", _report, "rebuild a study's HTML page and CSV from its results")
    parser.add_argument("folder", metavar="DIR")


def _study(options: Namespace) -> int:
    from datetime import timedelta

    from mcid.studies.coordinator import study

    counts: list[tuple[int, int]] = []  # the first report of (done, total), and the latest

    def keep(done: int, total: int) -> None:
        first = counts[0] if counts else (done, total)
        counts[:] = first, (done, total)

    def describe(seconds: float) -> str:
        if not counts:
            return "starting"
        (before, _), (done, total) = counts
        left = timedelta(seconds=round(seconds * (total - done) / (done - before))) if done > before else "?"
        return f"{done:,} of {total:,} runs, about {left} left"

    with status_line(describe, logged_every=10):
        outcome = study(
            options.spec,
            options.output,
            workers=options.workers,
            scheduler=options.scheduler,
            plugins=options.plugin,
            progress=keep,
        )
    for text in outcome.disagreements[:20]:
        warn(f"DISAGREEMENT: {text}")
    warn(f"{outcome.new_runs:,} new runs, {outcome.runs:,} in all, {outcome.failures:,} without a result")
    if options.json:
        print_json(vars(outcome))
    else:
        print(outcome.report)
    return Exit.DISAGREEMENT if outcome.disagreements else Exit.DONE


def _report(options: Namespace) -> int:
    from mcid.studies.report import report

    print(report(options.folder))
    return Exit.DONE
