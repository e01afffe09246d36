"""What the MIP solvers share: the one Pyomo model, and for those that read it, its file."""

import threading
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from pyomo.repn.plugins.lp_writer import LPWriter

from mcid.models.translations.linear import LinearForm, Row, clause_row
from mcid.models.translations.model import TRUE, Clause, Inequality, Model
from mcid.models.translations.to_pyomo import add_rows, without_rows
from mcid.solvers.backends.floating import FloatingPoint, Report
from mcid.solvers.backends.program import answer_of
from mcid.solvers.backends.scratch import scratch_folder
from mcid.solvers.search import Search

MAX_CLAUSES = 1_000_000
_WRITING = threading.Lock()  # the writer pauses the garbage collector, and insists on doing so in turn


class PyomoMip(FloatingPoint):
    def __init__(self, model: Model, search: Search) -> None:
        super().__init__(model, search)
        self.form = LinearForm(model)
        self.native = without_rows({TRUE: 0} | {v: cost / self.scale for v, cost in self.costs.items()})
        self.opened()
        self._add(self.form.rows(self.clock))

    def opened(self) -> None:
        """The model has its objective, and no rows yet."""

    def added(self, constraints: list[Any]) -> None:
        """The model has these rows more."""

    @property
    def seconds(self) -> float:
        return min(self.clock.left(), 1e6)

    def add_clauses(self, clauses: list[Clause]) -> None:
        self._add(map(clause_row, clauses))

    def require(self, inequality: Inequality) -> None:
        self._add(self.form.safe_rows(inequality))

    def _add(self, rows: Iterable[Row]) -> None:
        rows = iter(rows)
        while batch := list(islice(rows, 500)):
            self.clock.tick()
            self.added(add_rows(self.native, self.form, batch))


class FileMip(PyomoMip):
    """Pyomo's own ways to call these solvers can neither be stopped nor run in threads, so they read its LP file."""

    @abstractmethod
    def run_file(self, path: Path) -> Report: ...

    def run(self) -> Report:
        with scratch_folder() as folder:
            with _WRITING, open(path := folder / "model.lp", "w") as file:
                LPWriter().write(self.native, file, labeler=self._label)
            self.clock.tick()
            return self.run_file(path)

    def _label(self, component: Any) -> str:
        self.clock.tick()
        return f"{component.parent_component().local_name}{component.index() or ''}"

    def run_command(self, argv: Sequence[str], path: Path, gapless: bool) -> Report:
        """For a program that writes solution.txt, and whose "optimal" holds only if no option allows a gap."""
        found = answer_of(argv, path.parent, self.clock, path.with_name("solution.txt"))
        limited = self.clock.limited or bool(self.settings.options)
        optimal = found.claims_optimal and gapless
        return Report(found.true, optimal, found.claims_infeasible, may_have_stopped=found.may_have_stopped and limited)


def ones(values: Iterable[tuple[str, float]]) -> set[int]:
    """From the names in the file."""
    return {int(name[1:]) for name, value in values if name.startswith("x") and value > 0.5}
