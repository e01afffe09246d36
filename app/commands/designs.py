"""The commands that find and check designs: solve, check, adjust, compare and solvers."""

from argparse import Namespace
from collections import Counter
from typing import Any

from mcid.api.checking import check
from mcid.api.results import Result
from mcid.api.solving import COMPARE_SECONDS, adjust, compare, solve
from mcid.commands import options as flags
from mcid.commands.output import Exit, print_design, print_json, print_result, status_line
from mcid.graphs.clock import Clock
from mcid.models.problem import Problem
from mcid.solvers.crosscheck import Comparison, SolverRun
from mcid.solvers.registry import SOLVERS
from mcid.views.blocks import GAP, Block, Table, as_text
from mcid.views.text import amount

OTHER_ENDS = {
    "feasible": "gave a design with no proof",
    "unknown": "found no design",
    "skipped": "did not run",
    "crash": "crashed",
    "memory": "ran out of memory",
}
GRACE = 0.4  # seconds past the time limit, so that a stopped solve still gets its formula


def add_commands(commands: Any) -> None:
    parser = flags.add_command(commands, "solve", _solve, "find the cheapest experiments")
    parser.add_argument("--solver", default="auto", metavar="NAME", help="see mcid solvers (default: auto)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="then give the best design so far")
    parser.add_argument("--top", type=int, metavar="K", help="also list the K cheapest designs")
    flags.add_solver_flags(parser)
    flags.add_result_flags(parser)
    parser.more_flags.append(flags.add_problem_flags)

    parser = flags.add_command(commands, "check", _check, "say whether a design identifies the effect")
    flags.add_plan_flags(parser, "the variables of one experiment")
    flags.add_result_flags(parser)
    parser.more_flags.append(flags.add_problem_flags)

    parser = flags.add_command(commands, "adjust", _adjust, "find a design that allows plain adjustment")
    flags.add_result_flags(parser)
    parser.more_flags.append(flags.add_problem_flags)

    parser = flags.add_command(commands, "compare", _compare, "run solvers side by side and cross-check them")
    parser.add_argument("--solvers", metavar="S,T", help="default: the exact solvers, on both formulations")
    parser.add_argument(
        "--time-limit", type=float, default=COMPARE_SECONDS, metavar="SECONDS", help="for each run (%(default)s)"
    )
    flags.add_solver_flags(parser)
    flags.add_json_flag(parser)
    parser.more_flags.append(lambda command: flags.add_problem_flags(command, many=True))

    parser = flags.add_command(commands, "solvers", _solvers, "list the solvers")
    flags.add_program_flag(parser)
    flags.add_json_flag(parser)


def solve_in_view(problem: Problem, solver: str, time_limit: float | None, **settings: Any) -> Result:
    """Solve, showing the bounds on a terminal."""
    bounds: list[float | None] = [0, None]

    def keep(lower: float, best: float | None) -> None:
        bounds[:] = lower, best

    with status_line(
        lambda t: f"{t:.0f} s: best cost {amount(bounds[1])}, lower bound {amount(bounds[0])}. Ctrl-C stops."
    ):
        return solve(problem, solver, time_limit, progress=keep, **settings)


def _solve(options: Namespace) -> int:
    problem = flags.read_problem(options)
    result = solve_in_view(
        problem, options.solver, options.time_limit, top=options.top, **flags.solver_settings(options)
    )
    left = None if options.time_limit is None else max(options.time_limit + GRACE - result.seconds, 0.1)
    return print_result(result, options, Clock(left))


def _adjust(options: Namespace) -> int:
    return print_result(adjust(flags.read_problem(options)), options)


def _check(options: Namespace) -> int:
    problem = flags.read_problem(options)
    verdict = check(problem, *flags.given_plan(options, problem), plan=options.plan)
    print_design(verdict, options)
    return Exit.DONE if verdict else Exit.NO


def _compare(options: Namespace) -> int:
    problems = [flags.read_problem(options, file) for file in options.file]
    solvers = None if options.solvers is None else flags.split_names(options.solvers)
    done = []
    interrupted = False
    for file, problem in zip(options.file, problems, strict=True):
        comparison = compare(problem, solvers, options.time_limit, **flags.solver_settings(options))
        done.append({"file": file, **comparison.to_dict()})
        if not options.json:
            if len(done) > 1:
                print()
            print(file, as_text(_comparison_lines(comparison)), sep="\n", flush=True)
        if interrupted := any(run.get("stopped") == "interrupted" for run in comparison.runs):
            break
    agree = all(entry["agree"] for entry in done)
    if options.json:
        print_json({"agree": agree, "instances": done})
    if interrupted or not agree:
        return Exit.INTERRUPTED if agree else Exit.DISAGREEMENT
    answered = all(any(run["status"] != "unknown" for run in entry["runs"]) for entry in done)
    return Exit.DONE if answered else Exit.NO_DESIGN


def _comparison_lines(comparison: Comparison) -> list[Block]:
    rows = [["solver", "status", "cost", "bound", "variables", "rows", "seconds"]]
    for run in comparison.runs:
        size = [f"{count:,}" for count in run["model_size"].values()] if "model_size" in run else ["-", "-"]
        status = run.get("failure", run["status"])
        rows.append(
            [run["solver"], status, amount(run["cost"]), amount(run["lower_bound"]), *size, f"{run['seconds']:.3f}"]
        )
    lines: list[Block] = [Table(rows, 2)]
    lines += [f"{run['solver']}: {run['reason']}" for run in comparison.runs if "reason" in run]
    return [*lines, *([f"DISAGREEMENT: {text}" for text in comparison.disagreements] or [_verdict(comparison.runs)])]


def _verdict(runs: list[SolverRun]) -> str:
    counts = Counter(run.get("failure", run["status"]) for run in runs)
    claim = "it infeasible" if counts["infeasible"] else "the optimum"
    proofs = counts.pop("optimal", 0) + counts.pop("infeasible", 0)
    agreed = ", and they agree" if proofs > 1 else ", which is too few for a cross-check"
    others = ", ".join(f"{count} {OTHER_ENDS.get(end, 'failed')}" for end, count in counts.items())
    verdict = f"{proofs} of {len(runs)} proved {claim}{agreed}."
    return f"{verdict} Of the others, {others}." if others else verdict


def _solvers(options: Namespace) -> int:
    entries: list[dict[str, Any]] = [
        {
            "name": solver.name,
            "exact": solver.exact,
            "constraints": solver.constraints,
            "installed": not solver.missing(),
            "formulations": list(solver.formulations),
            "description": solver.description,
            "install": solver.install if solver.missing() else None,
        }
        for solver in SOLVERS.values()
    ]
    if options.json:
        print_json(entries)
        return Exit.DONE
    columns = ["exact", "constraints", "installed"]
    rows = [["solver", *columns, "formulations", "what"]]
    for entry in entries:
        answers = ["yes" if entry[column] else "no" for column in columns]
        rows.append([entry["name"], *answers, ", ".join(entry["formulations"]), entry["description"]])
    hints = [f"To get {entry['name']}: {entry['install']}" for entry in entries if entry["install"]]
    print(as_text([Table(rows, len(rows[0])), *([GAP, *hints] if hints else [])]))
    return Exit.DONE
