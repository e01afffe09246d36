"""What a constraint that is not monotone may ask of a design, found by a dry run of its encoding.

Such a constraint can demand variables outside every hull, and experiments that serve no district.
"""

from collections.abc import Hashable, Iterable
from typing import cast

from mcid.graphs.errors import located
from mcid.models.amounts import Amount
from mcid.models.constraints.surface import DesignVariables
from mcid.models.problem import Problem
from mcid.models.translations.model import Model


class _Probe(DesignVariables):
    """Hands out fresh literals, and notes the vertices and the experiment that each stands for."""

    def __init__(self, problem: Problem, experiments: int) -> None:
        self._problem = problem
        self._model = Model()
        self._experiments = range(experiments)
        self._literals: dict[object, int] = {}
        self.mentioned: set[int] = set()
        self.experiment_of: dict[int, int | None] = {}

    @property
    def variables(self) -> list[Hashable]:
        return self._problem.variables

    def _literal(self, key: object, experiment: int | None, vertices: Iterable[int]) -> int:
        if key not in self._literals:
            self._literals[key] = literal = self._model.new_variable()
            self.experiment_of[literal] = experiment
            self.mentioned.update(vertices)
        return self._literals[key]

    def intervenes(self, experiment: int, variable: Hashable) -> int:
        v = self._problem.graph.vertex(variable)
        return self._literal((experiment, v), experiment, [v])

    def anywhere(self, variable: Hashable) -> int:
        v = self._problem.graph.vertex(variable)
        return self._literal((None, v), None, [v])

    def used(self, experiment: int) -> int:
        return self._literal(experiment, experiment, range(len(self._problem.graph)))

    def cost(self, experiment: int) -> list[tuple[Amount, int]]:
        costs = self._problem.costs_of(range(len(self._problem.graph)))
        names = self._problem.graph.names
        finite = [
            (cast(Amount, c), self.intervenes(experiment, names[v])) for v, c in costs.items() if c < float("inf")
        ]
        return [*finite, (self._problem.experiment_cost, self.used(experiment))]

    def is_local(self) -> bool:
        """Whether each row speaks of one experiment alone and lets it be empty: an extra one then never helps."""
        model = self._model
        for literals in [*model.clauses[1:], *(row.literals for row in model.inequalities)]:
            spoken_of = {self.experiment_of.get(abs(literal)) for literal in literals}
            if len(spoken_of) > 1 or None in spoken_of:
                return False
        return model.holds([0, 1] + [0] * model.variable_count)


def footprint(problem: Problem, districts: int) -> tuple[set[int], int]:
    """The vertices that the constraints may demand, and the experiments that they may need beyond one a district."""
    wanted: set[int] = set()
    spare = 0
    for constraint in problem.constraints:
        if not constraint.monotone:
            probe = _Probe(problem, districts + 2)
            with located(f"constraint {constraint.kind}"):
                constraint.encode(probe)
            wanted |= probe.mentioned
            if constraint.spare_experiments is not None:
                spare += constraint.spare_experiments
            elif not probe.is_local():
                spare += len(probe.mentioned)
    return wanted, spare
