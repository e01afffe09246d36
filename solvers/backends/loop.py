"""What the back ends share: build the model, solve, add the hedges that the answer leaves, and repeat."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from mcid.graphs.bitsets import union
from mcid.graphs.errors import TooLargeError, VerificationError
from mcid.models.formulations.design import DesignModel
from mcid.models.formulations.hedges import violated_clauses
from mcid.models.formulations.rounds import add_rounds, rounds_size
from mcid.models.part import Plan
from mcid.models.translations.model import Clause, Model, Values
from mcid.solvers.branch_and_cut.seeds import root_rows
from mcid.solvers.first_designs import consider_union
from mcid.solvers.packing import pack
from mcid.solvers.search import Search

EARLY_SECONDS = 1.5


class Outcome(NamedTuple):
    values: Values | None
    bound: float  # infinity if the model has no solution
    final: bool = True  # whether solving the same model again would say no more
    sure: bool = True  # whether the bound is a proof


class Backend(Protocol):
    def add_clauses(self, clauses: list[Clause]) -> None: ...

    def solve(self, best: float) -> Outcome:
        """Optimise until done or stopped by the clock. Solutions that cost `best` or more may be ignored."""


def solve_model(search: Search, open_backend: Callable[[Model, Search], Backend], most_clauses: int) -> None:
    clock = search.clock
    started = clock.elapsed()
    try:
        design = search.new_model()
        if search.formulation == "rounds":
            if (size := rounds_size(search.part, most_clauses)) > most_clauses:
                raise TooLargeError(
                    f"the rounds model would have {size:,} clauses or more, and this solver's limit is "
                    f"{most_clauses:,}; use the hedges formulation"
                )
            add_rounds(design, clock)
        pool = root_rows(search, design) if search.settings.tuned else []
        for clause in pool:
            design.model.add_clause(clause)
        search.note_size(design.model)
        backend = open_backend(design.model, search)
    finally:
        search.build_seconds += clock.elapsed() - started
    iterate(search, design, backend)


def iterate(
    search: Search, design: DesignModel, backend: Backend, pool: Iterable[Clause] = (), solves: float = math.inf
) -> None:
    clauses = list(pool)
    added = 0
    while not search.solved and solves > 0:
        solves -= 1
        search.clock.tick()
        backend.add_clauses(clauses)
        added += len(clauses)
        search.note_size(design.model, added)
        values, bound, final, sure = backend.solve(search.cost)
        clauses = []
        if sure and not search.settings.doubtful:
            search.raise_bound(bound)
        else:
            search.claimed = bound
            if values and not design.model.holds(values, families=False):
                raise VerificationError("the solver's answer is not a solution of the model")
        if values is not None:
            plan = design.plan(values)
            if search.formulation != "rounds" and not search.part.fulfils(plan):
                clauses = violated_clauses(design, plan, search.clock)
            if not clauses:
                search.offer(plan.design)
                clauses = search.exclusions(design, plan)
            elif not search.listing:  # a list has its first design already
                _repair(search, plan)
        if final and not clauses and not search.solved:
            # Its own clock may run out a moment before ours.
            if search.clock.left() < EARLY_SECONDS and not search.settings.options:
                search.clock.expire()
            search.clock.tick()
            return


def _repair(search: Search, plan: Plan) -> None:
    """Complete a plan that still leaves hedges, so that a stopped search has a good design to show."""
    part = search.part
    if part.purchasing.links:
        consider_union(search, [pack(part.as_union(), search.clock, union(plan.design)).taken])
        return
    experiments = list(plan.slots)
    for k in set(plan.servers):
        clients = [hull for hull, server in zip(part.hulls, plan.servers, strict=True) if server == k]
        experiments[k] = pack(part.together(clients), search.clock, experiments[k]).taken
    search.consider(experiments)
