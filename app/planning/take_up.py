"""Take-up, the easy way to state an instrument's strength, as the shares and coefficients that it stands for."""

import copy
import math
from collections.abc import Mapping
from itertools import pairwise

from mcid.designs.instruments import InstrumentSearch
from mcid.graphs.errors import InputError, flag, joined, located, shown
from mcid.graphs.separation import causal_path
from mcid.models.edges import CAUSE, CONFOUNDER, Arrow, read_number
from mcid.models.problem import Problem
from mcid.planning.scales import TAKE_UP, Scale
from mcid.planning.unstated import causal_edges

HANDED_ON = 0.995


class TakeUp:
    """`problem` and `scales` are those that were given, with what the take-up says in place of what they said."""

    def __init__(self, problem: Problem, scales: Mapping[str, Scale], stated: object) -> None:
        self.problem, self.scales, self.notes = problem, dict(scales), list[str]()
        self.between = set[str]()  # the variables whose coefficients were made up to carry it
        self.instrument: str | None = None
        if stated is not None:
            self.problem = copy.copy(problem)
            (self._treatment,) = problem.graph.named(problem.treated)
            with located("take_up"):
                self.instrument, rise = self._read(stated)
                self._apply(self.instrument, rise)

    def _read(self, stated: object) -> tuple[str, float]:
        graph = self.problem.graph
        found = graph.named({each.vertex for each in InstrumentSearch(self.problem)})
        if not found:
            raise InputError("the diagram has no instrument")
        if isinstance(stated, Mapping):
            if len(stated) != 1 or str(*stated) not in found:
                raise InputError(f"it is for one of the instruments, which are {joined(found)}")
            name, rise = str(*stated), read_number(*stated.values())
        else:
            name, rise = self._the_one(found), read_number(stated)
        if not 1e-6 <= abs(rise) < 1:
            raise InputError(
                f"it is a difference of shares, above 0 and below 1, not {rise:g}. If everyone takes up the offer, "
                "the study is the direct trial"
            )
        return name, rise

    def _the_one(self, found: list[str]) -> str:
        yes_or_no = [name for name in found if self.scales.get(name, Scale()).share]
        possible = yes_or_no or [name for name in found if name not in self.scales] or found
        if len(possible) > 1:
            example = flag("--take-up", possible[:1], "0.4")
            raise InputError(f"{joined(possible)} are each an instrument; say which is meant, as in {example}")
        return possible[0]

    def _share(self, name: str) -> float:
        if name not in self.scales:
            self.scales[name] = Scale.yes_or_no(0.5, TAKE_UP)
        if (share := self.scales[name].share) is None:
            raise InputError(
                f"it is for yes-or-no variables, and {shown(name)} is a number. Give --coefficient instead"
            )
        return share

    def _apply(self, instrument: str, rise: float) -> None:
        offered, treated = self._share(instrument), self._share(self._treatment)
        # Both groups' shares must lie between 0 and 1.
        steps = (-rise * offered, rise * (1 - offered))
        possible = min(max(treated, -min(steps)), 1 - max(steps))
        if not math.isclose(possible, treated):
            self.scales[self._treatment] = Scale.yes_or_no(possible, TAKE_UP)
            self.notes.append(
                f"this take-up cannot go with {shown(self._treatment)} being yes for {treated:.0%} and "
                f"{shown(instrument)} for {offered:.0%}, so the first is taken to be {possible:.0%}"
            )
        strength = rise * self.scales[instrument].spread / self.scales[self._treatment].spread
        made, stated = self._coefficients(instrument, strength), self.problem.coefficients
        if replaced := [str(arrow) for arrow in made if arrow in stated]:
            self.notes.append(f"--take-up takes the place of the coefficient of {', '.join(replaced)}")
        self.problem.coefficients = stated | made

    def _coefficients(self, instrument: str, strength: float) -> dict[Arrow, float]:
        """One path carries it all, and hands the instrument on nearly as it is until the last step."""
        graph = self.problem.whole
        z, x = graph.index[instrument], graph.index[self._treatment]
        path = [graph.names[v] for _, v in causal_path(graph, {z}, {x}, set())]
        if not path and x in graph.siblings[z]:
            return {Arrow.of(instrument, CONFOUNDER, self._treatment): strength}
        if not path:
            raise InputError(f"{shown(instrument)} is no cause of {shown(self._treatment)}. Give --coefficient instead")
        self.between.update(path[1:-1])
        others = causal_edges(graph, [instrument], instrument, self._treatment)
        steps = [Arrow(tail, CAUSE, head) for tail, head in pairwise(path)]
        step = max(abs(strength) ** (1 / len(steps)), HANDED_ON)
        made = {arrow: 0.0 for arrow in others if arrow.tail in path} | dict.fromkeys(steps, step)
        return made | {steps[-1]: strength / step ** (len(steps) - 1)}
