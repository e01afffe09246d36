"""The paper's Markov decision process, as a Gymnasium environment."""

from collections.abc import Hashable
from typing import Any

import gymnasium
import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.bitsets import union
from mcid.graphs.errors import InputError
from mcid.models.part import Part
from mcid.models.presolve import one_experiment_part
from mcid.models.problem import Problem


class HedgeEnv(gymnasium.Env[Array, int]):
    """The state is the hull, an action intervenes on one of its variables, and the reward is minus the cost.

    Observations and actions are numbered as in `variables`. An episode ends when the hull is just the districts.
    An action outside `action_masks()` changes nothing, and costs more than any other.
    """

    def __init__(self, problem: Problem | Part, district: Hashable | None = None) -> None:
        self.part = part = problem if isinstance(problem, Part) else one_experiment_part(problem, district)
        if part.blocked():
            raise InputError("no single experiment hits every hedge; with several districts, choose one by `district`")
        graph = part.problem.graph
        self.variables = [graph.label(v) for v in part.graph.vertices]
        self._size = max(1, len(self.variables))
        self._own = part.own
        self._prices = [float(cost * part.unit) for cost in part.costs]
        self.observation_space = gymnasium.spaces.MultiBinary(self._size)
        self.action_space = gymnasium.spaces.Discrete(self._size)  # type: ignore[assignment]
        self._start()

    def _start(self) -> None:
        self.taken = self.part.forced
        self._hulls = [hull.left_by(self.taken) for hull in self.part.hulls]

    @property
    def experiment(self) -> list[Hashable]:
        """What this episode has intervened on."""
        return self.part.problem.graph.labelled(self.part.graph.originals(self.taken))

    def as_array(self, mask: int) -> Array:
        packed = np.frombuffer(mask.to_bytes(self._size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=self._size, bitorder="little").view(np.int8)

    def action_masks(self) -> Array:
        return self.as_array(union(self._hulls) & self.part.usable)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        self._start()
        return self._observe()

    def step(self, action: int) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        chosen = 1 << int(action) & union(self._hulls) & self.part.usable
        reward = -self._prices[action] if chosen else -1 - max(self._prices, default=0)
        self.taken |= chosen
        pairs = zip(self.part.hulls, self._hulls, strict=True)
        self._hulls = [hull.prune(left ^ chosen) if left & chosen else left for hull, left in pairs]
        observation, info = self._observe()
        return observation, reward, not any(self._hulls), False, info

    def _observe(self) -> tuple[Array, dict[str, Any]]:
        return self.as_array(union(self._hulls) | self._own), {"action_mask": self.action_masks()}
