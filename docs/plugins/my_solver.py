"""An exact solver, to copy: mcid solve drug --plugin my_solver.py --solver branching

It tries each way to share the districts out among experiments, and finds each experiment by branching on a hedge.
Variables are bits, sets of them are integers, and costs are whole units.
"""

import functools
import math

import mcid


def groupings(hulls):
    """Each partition of the districts."""
    if not hulls:
        yield []
        return
    for rest in groupings(hulls[1:]):
        yield [hulls[:1], *rest]
        for k, group in enumerate(rest):
            yield [*rest[:k], hulls[:1] + group, *rest[k + 1 :]]


def members(bits):
    return [bit for bit in range(bits.bit_length()) if bits >> bit & 1]


def solve(search):
    part = search.part

    def completed(hulls, taken, allowed, to_beat):
        """The cost and the variables of the cheapest experiment that holds `taken` and serves these districts."""
        search.clock.tick()  # raises at the time limit and on Ctrl-C, and the best design so far is kept
        cost, best = sum(part.costs[bit] for bit in members(taken)), (to_beat, None)
        if cost >= to_beat:
            return best
        hedges = next(filter(None, (hull.left_by(taken) for hull in hulls)), 0)
        if not hedges:
            return cost, taken
        for bit in members(hedges & allowed):  # one of these must be taken, and later branches do without it
            allowed &= ~(1 << bit)
            best = min(best, completed(hulls, taken | 1 << bit, allowed, best[0]), key=lambda found: found[0])
        return best

    @functools.cache
    def experiment_for(hulls):
        forced, allowed = 0, part.usable
        for hull in hulls:
            forced, allowed = forced | hull.forced, allowed & ~hull.own
        return None if forced & ~allowed else completed(hulls, forced, allowed, math.inf)[1]

    for grouping in groupings(tuple(part.hulls)):
        design = [experiment_for(group) for group in grouping]
        if None not in design:
            search.offer(design)  # it is checked, and kept if it is the best
    search.raise_bound(search.cost)  # everything was tried, so the best is proved; infinity says that there is none


mcid.register_solver("branching", solve, exact=True, description="every grouping, and branching on hedges")
