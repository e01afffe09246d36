"""The price of the doubt between several diagrams: what each would cost by itself."""

from mcid.designs.facts import OwnCost
from mcid.models.problem import Problem
from mcid.solvers.solve import solve

LEAST_SECONDS = 2  # for each; fewer edges nearly always take less time than all of them


def own_costs(problem: Problem, seconds: float) -> list[OwnCost]:
    """`seconds` is what the plan for all of them took."""
    answers = {
        name: solve(own, time_limit=max(LEAST_SECONDS, seconds), explain=False) for name, own in problem.versions()
    }
    return [OwnCost(name, answer.cost, answer.status) for name, answer in answers.items()]
