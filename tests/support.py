"""Helpers that several test files share."""

import re
import signal
from pathlib import Path

import mcid
from mcid.solvers.registry import find_solver, solver_names

ROOT = Path(__file__).resolve().parents[1]


def default_handler():
    """Let a child process see Ctrl-C, also when the tests run where it is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def edges(problem):
    data = problem.to_dict()
    return sorted(f"{u}>{v}" for u, v in data["directed"]) + sorted("~".join(sorted(e)) for e in data["bidirected"])


PIECES = [*"ab1 _-.\"'\\\n\r\t\0{}[]<>;,=#%$&é降😀\u2028\x85", "->", "//", "/*", "graph", "node", "edge", "o", "dag {"]


def mutated(text, rng):
    words = re.findall(r"\w+|\W", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(words) + 1)
        words[at : at + rng.randint(0, 2)] = rng.choices(
            [*PIECES, *words, "null", "1e999", "-1", "[]"], k=rng.randint(0, 2)
        )
    return "".join(words)


def installed(ability="name"):
    """The solvers that can run here and have this ability, once for each formulation."""
    entries = {name: find_solver(name)[0] for name in solver_names()}
    return [name for name, entry in entries.items() if getattr(entry, ability) and not entry.missing()]


class OnlyWith(mcid.Constraint):
    def __init__(self, a, b):
        self.a, self.b = a, b

    def encode(self, design):
        for k in design.experiments:
            design.add_clause([-design.intervenes(k, self.a), design.intervenes(k, self.b)])

    def check(self, experiments, problem=None):
        return all(self.b in experiment for experiment in experiments if self.a in experiment)


class Repeated(mcid.Constraint):
    """The variable, or with none any variable, is in at least so many experiments."""

    def __init__(self, name, times):
        self.name, self.times = name, times

    def encode(self, design):
        holds = [design.intervenes(k, self.name) if self.name else design.used(k) for k in design.experiments]
        design.at_most([(-1, literal) for literal in holds], -self.times)

    def check(self, experiments, problem=None):
        return sum(not self.name or self.name in e for e in experiments) >= self.times
