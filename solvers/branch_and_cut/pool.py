"""Every cut found so far. Hedges are dear to find, so those that left the LP are looked through first."""

from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from mcid.models.translations.model import Clause, Values


class Pool:
    def __init__(self) -> None:
        self._known: set[tuple[int, ...]] = set()
        self._literals = array("q")
        self._starts = array("q", [0])

    def __len__(self) -> int:
        return len(self._known)

    def __iter__(self) -> Iterator[Clause]:
        return map(self._clause, range(len(self)))

    def _clause(self, number: int) -> Clause:
        return self._literals[self._starts[number] : self._starts[number + 1]].tolist()

    def add(self, clauses: Iterable[Clause]) -> None:
        for clause in clauses:
            if (key := tuple(clause)) not in self._known:
                self._known.add(key)
                self._literals.extend(clause)
                self._starts.append(len(self._literals))

    def most_violated(self, values: Values, count: int, by: float) -> list[Clause]:
        if not self._known:
            return []
        literals = np.frombuffer(self._literals, np.int64)
        point = np.array(values)
        terms = np.concatenate([point, 1 - point[:0:-1]])[literals]  # a negative literal counts from the end
        activity = np.add.reduceat(terms, np.frombuffer(self._starts, np.int64)[:-1])
        violated = np.flatnonzero(activity < 1 - by)
        return [self._clause(i) for i in violated[np.argsort(activity[violated], kind="stable")[:count]]]
