"""OR-Tools CP-SAT."""

import math
from functools import partial
from typing import Any

from ortools.sat.python import cp_model

from mcid.graphs.errors import SolverError
from mcid.models.translations.model import Clause, Model
from mcid.models.translations.to_cpsat import add_clauses, to_cpsat
from mcid.solvers.backends.loop import Outcome, solve_model
from mcid.solvers.search import Search
from mcid.solvers.settings import like

MAX_CLAUSES = 4_000_000
# On clauses alone, CP-SAT's own cuts and rewriting cost about as much time again as its search.
PLAIN_COVER = {"cut_level": 0, "use_sat_inprocessing": False, "symmetry_level": 0}


class CpSat:
    def __init__(self, model: Model, search: Search, plain: bool = False, threads: int | None = None) -> None:
        self.parameters = {**(PLAIN_COVER if plain and not model.inequalities else {}), **search.settings.options}
        self.threads = threads or 1
        self.model = model
        self.clock = search.clock
        self.native = to_cpsat(model, search.clock)

    def add_clauses(self, clauses: list[Clause]) -> None:
        add_clauses(self.native, clauses)

    def solve(self, best: float) -> Outcome:
        solver = cp_model.CpSolver()
        settings = solver.parameters
        settings.num_workers = self.threads
        settings.interleave_search = self.threads > 1  # or several workers give different optima from run to run
        settings.linearization_level = 2  # without clauses in its LP, one worker gets no bound on a cover
        settings.absolute_gap_limit = 0
        settings.catch_sigint_signal = False  # its handler would replace Python's for good
        settings.max_time_in_seconds = self.clock.left()
        for name, value in self.parameters.items():
            setattr(settings, name, value)
        status = self.clock.supervise(lambda: solver.solve(self.native), solver.stop_search)
        if status == cp_model.INFEASIBLE:
            return Outcome(None, math.inf)
        if status == cp_model.MODEL_INVALID:
            raise SolverError(f"CP-SAT refused the model: {self.native.validate() or solver.solution_info()}")
        if status == cp_model.UNKNOWN:
            return Outcome(None, 0)
        # Under a gap it says OPTIMAL too. Its bound is a whole number that a float holds exactly.
        return Outcome(list(solver.response_proto.solution), math.floor(solver.best_objective_bound + 0.25))


def read_option(key: str, text: str) -> Any:
    settings = cp_model.CpSolver().parameters
    known = [
        name for name in dir(settings) if name.islower() and name[0] != "_" and not callable(getattr(settings, name))
    ]
    if key not in known:
        raise KeyError(known)
    default = getattr(settings, key)
    members = getattr(type(default), "__members__", None)
    if members is not None and text not in members and not text.isdigit():
        raise ValueError
    value = like(default, text) if members is None else type(default)(int(members.get(text, text)))
    try:
        setattr(settings, key, value)
    except AttributeError:
        raise ValueError from None
    return value


def run(search: Search) -> None:
    solve_model(search, partial(CpSat, plain=search.settings.tuned, threads=search.settings.threads), MAX_CLAUSES)
