"""HiGHS through Pyomo."""

import logging
from typing import Any

import highspy
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from mcid.solvers.backends.floating import Report
from mcid.solvers.backends.loop import solve_model
from mcid.solvers.backends.mip import MAX_CLAUSES, PyomoMip
from mcid.solvers.backends.quiet_pyomo import uncaptured
from mcid.solvers.search import Search
from mcid.solvers.settings import like

INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
# On a cover by hedges, HiGHS's own cuts, heuristics and strong branching take twenty times as long as its search.
FOR_HEDGES = {
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
    **dict.fromkeys(("mip_allow_restart", "mip_allow_cut_separation_at_nodes"), False),
    **dict.fromkeys(("mip_pool_soft_limit", "mip_pool_age_limit", "mip_lp_age_limit"), 1),
    "mip_pscost_minreliable": 0,
}

# Pyomo does not know the status of a solve that we cancel, and would say so on standard output.
logging.getLogger(Highs.__module__).addFilter(lambda record: "kInterrupt" not in record.getMessage())


class _SilentHighs(Highs):
    def add_block(self, block: Any) -> None:
        self._solver_model.setOptionValue("output_flag", False)  # the first moment at which there is a solver to tell
        super().add_block(block)


class PyomoHighs(PyomoMip):
    def opened(self) -> None:
        self.solver: Any = _SilentHighs()
        # We announce each change ourselves; Pyomo's search for changes would walk the whole model every round.
        updates = self.solver.config.auto_updates
        for option in list(updates):
            updates[option] = False
        with uncaptured(Highs.__module__):
            self.solver.set_instance(self.native)

    def added(self, constraints: list[Any]) -> None:
        self.solver.add_constraints(constraints)

    def run(self) -> Report:
        found = self.clock.supervise(self._solve, lambda: self.solver._solver_model.cancelSolve())
        ending, true = found.termination_condition, None
        if found.incumbent_objective is not None:
            true = {variable.index() for variable, value in found.solution_loader.get_vars().items() if value > 0.5}
        optimal = ending == TerminationCondition.convergenceCriteriaSatisfied
        return Report(true, optimal, ending in INFEASIBLE, found.objective_bound)

    @uncaptured(Highs.__module__)
    def _solve(self) -> Any:
        return self.solver.solve(
            self.native,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            rel_gap=0,  # the default gaps let a dearer design pass as optimal
            abs_gap=0,
            threads=self.settings.threads
            or 1,  # HiGHS keeps a count for each calling thread, and each solve has its own
            time_limit=self.seconds,
            solver_options={**(FOR_HEDGES if self.settings.tuned else {}), **self.settings.options},
        )


def read_option(key: str, text: str) -> Any:
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    status, default = highs.getOptionValue(key)
    if status != highspy.HighsStatus.kOk:
        raise KeyError(dir(highspy.HighsOptions))
    if highs.setOptionValue(key, value := like(default, text)) != highspy.HighsStatus.kOk:
        raise ValueError
    return value


def run(search: Search) -> None:
    solve_model(search, PyomoHighs, MAX_CLAUSES)
