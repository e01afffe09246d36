"""The flags that several commands share, and the problem that they describe."""

import csv
import os
from argparse import ArgumentParser, HelpFormatter, Namespace
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from mcid.api.loading import add_costs, amend, ask, diagram_of, with_others
from mcid.commands.output import note
from mcid.graphs.errors import InputError, excerpt, flag, located, shell_word
from mcid.instances.formats import instance_json
from mcid.instances.reading import is_pasted
from mcid.models.constraints.base import Constraint, read_constraint
from mcid.models.constraints.builtin import Budget, ForbiddenPair, MaxExperiments, MaxSize
from mcid.models.diagram import Diagram
from mcid.models.effects import ROLES
from mcid.models.problem import Problem
from mcid.solvers.settings import option_pairs

NO_VALUE = "\0"  # which no argument can hold
FILE_HELP = "a graph or instance file, - for standard input, or an example's name (see mcid examples)"
SHAPING_FLAGS = (
    "graph", "also", "encoding", "edge", "treatment", "outcome", "given", "effect", "latent", "costs", "measure",
    "measure_costs", "default_measure_cost",
)  # fmt: skip


def _formatter(prog: str) -> HelpFormatter:
    """Left to find the width by itself, argparse imports three compression libraries."""
    try:
        return HelpFormatter(prog, width=(os.get_terminal_size().columns or 80) - 2)
    except OSError:
        return HelpFormatter(prog, width=78)


class Command(ArgumentParser):
    """Most flags are added only to the command that is run, since building all of them slows every start."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=_formatter, **settings)
        self.more_flags: list[Callable[[ArgumentParser], None]] = []

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        while self.more_flags:
            self.more_flags.pop(0)(self)
        return super().parse_known_args(args, namespace)


def add_command(
    commands: Any,
    name: str,
    run: Callable[[Namespace], int],
    summary: str,
    *add_flags: Callable[[ArgumentParser], None],
    plugins: bool = True,
) -> Command:
    # No abbreviations: a flag added later must not make a user's script ambiguous.
    parser: Command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(run=run, plugin=[])
    parser.more_flags += add_flags
    if plugins:
        repeatable(parser, "--plugin", "FILE.py", "run this first, for the solvers and constraints that it registers")
    return parser


def repeatable(parser: Any, flag: str, metavar: str, text: str) -> None:
    parser.add_argument(flag, action="append", default=[], metavar=metavar, help=text)


def add_problem_flags(parser: ArgumentParser, many: bool = False) -> None:
    parser.add_argument("file", metavar="FILE", nargs="+" if many else None, help=FILE_HELP)
    parser.add_argument("--graph", metavar="NAME", help="one of a file's graphs, by variable or number; or A,B or all")
    repeatable(parser, "--also", "FILE", "another diagram of the same question; the plan is then right for each")
    repeatable(parser, "--edge", '"A <-> B"', "add this edge to the diagram")
    group = parser.add_argument_group("query and costs")
    repeatable(group, "--treatment", "A,B", "replaces the file's treatment")
    repeatable(group, "--outcome", "A,B", "replaces the file's outcome")
    repeatable(group, "--given", "A,B", "the effect within the subgroups of these variables")
    repeatable(group, "--effect", '"P(Y | do(X), Z)"', "in place of those three; repeat it for one design for all")
    repeatable(group, "--latent", "A,B", "more unobserved variables")
    group.add_argument("--costs", metavar="TABLE", help="a CSV, TSV or xlsx table of names and costs")
    repeatable(group, "--cost", "A=3", "one variable's cost")
    group.add_argument("--default-cost", metavar="COST", help="for the variables with no cost of their own")
    repeatable(group, "--forbid", "A,B", "these cannot be intervened on")
    group.add_argument("--encoding", metavar="NAME", help="the code page of files that are not Unicode, such as cp1251")
    group = parser.add_argument_group("prices of recording")
    repeatable(group, "--measure", "A=3", "this variable is recorded only if bought, at this price")
    group.add_argument("--measure-costs", metavar="TABLE", help="a table of names and such prices")
    group.add_argument(
        "--default-measure-cost", metavar="PRICE", help="for the others that are not latent or in an effect"
    )
    group = parser.add_argument_group("for sizing")
    repeatable(group, "--coefficient", '"X -> Y=0.3"', "standardised; on <-> it is the covariance of the errors")
    repeatable(group, "--spread", "Y=10", "a variable's standard deviation (1)")
    repeatable(group, "--binary", "X=0.3", "a yes-or-no variable, and its share of yes; for an outcome, if untreated")
    group.add_argument("--participant-cost", metavar="COST", help="what any new row costs")
    group = parser.add_argument_group("side constraints")
    group.add_argument("--experiment-cost", metavar="COST", help="the set-up cost of each new experiment")
    repeatable(group, "--available", "A,B", "an experiment that was already run")
    repeatable(group, "--budget", "LIMIT[:A=3,B=2]", "caps the study's cost, or with weights another resource")
    repeatable(group, "--experiment-budget", "LIMIT[:A=3,B=2]", "the same for each experiment")
    repeatable(group, "--forbidden-pair", "A,B", "not both in one experiment")
    repeatable(group, "--study-forbidden-pair", "A,B", "not both anywhere in the study")
    repeatable(group, "--max-size", "N", "at most so many variables in an experiment")
    repeatable(group, "--max-experiments", "N", "at most so many new experiments")
    repeatable(group, "--constraint", "JSON", "any constraint, as in the instance file")


def add_result_flags(parser: ArgumentParser) -> None:
    add_json_flag(parser)
    parser.add_argument("--formula", action="store_true", help="give the formula, however long")
    parser.add_argument("--why", action="store_true", help="give the hedge that each chosen variable breaks")


def add_json_flag(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON")


def add_presolve_flag(parser: ArgumentParser) -> None:
    parser.add_argument("--no-presolve", dest="presolve", action="store_false", help="model the whole hulls")


def add_program_flag(parser: ArgumentParser) -> None:
    repeatable(parser, "--program", '"NAME=COMMAND {wcnf}"', "a MaxSAT or MIP program of yours, as a solver")


def add_solver_flags(parser: ArgumentParser) -> None:
    add_presolve_flag(parser)
    add_program_flag(parser)
    repeatable(parser, "--option", "KEY=VALUE", "one of the solver's own parameters")
    parser.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="the most that the solver may use; cpsat, highs, gurobi and cbc can (1)",
    )


def solver_settings(options: Namespace) -> dict[str, Any]:
    return {"presolve": options.presolve, "options": option_pairs(options.option), "threads": options.threads}


def add_column_flags(group: Any) -> None:
    repeatable(group, "--categorical", "A,B", "these columns are categories, whatever they look like")
    repeatable(group, "--numeric", "A,B", "these columns are numbers, whatever the file says")
    repeatable(group, "--missing", "Y=998,999", "these values or labels stand for no answer")


def add_plan_flags(parser: ArgumentParser, experiment_help: str) -> None:
    repeatable(parser, "--experiment", "A,B", experiment_help)
    repeatable(parser, "--measured", "A,B", "the priced variables that are bought")
    parser.add_argument("--plan", metavar="FILE", help="in place of those, a plan from mcid size, with what it records")


def split_names(text: str, known: Collection[str] = ()) -> list[str]:
    """Names between commas. One with a comma in it is given alone, or in double quotes."""
    if text in known:
        return [text]
    cells = next(csv.reader([text.replace("\n", " ").replace("\r", " ")], skipinitialspace=True), [])
    return [cell if cell in known else cell.strip() for cell in cells if cell.strip()]


def all_names(texts: Iterable[str], known: Collection[str]) -> list[str]:
    return [name for text in texts for name in split_names(text, known)]


def assignments(texts: Iterable[str], known: Collection[str], otherwise: str | None = None) -> dict[str, str]:
    """NAME=VALUE pairs, one or several to a text. A name alone has the value `otherwise`, if there is one."""
    found: dict[str, str] = {}
    for text in texts:
        head, _, tail = text.rpartition("=")
        is_one = text in known or (head in known and (otherwise is None or "," not in tail))
        for pair in [text] if is_one else split_names(text):
            is_bare = otherwise is not None and (pair in known or "=" not in pair)
            name, equals, value = (f"{pair}={otherwise}" if is_bare else pair).rpartition("=")
            name = name if name in known else name.strip()
            if not (equals and name):
                raise InputError(f"expected NAME=VALUE, not {excerpt(pair)}")
            if found.setdefault(name, value.strip()) != value.strip():
                raise InputError(f"{excerpt(name)} is given two different values")
    return found


def _constraints(options: Namespace, known: Collection[str]) -> Iterator[Constraint]:
    def budget(text: str, per: str) -> Budget:
        limit, colon, weights = text.partition(":")
        return Budget(limit, per, assignments([weights], known) if colon else None)

    makers: dict[str, Callable[[Any], Constraint]] = {
        "budget": lambda text: budget(text, "study"),
        "experiment_budget": lambda text: budget(text, "experiment"),
        "forbidden_pair": lambda text: ForbiddenPair(split_names(text, known)),
        "study_forbidden_pair": lambda text: ForbiddenPair(split_names(text, known), "study"),
        "max_size": MaxSize,
        "max_experiments": MaxExperiments,
        "constraint": lambda text: read_constraint(instance_json.parse(text), 1),
    }
    for key, make in makers.items():
        for text in getattr(options, key):
            with located(f"--{key.replace('_', '-')}"):
                constraint = make(text)
            yield constraint


def read_amended(options: Namespace, file: str | None = None) -> Diagram:
    file = options.file if file is None else file
    if [file, options.costs, options.measure_costs].count("-") > 1:
        raise InputError("standard input cannot be both the graph and the costs")
    diagram = diagram_of(file, encoding=options.encoding, graph=options.graph)
    diagram = with_others(diagram, options.also, options.encoding, options.graph)
    known = set(diagram.names())

    def names(texts: list[str]) -> list[str] | None:
        return all_names(texts, known) if texts else None

    if options.edge:
        diagram.add_edges(options.edge)
    with located("--spread"):
        amend(diagram, spreads=assignments(options.spread, known))
    with located("--binary"):
        shares = assignments(options.binary, known, otherwise=NO_VALUE)
        amend(diagram, binary={name: share for name, share in shares.items() if share != NO_VALUE})
        amend(
            diagram, binary=[name for name, share in shares.items() if share == NO_VALUE and name not in diagram.binary]
        )
    amend(diagram, coefficients=options.coefficient or None, participant_cost=options.participant_cost)
    add_costs(diagram, options.costs, options.encoding)
    add_costs(diagram, options.measure_costs, options.encoding, "measure_costs")
    with located("--measure"):
        amend(diagram, measure_costs=assignments(options.measure, known))
    amend(diagram, default_measure_cost=options.default_measure_cost)
    with located("--cost"):
        amend(diagram, costs=assignments(options.cost, known))
    ask(diagram, options.effect or None, **{role: names(getattr(options, role)) for role in ROLES})
    amend(diagram, latent=names(options.latent))
    amend(diagram, default_cost=options.default_cost, experiment_cost=options.experiment_cost)
    amend(diagram, available=[split_names(text, known) for text in options.available])
    diagram.constraints += _constraints(options, known)
    diagram.forbid(names(options.forbid) or ())
    note(text if is_pasted(file) else f"{diagram.source}: {text}" for text in diagram.all_notes())
    return diagram


def read_problem(options: Namespace, file: str | None = None) -> Problem:
    return Problem(read_amended(options, file))


def restated(options: Namespace) -> str:
    """The file and the flags that shape the diagram and the question, to paste after another command."""
    words = ["FILE" if options.file == "-" or is_pasted(options.file) else shell_word(options.file)]
    for key in SHAPING_FLAGS:
        values = getattr(options, key)
        for value in values if isinstance(values, list) else filter(None, [values]):
            words.append(flag(f"--{key.replace('_', '-')}", [value]))
    return " ".join(words)


def given_plan(options: Namespace, problem: Problem) -> tuple[list[list[Any]], list[Any]]:
    """The experiments, and what is bought."""
    known = problem.graph.index
    return [split_names(text, known) for text in options.experiment], all_names(options.measured, known)


def column_arguments(options: Namespace, known: Collection[str]) -> dict[str, Any]:
    """What the flags say of a table's columns."""
    names = {key: all_names(getattr(options, key), known) for key in ("cluster", "categorical", "numeric")}
    return names | {"missing": _missing_values(options.missing, known)}


def _missing_values(texts: Iterable[str], known: Collection[str]) -> dict[str, list[str]]:
    """NAME=VALUE, with more values or more such pairs after commas."""
    found: dict[str, list[str]] = {}
    for text in texts:
        whole_names = [name for name in known if text.startswith(f"{name}=")]
        name = max(whole_names, key=len, default=text.partition("=")[0])
        if not (name.strip() and (values := split_names(text[len(name) + 1 :]))):
            raise InputError(f"--missing: expected NAME=VALUE, not {excerpt(text)}")
        for value in values:
            other, equals, rest = value.partition("=")
            if equals and other in known:
                name, value = other, rest
            found.setdefault(name if name in known else name.strip(), []).append(value)
    return found
