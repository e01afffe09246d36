"""The commands between the design and the data: assumptions, size, simulate and protocol."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from mcid.commands import options as flags
from mcid.commands.output import Exit, note, print_answer, print_json, status_line, steps_in_view
from mcid.graphs.errors import InputError, flag, located, shown
from mcid.instances.files import atomic_output, require_ours
from mcid.models.fields import as_cell
from mcid.models.problem import Problem
from mcid.views.blocks import as_text

MARK = "simulated by mcid"  # the last column, so that a rehearsal is never taken for the study


def add_commands(commands: Any) -> None:
    flags.add_command(commands, "assumptions", _assumptions, "say what a plan rests on", _add_assumptions_flags)
    flags.add_command(commands, "size", _size, "find how many participants it takes, and the total", _add_size_flags)
    flags.add_command(commands, "simulate", _simulate, "write a plan's tables from the model", _add_simulate_flags)
    flags.add_command(commands, "protocol", _protocol, "write the study as a page to attach", _add_protocol_flags)


def _add_assumptions_flags(parser: ArgumentParser) -> None:
    flags.add_plan_flags(parser, "an experiment of your own plan, in place of the cheapest")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="then give what was found so far")
    flags.add_json_flag(parser)
    flags.add_problem_flags(parser)


def _assumptions(options: Namespace) -> int:
    from mcid.api.assumptions import assumptions

    problem = flags.read_problem(options)
    own = flags.given_plan(options, problem) if options.experiment or options.measured else (None, None)
    with steps_in_view("starting", logged_every=2) as progress:
        found = assumptions(problem, *own, plan=options.plan, time_limit=options.time_limit, progress=progress)
    print_answer(found, options)
    if found.stopped == "interrupted":
        return Exit.INTERRUPTED
    return Exit.DONE if found.identified else Exit.NO_DESIGN if found.stopped else Exit.NO


def _add_size_flags(parser: ArgumentParser) -> None:
    from mcid.planning.goals import SETTINGS, Conduct, Goal

    for settings, title in ((Goal, "the target: one of the first four"), (Conduct, "how the study is run")):
        group = parser.add_argument_group(title)
        for setting in SETTINGS[settings]:
            action = "append" if setting.name == "detect" else "store"
            group.add_argument(
                f"--{setting.name.replace('_', '-')}", action=action, default=setting.default, **setting.metadata
            )
    group = parser.add_argument_group("instruments")
    group.add_argument("--instruments", action="store_true", help="also weigh plans that use one")
    flags.repeatable(group, "--take-up", "[Z=]T", "how far a yes-or-no instrument raises the share who are treated")
    group = parser.add_argument_group("a pilot")
    group.add_argument("--pilot", metavar="TABLE", help="data that tells the spreads, and whatever else is not stated")
    flags.repeatable(group, "--pilot-experiment", "A,B", "what was assigned in that table")
    flags.repeatable(group, "--cluster", "A,B", "its clusters, from which the ICC is taken")
    flags.add_column_flags(group)
    flags.repeatable(group, "--reference", "X=Placebo", "the value that is no treatment")
    flags.repeatable(group, "--event", "Y=Died", "the value whose risk is meant")
    flags.repeatable(parser, "--existing", "[A,B=]ROWS", "rows already there, observed or from this experiment")
    parser.add_argument("--top", type=int, metavar="K", help="how many plans to list (3)")
    parser.add_argument("--seed", type=int, default=0, help="of the coefficients that are drawn (0)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="then give the best plan so far")
    parser.add_argument(
        "-o", "--output", action="append", default=[], metavar="OUT", help=".json saves the plans, .svg their chart"
    )
    flags.add_json_flag(parser)
    flags.add_problem_flags(parser)


def _one_or_by_name(option: str, texts: list[str], problem: Problem) -> object:
    """One number, or one for each variable that is named."""
    if not any("=" in text for text in texts):
        return texts[-1] if texts else None
    with located(option):
        return flags.assignments(texts, problem.graph.index)


def _size(options: Namespace) -> int:
    from mcid.api.sizing import output_kind, size
    from mcid.planning.goals import SETTINGS
    from mcid.views.sizes import describe_sizing

    outputs = {path: output_kind(path) for path in options.output}
    problem, existing = flags.read_problem(options), dict[frozenset[str], Any]()
    for text in options.existing:
        names, _, rows = text.rpartition("=")
        if (experiment := frozenset(flags.split_names(names, problem.graph.index))) in existing:
            raise InputError("--existing: the same table is given twice")
        existing[experiment] = rows
    keys = [setting.name for settings in SETTINGS.values() for setting in settings]
    keys += ["top", "seed", "time_limit", "pilot", "encoding", "instruments"]
    arguments = {key: getattr(options, key) for key in keys}
    arguments["detect"] = _one_or_by_name("--detect", options.detect or [], problem)
    arguments["take_up"] = _one_or_by_name("--take-up", options.take_up, problem)
    arguments |= flags.column_arguments(options, problem.graph.index)
    for key in ("reference", "event"):
        with located(f"--{key}"):
            arguments[key] = flags.assignments(getattr(options, key), problem.graph.index)
    arguments["pilot_experiment"] = flags.all_names(options.pilot_experiment, problem.graph.index)
    with status_line(lambda seconds: f"{seconds:.0f} s: searching. Ctrl-C gives the best plan so far."):
        sizing = size(problem, existing=existing, **arguments)
    if options.json:
        print_json(sizing.to_dict())
    else:
        saved_as = next((path for path, kind in outputs.items() if kind == "json"), None)
        print(as_text(describe_sizing(sizing, flags.restated(options), saved_as)))
    for path in outputs:
        if sizing.plans:
            sizing.save(path)
        else:
            note([f"{path} is not written, since there is no plan"])
    if sizing.stopped == "interrupted":
        return Exit.INTERRUPTED
    return Exit.DONE if sizing.plans else Exit.NO_DESIGN if sizing.stopped else Exit.NO


def _add_simulate_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--plan", metavar="FILE", help="from mcid size")
    parser.add_argument("--rows", type=int, metavar="N", help="in place of a plan, so many rows of every variable")
    parser.add_argument("--seed", type=int, default=0, help="of the rows (0)")
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="gets a CSV file for each table")
    flags.add_problem_flags(parser)


def _simulate(options: Namespace) -> int:
    from mcid.data.tables import table_flags
    from mcid.planning.simulation import simulated
    from mcid.views.sizes import table_files

    problem, folder = flags.read_problem(options), Path(options.output)
    rehearsal, tables = simulated(problem, options.plan, options.rows, options.seed)
    experiments = [list(map(str, experiment)) for experiment in tables]
    paths = [folder / name for name in table_files(experiments)]
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and the output is a folder")
    for path in paths:  # the study's real data may well have the same name
        require_ours(path, lambda head: head.partition(b"\n")[0].endswith(f",{MARK}".encode()))
    folder.mkdir(parents=True, exist_ok=True)
    for path, table in zip(paths, tables.values(), strict=True):
        table.columns = list(map(as_cell, table.columns))
        table.insert(len(table.columns), MARK, 1, allow_duplicates=True)
        with atomic_output(path) as file:
            table.to_csv(file, index=False, float_format="%.7g", lineterminator="\n")
        print(f"Wrote {path}: {len(table):,} rows.")
    for effect, treatment, slope in rehearsal.slopes():
        print(f"In the model, the slope of {effect} on {shown(treatment)} is {slope:.4g}.")
    for remark in rehearsal.notes:
        print(f"Note: {remark}.")
    how = flag("--plan", [options.plan]) if options.plan else "--method linear"
    print(f"Next: mcid estimate {flags.restated(options)} {how} {table_flags(experiments, map(str, paths))}")
    return Exit.DONE


def _add_protocol_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--plan", metavar="FILE", help="from mcid size; without it, the plan of mcid solve")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="ends in .html")
    flags.add_problem_flags(parser)


def _protocol(options: Namespace) -> int:
    from mcid.api.protocols import protocol

    note(protocol(flags.read_problem(options), options.output, options.plan))
    print(f"Wrote {options.output}. Print it from a browser for a PDF.")
    return Exit.DONE
