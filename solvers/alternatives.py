"""The K cheapest designs that have nothing redundant and nothing to merge.

The solver finds the cheapest plan not yet excluded, again and again. Excluding a plan also excludes those that only
add to it, so few of the plans found are untidy, and those are passed over.
"""

import math

from mcid.graphs.bitsets import bits
from mcid.graphs.errors import VerificationError
from mcid.models.part import Part, Plan
from mcid.models.presolve import find_needs, whole_part
from mcid.models.problem import Design
from mcid.models.tidy import tidy, trimmed
from mcid.solvers.driver import Job, verify
from mcid.solvers.search import Search


def cheapest_designs(job: Job, first: Design, count: int) -> list[Design]:
    """In order of cost, from the optimum `first`. There are fewer if no more exist, or if the job was stopped."""
    problem = job.problem
    designs = {frozenset(first): first}
    with job.stoppable():
        query = problem.query()
        part = whole_part(problem, find_needs(problem, query, job.presolve, job.clock), job.presolve)
        while len(designs) < count:
            search = Search(part, job.clock, job.formulation, listing=True)
            job.solver.load()(search)
            job.clock.tick()
            if search.bound != search.cost:
                raise VerificationError(f"{job.name} ended without a design that meets its bound")
            if search.bound == math.inf or search.best.plan is None:
                break
            plan = _without_free_extras(job, part, search.best.plan)
            part.excluded.append(plan)
            experiments = sorted(filter(None, plan.slots))
            if sorted(tidy(part, experiments, job.clock)) == experiments:
                design = part.design(experiments)
                verify(problem, query, design)
                designs.setdefault(frozenset(design), design)
    return list(designs.values())


def _without_free_extras(job: Job, part: Part, plan: Plan) -> Plan:
    slots = []
    for k, experiment in enumerate(plan.slots):
        clients = [hull for hull, server in zip(part.hulls, plan.servers, strict=True) if server == k]
        slots.append(trimmed(experiment, clients, job.clock, bits(experiment & ~part.wanted)))
    return Plan(tuple(slots), plan.servers)
