"""What a constraint that is not monotone may ask of a design, found by a dry run of its encoding.

Such a constraint can demand variables outside every hull, and experiments that serve no district. If emptying an
experiment keeps each of its rows true, the only such experiments needed are those that make `anywhere` true.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple, cast

from mcid.graphs.errors import located
from mcid.models.amounts import Amount
from mcid.models.constraints.surface import DesignVariables
from mcid.models.problem import Problem
from mcid.models.translations.model import Model

PROBED_EXPERIMENTS = 8


class Footprint(NamedTuple):
    wanted: set[int]  # the vertices that the constraints may demand
    spare: float  # the experiments that they may need beyond one for each district; infinity if that is not known


class _Probe(DesignVariables):
    """Hands out fresh literals, notes what each stands for, and looks at each row as it is written."""

    def __init__(self, problem: Problem, experiments: int) -> None:
        self._problem = problem
        self._model = Model()
        self._experiments = range(experiments)
        self._literals: dict[object, int] = {}
        self._experiment_of: dict[int, int | None] = {}
        self.mentioned: set[int] = set()
        self.somewhere: set[int] = set()
        self.survives_emptying = True
        self.demands = False  # whether adding to a design can ever help it to keep a row

    @property
    def variables(self) -> list[Hashable]:
        return self._problem.variables

    def _literal(self, key: object, experiment: int | None, vertices: Iterable[int]) -> int:
        if key not in self._literals:
            self._literals[key] = literal = self._model.new_variable()
            self._experiment_of[literal] = experiment
            self.mentioned.update(vertices)
        return self._literals[key]

    def intervenes(self, experiment: int, variable: Hashable) -> int:
        v = self._problem.graph.vertex(variable)
        return self._literal((experiment, v), experiment, [v])

    def anywhere(self, variable: Hashable) -> int:
        self.somewhere.add(v := self._problem.graph.vertex(variable))
        return self._literal((None, v), None, [v])

    def used(self, experiment: int) -> int:
        return self._literal(experiment, experiment, range(len(self._problem.graph)))

    def cost(self, experiment: int) -> list[tuple[Amount, int]]:
        # A missing cost matters only if the variable is wanted in the end, and presolve then asks for it.
        costs = {v: 1 if cost is None else cost for v, cost in enumerate(self._problem.vertex_costs)}
        names = self._problem.graph.names
        finite = [(cast(Amount, c), self.intervenes(experiment, names[v])) for v, c in costs.items() if c < math.inf]
        return [*finite, (self._problem.experiment_cost, self.used(experiment))]

    def bought(self, variable: Hashable) -> int:
        v = self._problem.graph.vertex(variable)
        return self._literal(("bought", v), None, [self._problem.links[v]] if v in self._problem.links else [])

    def purchases(self) -> list[tuple[Amount, int]]:
        return [(price, self.bought(self._problem.graph.names[v])) for v, price in self._problem.prices.items()]

    def add_clause(self, literals: Iterable[int]) -> None:
        self.at_most([(-1, literal) for literal in literals], -1)

    def at_most(self, terms: Iterable[tuple[float | Fraction, int]], limit: float | Fraction) -> None:
        """Emptying an experiment must not raise the sum, or else must leave the row true whatever the others hold."""
        weights: defaultdict[int, Amount] = defaultdict(int)
        exact, room = self._exact(terms, limit)
        for weight, literal in exact:
            weights[abs(literal)] += weight if literal > 0 else -weight
            room -= weight * (literal < 0)
        own: defaultdict[int | None, Amount] = defaultdict(int)
        for variable, weight in weights.items():
            own[self._experiment_of.get(variable)] += max(weight, 0)
        needed = {self._experiment_of.get(variable) for variable, weight in weights.items() if weight < 0} - {None}
        self.demands |= any(weight < 0 and variable in self._experiment_of for variable, weight in weights.items())
        most = sum(own.values())
        # A row that can never hold may just be saying that these experiments are too few.
        hopeless = sum(min(weight, 0) for weight in weights.values()) > room
        if hopeless or any(most - own[k] > room for k in needed):
            self.survives_emptying = False


def footprint(problem: Problem) -> Footprint:
    wanted: set[int] = set()
    spare: float = 0
    for constraint in problem.constraints:
        if not constraint.monotone:
            probe = _Probe(problem, PROBED_EXPERIMENTS + (constraint.spare_experiments or 0))
            with located(f"constraint {constraint.kind}"):
                constraint.encode(probe)
            if probe.survives_emptying and not probe.demands:
                continue
            # A rule that was given too few experiments to write its rows may still ask for any variable.
            blind = not (probe.mentioned or probe.survives_emptying)
            wanted.update(range(len(problem.graph)) if blind else probe.mentioned)
            if constraint.spare_experiments is not None:
                spare += constraint.spare_experiments
            else:
                spare += len(probe.somewhere) if probe.survives_emptying else math.inf
    return Footprint(wanted, spare)
