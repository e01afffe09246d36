"""A policy-gradient agent (REINFORCE) on the hull MDP, with a linear softmax policy."""

import numpy as np

from mcid.graphs.arrays import Array
from mcid.graphs.bitsets import union
from mcid.graphs.clock import UNLIMITED, Clock
from mcid.models.formulations.mdp import HedgeEnv
from mcid.solvers.baselines.grouping import together_or_apart
from mcid.solvers.first_designs import consider_trimmed
from mcid.solvers.search import Search

EPISODES_A_BATCH = 12
MOST_BATCHES = 60
STEP = 0.35


class Agent:
    """An action's score is a weight of its own, plus shared weights on its cost and on being a parent or a sibling."""

    def __init__(self, env: HedgeEnv, seed: int = 0) -> None:
        self.env = env
        self.random = np.random.default_rng(seed)
        part = env.part
        sides = [union(hull.parents for hull in part.hulls), union(hull.siblings for hull in part.hulls)]
        self.features = np.column_stack([np.array(part.costs) / max(1, *part.costs), *map(env.as_array, sides)])
        self.weights = np.zeros(sum(self.features.shape))
        self._mean_square = np.zeros_like(self.weights)
        self._updates = 0

    def play(self, clock: Clock = UNLIMITED) -> tuple[float, Array]:
        """One episode: its total reward, and the gradient of its log probability."""
        count = len(self.features)
        scores = self.weights[:count] + self.features @ self.weights[count:]
        liking = np.exp(np.maximum(scores - scores.max(), -200))
        allowed = self.env.reset()[1]["action_mask"]
        total, surprise = 0.0, np.zeros(count)
        while allowed.any():
            clock.tick()
            odds = liking * allowed
            running = odds.cumsum()
            action = int(running.searchsorted(self.random.random() * running[-1], side="right"))
            surprise -= odds / running[-1]
            surprise[action] += 1
            _, reward, _, _, info = self.env.step(action)
            total += reward
            allowed = info["action_mask"]
        return total, np.concatenate([surprise, surprise @ self.features])

    def learn(self, clock: Clock = UNLIMITED) -> int:
        """Play a batch and step toward its better episodes. Returns the best one's experiment."""
        rewards, gradients, experiments = [], [], []
        for _ in range(EPISODES_A_BATCH):
            reward, gradient = self.play(clock)
            rewards.append(reward)
            gradients.append(gradient)
            experiments.append(self.env.taken)
        advantages = (np.array(rewards) - np.mean(rewards)) / (np.std(rewards) or 1)
        direction = advantages @ np.array(gradients) / EPISODES_A_BATCH
        self._updates += 1
        self._mean_square += (direction**2 - self._mean_square) / min(self._updates, 10)
        self.weights += STEP * direction / (np.sqrt(self._mean_square) + 1e-3)
        return experiments[int(np.argmax(rewards))]


def run(search: Search) -> None:
    together_or_apart(search, _train)


def _train(search: Search) -> None:
    agent = Agent(HedgeEnv(search.part))
    choices = int(agent.env.action_masks().sum())
    for _ in range(min(MOST_BATCHES, 1 + 2 * choices)):
        consider_trimmed(search, agent.learn(search.clock))
