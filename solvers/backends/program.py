"""An outside MaxSAT or MIP program: write the model as `mcid export` would, run it, and read its answer."""

import copy
import math
from collections.abc import Sequence
from pathlib import Path

from mcid.graphs.clock import Clock
from mcid.graphs.errors import InputError, SolverError, VerificationError
from mcid.models.formulations.complete import MAX_ROWS
from mcid.models.translations.from_solutions import Solution, read_solution
from mcid.models.translations.model import TRUE, Clause, Inequality, Model, values_of
from mcid.models.translations.to_files import lp_lines, mps_lines, wcnf_lines
from mcid.solvers.backends.floating import FloatingPoint, Report
from mcid.solvers.backends.loop import solve_model
from mcid.solvers.backends.processes import run_process, tail
from mcid.solvers.backends.scratch import scratch_folder
from mcid.solvers.search import Search

WRITERS = {
    "{wcnf}": wcnf_lines,
    "{legacy-wcnf}": lambda model: wcnf_lines(model, True),
    "{lp}": lp_lines,
    "{mps}": mps_lines,
}
NOTHING = Solution(None, False, False)


def answer_of(argv: Sequence[str], folder: Path, clock: Clock, solution: Path | None) -> Solution:
    """From the file if there is to be one, else from standard output."""
    ended = run_process(argv, folder, clock)
    text = tail(solution) if solution else ended.output
    try:
        if ended.stopped:  # its last line may be cut short, and it has proved nothing
            return Solution(read_solution(text[: text.rfind("\n") + 1]).true, False, False)
        if not (text.strip() or (solution and solution.exists())):
            raise InputError("there is none")
        return read_solution(text)
    except InputError as error:
        if ended.stopped:
            return NOTHING
        raise SolverError(f"the answer of {Path(argv[0]).name} cannot be read: {error}; {ended.complaint}") from None


class Program(FloatingPoint):
    largest_total = 10**4  # MIP solvers stop at a relative gap of 1e-4 unless they are told otherwise

    def __init__(self, argv: Sequence[str], model: Model, search: Search) -> None:
        super().__init__(copy.copy(model), search)
        self.model.clauses, self.model.inequalities = model.clauses.copy(), model.inequalities.copy()
        self.argv = argv
        self.kind = next(kind for kind in WRITERS if any(kind in word for word in argv))
        self.wide &= "wcnf" not in self.kind  # MaxSAT is exact

    def add_clauses(self, clauses: list[Clause]) -> None:
        self.model.clauses += clauses

    def require(self, inequality: Inequality) -> None:
        self.model.at_most(zip(inequality.weights, inequality.literals, strict=True), inequality.limit)

    def run(self) -> Report:
        with scratch_folder() as folder:
            path = folder / f"model.{self.kind.strip('{}').removeprefix('legacy-')}"
            solution = folder / "solution.txt"
            with open(path, "w") as file:
                file.writelines(self.clock.ticking(WRITERS[self.kind](self.model)))
            seconds = max(1, math.floor(min(self.clock.left(), 1e6)))
            argv = list(self.argv)
            for placeholder, value in ((self.kind, path), ("{solution}", solution), ("{seconds}", seconds)):
                argv = [word.replace(placeholder, str(value)) for word in argv]
            started = self.clock.elapsed()
            found = answer_of(argv, folder, self.clock, solution if "{solution}" in " ".join(self.argv) else None)
        true = None if found.true is None else found.true | {TRUE}
        if true and not self._keeps_the_rows(true):
            self.clock.tick()  # it was stopped in the middle of an answer
            raise VerificationError(f"the answer of {Path(argv[0]).name} is not a solution of the model")
        stopped = found.may_have_stopped or self.clock.elapsed() - started > seconds / 2
        return Report(true, found.claims_optimal, found.claims_infeasible, may_have_stopped=stopped)

    def _keeps_the_rows(self, true: set[int]) -> bool:
        """Those of `rounds` are too many, and the checker speaks for them."""
        return self.model.holds(values_of(true, self.model), families=False)


def run_program(argv: Sequence[str], search: Search) -> None:
    solve_model(search, lambda model, search: Program(argv, model, search), MAX_ROWS)
