"""The commands that go from a design to a number or a picture: estimate and draw."""

import os
from argparse import Namespace
from collections import deque
from collections.abc import Collection
from typing import Any

from mcid.api import draw
from mcid.commands import options as flags
from mcid.commands.designs import solve_in_view
from mcid.commands.output import Exit, exit_code, note, print_json, status_line
from mcid.graphs.errors import InputError, excerpt, located


def add_commands(commands: Any) -> None:
    parser = flags.add_command(commands, "estimate", _estimate, "compute the effect from data")
    parser.add_argument("--data", metavar="TABLE", help="the observational data")
    flags.add_experiment_flag(parser, "A,B=TABLE", "the data of the experiment on these variables")
    parser.add_argument(
        "--regime", action="append", default=[], metavar="COLUMN=2:A,B",
        help="these rows of --data are the experiment on A,B; with nothing after the colon, observation",
    )  # fmt: skip
    parser.add_argument("--mean", action="store_true", help="the outcome's mean; the default for a continuous one")
    parser.add_argument("--drop-missing", action="store_true", help="leave out rows that lack a value that is needed")
    parser.add_argument("--weight", metavar="COLUMN", help="a column of counts, probabilities or sampling weights")
    parser.add_argument("--do", action="append", default=[], metavar="X=1", help="only this value of a treatment")
    parser.add_argument("--bootstrap", type=int, default=500, metavar="N", help="replicates; 0 for none (500)")
    parser.add_argument("--confidence", type=float, default=0.95, metavar="LEVEL", help="of the intervals (0.95)")
    parser.add_argument("--seed", type=int, default=0, help="of the bootstrap and the folds (0)")
    flags.add_json_flag(parser)
    flags.add_problem_flags(parser)

    parser = flags.add_command(commands, "draw", _draw, "draw the graph with its design")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="ends in .svg, .png or .pdf")
    flags.add_experiment_flag(parser, "A,B", "draw this experiment instead of the cheapest design")
    flags.add_measured_flag(parser)
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for finding the design")
    flags.add_problem_flags(parser)


def _names_and_table(text: str, known: Collection[str]) -> tuple[tuple[str, ...], str]:
    """Split A,B=TABLE at the first = that leaves a file to its right: names and paths may both hold one."""
    cuts = [i for i, character in enumerate(text) if character == "="]
    if not cuts:
        raise InputError(f"--experiment: expected A,B=TABLE, not {excerpt(text)}")
    cut = next((i for i in cuts if os.path.exists(text[i + 1 :])), cuts[0])
    return tuple(flags.split_names(text[:cut], known)), os.path.expanduser(text[cut + 1 :])


def _estimate(options: Namespace) -> int:
    from mcid.estimation.estimate import estimate

    problem = flags.read_problem(options)
    experiments = dict(_names_and_table(text, problem.graph.index) for text in options.experiment)
    if len(experiments) < len(options.experiment):
        raise InputError("--experiment: the same experiment is given twice")
    with located("--do"):
        do: dict[Any, str] = flags.assignments(options.do, problem.graph.index)
    settings = {key: getattr(options, key) for key in ("weight", "bootstrap", "confidence", "seed", "encoding")}
    settings |= {"mean": options.mean, "regimes": options.regime, "drop_missing": options.drop_missing}
    steps = deque(["reading the tables"], 1)
    with status_line(lambda seconds: f"{seconds:.0f} s: {steps[0]}", logged_every=10):
        found = estimate(problem, options.data, experiments, do=do, progress=steps.append, **settings)
    if options.json:
        print_json(found.to_dict())
    else:
        print(found)
    return Exit.DONE


def _draw(options: Namespace) -> int:
    from mcid.views.drawing import picture_kind

    picture_kind(options.output)
    problem = flags.read_problem(options)
    experiments: list[Any] = flags.given_design(options, problem)
    measure: list[Any] = flags.given_purchases(options, problem)
    code = Exit.DONE
    if not (options.experiment or options.measured):
        result = solve_in_view(problem, "auto", options.time_limit)
        experiments, measure, code = result.experiments, result.measure, exit_code(result)
        if result.status != "optimal":
            note([f"the status of the solve is {result.status}"])
    note(draw(problem, options.output, experiments, measure))
    return code
