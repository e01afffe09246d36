"""The commands that write and read files: export, decode, convert, generate and examples."""

import json
import sys
from argparse import Namespace
from typing import Any

from mcid.commands import options as flags
from mcid.commands.output import Exit, note, print_result, warn
from mcid.instances.reading import EXAMPLES, example_names, read_diagram
from mcid.models.diagram import Diagram
from mcid.solvers.registry import FORMULATIONS
from mcid.views.blocks import Table, as_text

GENERATOR_FLAGS = {
    "n": (int, "variables (er, cover, wide, portfolio)"),
    "p": (float, "the probability of a directed edge (er), or of an edge to cover (cover)"),
    "q": (float, "the probability of a bidirected edge (er)"),
    "districts": (int, "er (1)"),
    "costs": (str, "uniform on 1 to n (the default), unit or poisson (er, hidden)"),
    "mean": (float, "of Poisson costs (10)"),
    "m": (int, "the number of layers (layers)"),
    "width": (int, "the variables in a layer (2)"),
    "file": (str, "a DAG (hidden)"),
    "share": (float, "of its variables to hide (0.3)"),
    "treatments": (int, "to draw if the DAG has none (hidden: 2), or in place of all the others (er)"),
    "outcomes": (int, "to draw if the DAG has none (2)"),
    "effects": (int, "portfolio (4)"),
    "prices": (int, "price recording each variable, from 1 to this (er, hidden)"),
}


def add_commands(commands: Any) -> None:
    parser = flags.add_command(commands, "export", _export, "write the model for an outside solver")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="ends in .lp, .mps or .wcnf")
    parser.add_argument("--legacy", action="store_true", help="the .wcnf dialect before 2022, with a p line")
    parser.add_argument(
        "--formulation", choices=FORMULATIONS, default="rounds",
        help="hedges solves the problem, and writes only the rows that prove its optimum (default: rounds)",
    )  # fmt: skip
    parser.add_argument("--max-rows", type=int, metavar="N", help="refuse a larger model (10,000,000)")
    flags.add_presolve_flag(parser)
    parser.more_flags.append(flags.add_problem_flags)

    parser = flags.add_command(commands, "decode", _decode, "verify an outside solver's answer")
    parser.add_argument("map", metavar="MAP", help="the .map.json that export wrote")
    parser.add_argument("solution", metavar="SOLUTION", help="MaxSAT output, or a MIP solver's solution file")
    flags.add_result_flags(parser)

    parser = flags.add_command(commands, "convert", _convert, "write the graph, query and costs in another format")
    parser.add_argument("-o", "--output", metavar="OUT", help="ends in .json, .dagitty or .dot (default: print JSON)")
    parser.more_flags.append(flags.add_problem_flags)

    parser = flags.add_command(commands, "generate", _generate, "make a random instance")
    parser.add_argument(
        "family", nargs="?", default="er", help="er (the default), layers, cover, wide, hidden or portfolio"
    )
    parser.add_argument("-o", "--output", metavar="OUT", help="ends in .json, .dagitty or .dot (default: print JSON)")
    parser.add_argument("--seed", type=int, default=1, help="(1)")
    for key, (kind, text) in GENERATOR_FLAGS.items():
        parser.add_argument(f"--{key}", type=kind, help=text)

    flags.add_command(commands, "examples", _examples, "list the shipped examples")


def _export(options: Namespace) -> int:
    from mcid.api.exchange import export

    limit = {} if options.max_rows is None else {"max_rows": options.max_rows}
    problem = flags.read_problem(options)
    map_path = export(
        problem,
        options.output,
        presolve=options.presolve,
        legacy=options.legacy,
        formulation=options.formulation,
        **limit,
    )
    note(json.loads(map_path.read_bytes()).get("notes", ()))
    warn(f"wrote {options.output} and {map_path}")
    return Exit.DONE


def _decode(options: Namespace) -> int:
    from mcid.api.exchange import decode

    return print_result(decode(options.map, options.solution), options)


def _write(diagram: Diagram, output: str | None) -> int:
    from mcid.instances import writing

    if output in (None, "-"):
        sys.stdout.buffer.write(writing.as_text(diagram, "json").encode())  # JSON is UTF-8, whatever the terminal is
    else:
        note(writing.write_diagram(diagram, output))
    return Exit.DONE


def _convert(options: Namespace) -> int:
    diagram = flags.read_amended(options)
    diagram.graph()
    return _write(diagram, options.output)


def _generate(options: Namespace) -> int:
    from mcid.instances.generators import generate

    given = {key: value for key in (*GENERATOR_FLAGS, "seed") if (value := getattr(options, key)) is not None}
    return _write(generate(options.family, given), options.output)


def _examples(options: Namespace) -> int:
    rows = [[name, read_diagram(EXAMPLES / f"{name}.json").description] for name in example_names()]
    print(as_text([Table(rows, 2)]))
    return Exit.DONE
