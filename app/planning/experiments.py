"""The experiments in which an adjustment may be best, smallest first, for as long as a bound leaves any."""

from collections.abc import Callable, Iterator

import numpy as np

from mcid.graphs.admg import reach
from mcid.graphs.identification import Vertices
from mcid.planning.adjustments import Adjustments
from mcid.planning.goals import in_most_draws


class Experiments:
    def __init__(self, adjustments: Adjustments) -> None:
        self.adjustments, question = adjustments, adjustments.question
        whole = question.model.graph
        treatment = whole.vertices(question.graph.named(question.effect.treatment))
        upstream = reach([whole.index[question.outcome]], whole.parents, avoiding=treatment)
        mediators = whole.named(upstream & reach(treatment, whole.children))
        noise = question.model.least_noise(question.outcome, whole.named(treatment), mediators)
        if pilot := question.premises.pilot:
            noise = np.minimum(noise, pilot.least_noise(question.outcome))
        self._noise = np.maximum(noise, noise[0])[:, None]
        most = np.column_stack([question.model.most_variance(name) for name in question.acting])
        self._most_variance = np.minimum(most, most[0])
        self._if_assigned = [question.premises.assigned.get(name, 1) for name in question.acting]

    def _floor(self, experiment: Vertices) -> float:
        """No new experiment that holds this one scores better."""
        owner = self.adjustments
        variance = np.where([v in experiment for v in owner.acting], self._if_assigned, self._most_variance)
        need = in_most_draws((self._noise * owner.errors_in(experiment).weights() / variance).max(1))
        table = owner.costs.table(experiment, owner.asked)._replace(existing=0)
        return float(table.score(owner.goal, need, len(owner.acting)))

    def smallest_first(self, best: Callable[[], float]) -> Iterator[Vertices]:
        variables = self.adjustments.worth_assigning()
        level: list[tuple[int, ...]] = [()]
        while level:
            kept = []
            for places in level:
                for place in range(places[-1] + 1 if places else 0, len(variables)):
                    experiment = frozenset(variables[each] for each in (*places, place))
                    if self._floor(experiment) < best():
                        kept.append((*places, place))
                        yield experiment
            level = kept
