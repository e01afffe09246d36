"""Python integers as sets of small numbers."""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_
from typing import Any

# Peeling a bit off a long integer copies it. Past this many members, a packed matrix in numpy is faster.
MANY = 40
PACKED_SIZES = range(200, 20_000)


class Adjacency(dict[int, int]):
    """Each bit's neighbours, worked out on first use: in a dense graph a search ends after looking at few."""

    def __init__(self, size: int, neighbours: Callable[[int], int]) -> None:
        self.size = size
        self._neighbours = neighbours
        self._matrix: Any = None
        self._packed = 0

    def __missing__(self, bit: int) -> int:
        self[bit] = mask = self._neighbours(bit)
        return mask

    def copy(self) -> "Adjacency":
        other = Adjacency(self.size, self._neighbours)
        other.update(self)
        return other

    def around_many(self, mask: int) -> int:
        import numpy as np

        width = (self.size + 63) // 64 * 8
        if self._matrix is None:
            self._matrix = np.zeros((self.size, width // 8), np.uint64)
        for bit in bits(mask & ~self._packed):
            self._matrix[bit] = np.frombuffer(self[bit].to_bytes(width, "little"), np.uint64)
        self._packed |= mask
        members = np.unpackbits(np.frombuffer(mask.to_bytes(width, "little"), np.uint8), bitorder="little")
        rows = self._matrix.take(members.view(bool).nonzero()[0], 0)
        return int.from_bytes(np.bitwise_or.reduce(rows).tobytes(), "little")


def bits(mask: int) -> list[int]:
    """The members, highest first."""
    found = []
    while mask:
        top = mask.bit_length() - 1
        found.append(top)
        mask ^= 1 << top
    return found


def mask_of(members: Iterable[int]) -> int:
    mask = 0
    for member in members:
        mask |= 1 << member
    return mask


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def adjacent(mask: int, neighbours: Adjacency) -> int:
    """Everything next to a member of `mask`."""
    if mask.bit_count() > MANY and neighbours.size in PACKED_SIZES:
        return neighbours.around_many(mask)
    found = 0
    while mask:
        top = mask.bit_length() - 1
        found |= neighbours[top]
        mask ^= 1 << top
    return found


def flood(start: int, forward: Adjacency, backward: Adjacency, within: int) -> int:
    """The part of `within` that is reached from `start` without leaving it."""
    frontier = start & within
    rest = within ^ frontier
    # One at a time is best for a small set, and for the first steps in a dense graph, which reach nearly everything.
    steps = 2 * MANY if rest.bit_count() < 2 * MANY else 12
    while frontier and rest:
        if steps > 0 or (size := frontier.bit_count()) < 4:
            steps -= 1
            top = frontier.bit_length() - 1
            frontier ^= 1 << top
            if found := forward[top] & rest:
                rest ^= found
                frontier |= found
            continue
        if size > 3 * (left := rest.bit_count()) and left < MANY:
            frontier = mask_of(v for v in bits(rest) if backward[v] & frontier)
        else:
            frontier = adjacent(frontier, forward) & rest
        rest ^= frontier
    return within ^ rest
