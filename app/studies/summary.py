"""What the report needs from the results, gathered in passes over the file so that the rows are never all in memory."""

import json
import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mcid.solvers.crosscheck import disagreements
from mcid.solvers.registry import SOLVERS
from mcid.studies.spec import Contender
from mcid.studies.store import LIMITS, Row, read_rows, run_key

AXES = ("n", "m", "districts", "mean", "p", "q")
OUTCOMES = ("proved", "feasible", "time-out", "memory", "crash", "invalid", "skipped", "no design")

Setting = tuple[Any, ...]  # the family, then a value for each of AXES


def contender_of(row: Row) -> str:
    return str(Contender(row["solver"], row["presolve"]))


def outcome_of(row: Row) -> str:
    if row.get("failure") == "timeout" or row.get("stopped"):
        return "time-out"
    finished = {"optimal": "proved", "infeasible": "proved", "feasible": "feasible", "unknown": "no design"}
    return str(row.get("failure") or finished[row["status"]])


class Summary:
    def __init__(self, folder: Path) -> None:
        self.runs = self.failures = 0
        self.limits: dict[str, Any] = {}
        self.environments: set[str] = set()
        self.outcomes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        # Seconds by contender and setting. A run that did not finish is infinite: it counts, as slower than any other.
        self.seconds: defaultdict[str, defaultdict[Setting, array[float]]] = defaultdict(_series)
        self.ratios: defaultdict[str, defaultdict[Setting, array[float]]] = defaultdict(_series)
        self.disputed: dict[str, list[str]] = {}
        self.disputes: Counter[str] = Counter()
        # By instance, the best cost and the best bound; a complex number is the smallest pair that Python has.
        best: dict[int, complex] = {}
        for row in read_rows(folder):
            self._count(row)
            key = run_key(row["instance"], "", False)
            known = best.get(key, complex(math.inf, 0))
            proved = (
                math.inf if row["status"] == "infeasible" or row.get("failure") == "invalid" else row["lower_bound"]
            )
            cost = -1 if row.get("failure") == "invalid" else math.inf if row["cost"] is None else row["cost"]
            best[key] = complex(min(known.real, cost), max(known.imag, proved or 0))
        suspects: defaultdict[str, list[Row]] = defaultdict(list)
        for row in read_rows(folder):
            known = best[run_key(row["instance"], "", False)]
            if known.imag > known.real:
                suspects[row["instance"]].append(row | {"solver": contender_of(row)})
            elif known.imag == known.real > 0 and row["cost"] is not None:
                self.ratios[contender_of(row)][_setting(row)].append(row["cost"] / known.real)
        for name, rows in suspects.items():
            self.disputed[name] = disagreements(rows)
            cheapest = sorted((row for row in rows if row["cost"] is not None), key=lambda row: row["cost"])[:1]
            self.disputes.update(row["solver"] for row in rows if disagreements([row, *cheapest]))

    def _count(self, row: Row) -> None:
        contender, outcome = contender_of(row), outcome_of(row)
        self.runs += 1
        self.failures += "failure" in row
        self.limits = self.limits or {key: row[key] for key in LIMITS}
        if "machine" in row:
            self.environments.add(json.dumps([row["machine"], row.get("versions", {})]))
        self.outcomes[contender][outcome] += 1
        self.seconds[contender][_setting(row)].append(row["seconds"] if outcome in OUTCOMES[:2] else math.inf)

    def heuristics(self) -> list[str]:
        def is_heuristic(contender: str) -> bool:
            solver = SOLVERS.get(contender.split()[0])
            return bool(self.outcomes[contender]["feasible"]) or (solver is not None and not solver.exact)

        return sorted(filter(is_heuristic, self.outcomes))

    def disagreements(self) -> list[str]:
        return [f"{name}: {text}" for name, texts in self.disputed.items() for text in texts]


def _series() -> "defaultdict[Setting, array[float]]":
    return defaultdict(lambda: array("d"))


def _setting(row: Row) -> Setting:
    """Instances under rules count as a family of their own."""
    rules = "".join(f", {' '.join(map(str, rule.values()))}" for rule in row.get("constraints", ()))
    return (row.get("family", "file") + rules, *map(row.get, AXES))


def pooled(series: dict[Setting, Any], family: str, axes: tuple[str, ...]) -> Iterator[tuple[Setting, list[float]]]:
    """One family's values by these parameters, in order, with all the others pooled."""
    groups: defaultdict[Setting, list[float]] = defaultdict(list)
    for setting, values in series.items():
        key = tuple(setting[1 + AXES.index(axis)] for axis in axes)
        if setting[0] == family and None not in key:
            groups[key].extend(values)
    yield from sorted(groups.items())
