"""The cheapest set that meets each of a few sets, by RC2."""

import math
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction

from mcid.models.amounts import Amount


def cheapest_hitting(
    sets: Collection[Collection[int]], costs: Mapping[int, Amount], needs: Mapping[int, Iterable[int]] = {}
) -> frozenset[int]:
    """Of the cheapest, a smallest. Each member brings with it what it `needs`. No set may be empty."""
    from pysat.examples.rc2 import RC2Stratified
    from pysat.formula import WCNF

    members = {member for each in sets for member in each}
    members.update(*(needs.get(member, ()) for member in members))
    numbers = {member: number for number, member in enumerate(sorted(members), 1)}
    unit = math.lcm(*(Fraction(costs[member]).denominator for member in members))
    formula = WCNF()
    formula.extend([numbers[member] for member in each] for each in sets)
    for member, number in numbers.items():
        formula.extend([-number, numbers[other]] for other in needs.get(member, ()))
        formula.append([-number], weight=int(costs[member] * unit) * (len(members) + 1) + 1)
    with RC2Stratified(formula, blo="div", adapt=True, nohard=True) as solver:  # the dearest members first
        chosen = set(solver.compute() or ())
    return frozenset(member for member, number in numbers.items() if number in chosen)
