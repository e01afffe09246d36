"""The last word on what a solver reports."""

import math

from mcid.graphs.errors import VerificationError, listed
from mcid.graphs.identification import OBSERVATION, Checker, Vertices
from mcid.models.problem import Design, Problem
from mcid.solvers.search import Search


def verify(problem: Problem, checker: Checker, design: Design, bought: Vertices = OBSERVATION) -> None:
    """On the original graph with what is not bought projected out."""
    if unbought := set().union(problem.always_bought, *design) & problem.prices.keys() - bought:
        raise VerificationError(f"the design needs {listed(problem.graph.named(unbought))}, and does not buy it")
    seen = problem.recording(bought)
    checker = checker if seen is problem else seen.checker()
    if unserved := checker.unserved([*seen.available_design, *seen.renumbered(problem, design)]):
        district = listed(seen.graph.named(unserved[0]))
        raise VerificationError(f"the design fails the checker: it leaves a hedge for {district}")
    if problem.design_cost(design) == math.inf:
        raise VerificationError("the design intervenes on a variable of infinite cost")
    if broken := problem.broken_by(design, bought):
        raise VerificationError(f"the design breaks a constraint: {broken[0]}")


def verify_bound(problem: Problem, search: Search, solver: str) -> None:
    if search.proved > search.cost:
        raise VerificationError(f"{solver} proved a bound above the cost of a valid design")
    if search.proved == math.inf and not problem.constraints:
        raise VerificationError(f"{solver} calls the problem infeasible, but every hedge can be hit")
