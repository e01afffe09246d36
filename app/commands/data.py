"""The commands that read data: falsify and estimate."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from typing import Any

from mcid.commands import options as flags
from mcid.commands.output import Exit, print_answer, steps_in_view
from mcid.graphs.errors import InputError, excerpt, located


def add_commands(commands: Any) -> None:
    flags.add_command(commands, "falsify", _falsify, "test whether the data refutes the diagram", _add_falsify_flags)
    flags.add_command(commands, "estimate", _estimate, "compute the effect from data", _add_estimate_flags)


def _add_table_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the tables")
    group.add_argument("--data", metavar="TABLE", help="the observational data")
    flags.repeatable(group, "--experiment", "A,B=TABLE", "the data of the experiment on these variables")
    flags.repeatable(
        group, "--regime", "COLUMN=2:A,B",
        "these rows of --data are the experiment on A,B; with nothing after the colon, observation",
    )  # fmt: skip
    flags.add_column_flags(group)
    flags.repeatable(group, "--cluster", "A,B", "rows that share the values of these columns are not independent")
    group.add_argument("--weight", metavar="COLUMN", help="a column of counts, probabilities or sampling weights")
    group.add_argument("--weight-kind", metavar="KIND", help="counts, survey or exact (default: a guess, with a note)")
    group.add_argument(
        "--drop-missing", action="store_true", help="use a row that lacks a value only where it can serve"
    )


def _add_falsify_flags(parser: ArgumentParser) -> None:
    _add_table_flags(parser)
    parser.add_argument("--alpha", type=float, default=0.01, help="the chance of any false rejection (0.01)")
    parser.add_argument(
        "--min-strength", type=float, default=0.05, metavar="R", help="the least partial correlation to reject (0.05)"
    )
    flags.add_json_flag(parser)
    flags.add_problem_flags(parser)


def _add_estimate_flags(parser: ArgumentParser) -> None:
    from mcid.estimation.methods.choice import METHODS

    _add_table_flags(parser)
    group = parser.add_argument_group("what to estimate, and how")
    group.add_argument("--plan", metavar="FILE", help="make the analysis that a plan from mcid size is for")
    group.add_argument("--mean", action="store_true", help="the outcome's mean; the default for one with many values")
    flags.repeatable(group, "--event", "Y=Yes", "the risk of this value, with its differences and ratios")
    flags.repeatable(group, "--do", "X=1", "only this value of a treatment")
    flags.repeatable(group, "--reference", "X=Placebo", "what the contrasts are against")
    group.add_argument("--treated", action="store_true", help="each contrast among those who got its treatment")
    flags.repeatable(group, "--adjust-for", "A,B", "your own set, which is checked first")
    group.add_argument("--instrument", metavar="Z", help="get the slope by this one, which is checked first")
    group.add_argument("--method", metavar="NAME", help=f"{', '.join(METHODS)} (default: one of the first two)")
    group.add_argument("--bootstrap", type=int, default=500, metavar="N", help="replicates; 0 for no intervals (500)")
    group.add_argument("--confidence", type=float, default=0.95, metavar="LEVEL", help="of the intervals (0.95)")
    group.add_argument("--seed", type=int, default=0, help="of the bootstrap and the folds (0)")
    flags.add_json_flag(parser)
    flags.add_problem_flags(parser)


def _names_and_table(text: str, known: Collection[str]) -> tuple[tuple[str, ...], str]:
    """Split A,B=TABLE at the first = that leaves a file to its right: names and paths may both hold one."""
    cuts = [i for i, character in enumerate(text) if character == "="]
    if not cuts:
        raise InputError(f"--experiment: expected A,B=TABLE, not {excerpt(text)}")
    cut = next((i for i in cuts if os.path.exists(text[i + 1 :])), cuts[0])
    return tuple(flags.split_names(text[:cut], known)), os.path.expanduser(text[cut + 1 :])


def _table_arguments(options: Namespace, known: Collection[str]) -> dict[str, Any]:
    experiments = dict(_names_and_table(text, known) for text in options.experiment)
    if len(experiments) < len(options.experiment):
        raise InputError("--experiment: the same experiment is given twice")
    plain = ("data", "weight", "weight_kind", "drop_missing", "encoding")
    arguments = {key: getattr(options, key) for key in plain} | flags.column_arguments(options, known)
    return arguments | {"experiments": experiments, "regimes": options.regime}


def _falsify(options: Namespace) -> int:
    from mcid.api.falsifying import falsify

    diagram = flags.read_amended(options)
    arguments = _table_arguments(options, set(diagram.names()))
    with steps_in_view("reading the tables", logged_every=10) as progress:
        found = falsify(diagram, alpha=options.alpha, min_strength=options.min_strength, progress=progress, **arguments)
    if options.json:  # a reader at the terminal has seen them already
        found.notes[:0] = diagram.all_notes()
    print_answer(found, options)
    return Exit.NO if found.contradicted else Exit.DONE


def _estimate(options: Namespace) -> int:
    from mcid.api.estimating import estimate

    problem = flags.read_problem(options)
    arguments = _table_arguments(options, problem.graph.index)
    plain = ("bootstrap", "confidence", "seed", "mean", "treated", "method", "plan", "instrument")
    arguments |= {key: getattr(options, key) for key in plain}
    for key in ("do", "event", "reference"):
        with located(f"--{key}"):
            arguments[key] = flags.assignments(getattr(options, key), problem.graph.index)
    if options.adjust_for:
        arguments["adjust_for"] = flags.all_names(options.adjust_for, problem.graph.index)
    with steps_in_view("reading the tables", logged_every=10) as progress:
        found = estimate(problem, progress=progress, **arguments)
    print_answer(found, options)
    return Exit.DONE
