"""The command that draws."""

from argparse import Namespace
from typing import Any

from mcid.api.solving import draw
from mcid.commands import options as flags
from mcid.commands.designs import solve_in_view
from mcid.commands.output import Exit, exit_code, note


def add_commands(commands: Any) -> None:
    parser = flags.add_command(commands, "draw", _draw, "draw the graph with its design")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="ends in .svg, .png or .pdf")
    flags.add_plan_flags(parser, "draw this experiment instead of the cheapest design")
    parser.add_argument("--assumptions", action="store_true", help="also draw the absent edges that would break it")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for finding the design")
    parser.more_flags.append(flags.add_problem_flags)


def _draw(options: Namespace) -> int:
    from mcid.views.drawing import picture_kind

    picture_kind(options.output)
    problem = flags.read_problem(options)
    experiments, measure = flags.given_plan(options, problem)
    code = Exit.DONE
    if not (options.experiment or options.measured or options.plan):
        result = solve_in_view(problem, "auto", options.time_limit)
        experiments, measure, code = result.experiments, result.measure, exit_code(result)
        if result.status != "optimal":
            note([f"the status of the solve is {result.status}"])
    note(draw(problem, options.output, experiments, measure, assumptions=options.assumptions, plan=options.plan))
    return code
