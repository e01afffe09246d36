"""Running a solver on one part: its settings, what stopped it, and room for more experiments while those could pay."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from mcid.graphs.clock import Clock, OutOfTimeError
from mcid.graphs.errors import SolverError, TooLargeError, VerificationError, listed
from mcid.models.fields import as_mapping
from mcid.solvers.confirming import confirm
from mcid.solvers.registry import find_solver, options_in
from mcid.solvers.search import Search
from mcid.solvers.settings import Settings

UNBOUNDED_RULE = (
    "only designs of up to {} experiments were searched: a constraint may ask for more, and their cost does not rule "
    "that out. MaxExperiments, a low budget or the constraint's spare_experiments would settle it"
)


class UnprovedError(Exception):
    """A step needed a proof, and the solver's options or a user's rule left it without one."""


class _FoundError(Exception):
    """A search has a design, and no more was asked."""


class Runner:
    def __init__(
        self, solver: str, clock: Clock, presolve: bool, options: Mapping[str, Any] | None, threads: int | None
    ) -> None:
        self.name = solver
        self.solver, formulation = find_solver(solver)
        self.options = {**options_in(solver), **as_mapping(options or {})}
        self.settings = Settings(formulation, presolve, self.solver.read_options(self.options), threads)
        if self.options:
            from mcid.solvers.harmless_options import doubtful_options

            self.settings.doubtful = doubtful_options(self.solver.name, self.options)
        self.clock = clock
        self.stopped: str | None = None
        self.notes: list[str] = []
        self.any_design = False  # whether the first design will do

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        try:
            yield
        except OutOfTimeError:
            self.stopped = "time limit"
        except KeyboardInterrupt:
            self.stopped = "interrupted"
        except UnprovedError:
            self.notes.append("the conflict was not narrowed down fully, for lack of a proof")
        except TooLargeError as error:
            if not self.clock.limited:
                raise
            self.stopped = "time limit"
            self.notes.append(str(error))

    def run(self, search: Search) -> None:
        while self._run_once(search):
            if not search.widen():
                if self.solver.exact and search.proved < search.cost:
                    self.notes.append(UNBOUNDED_RULE.format(search.part.slots))
                return

    def _run_once(self, search: Search) -> bool:
        """With the room that the search has. False if there is no point in giving it more."""
        self.clock.tick()
        listener = search.on_change
        try:
            if self.any_design:
                search.on_change = partial(_stop_if_found, search)
            self.solver.load()(search)
        except _FoundError:
            return False
        except (VerificationError, SolverError) as error:
            if not self.settings.doubtful:
                raise
            self._note(f"{self._doubt()}; its answer was not valid, and is withheld ({error})")
            return False
        finally:
            search.on_change = listener
        return self._has_done_its_part(search)

    def _has_done_its_part(self, search: Search) -> bool:
        """An exact solver owes a proof. One that it only claims must be confirmed."""
        if search.claimed >= search.cost and not search.solved:
            if outcome := confirm(search):
                self._note(f"{self._doubt()}; {outcome}")
            search.claimed = 0
        if search.solved or not self.solver.exact:
            return True
        self.clock.tick()
        if not (self.options or self.solver.executable):
            raise VerificationError(f"{self.name} ended without a design that meets its bound")
        self._note(f"{self.name} gave no proof" + (", under its options" if self.options else ""))
        return False

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _doubt(self) -> str:
        if doubtful := self.settings.doubtful:
            return f"the option {listed(doubtful)} is not known to leave the answers of {self.name} true"
        return f"{self.name} may have met a limit"


def _stop_if_found(search: Search) -> None:
    if search.cost < math.inf:
        raise _FoundError
