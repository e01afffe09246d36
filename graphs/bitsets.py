"""Python integers as sets of small numbers."""

from collections.abc import Iterable, Mapping

Adjacency = Mapping[int, int]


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
    total = 0
    for mask in masks:
        total |= mask
    return total


def adjacent(mask: int, neighbours: Adjacency) -> int:
    """Everything next to a member of `mask`."""
    found = 0
    while mask:
        top = mask.bit_length() - 1
        found |= neighbours[top]
        mask ^= 1 << top
    return found


def flood(start: int, neighbours: Adjacency, within: int) -> int:
    """The part of `within` that is reached from `start` without leaving it."""
    frontier = start & within
    rest = within ^ frontier
    while frontier and rest:
        top = frontier.bit_length() - 1
        frontier ^= 1 << top
        if found := neighbours[top] & rest:
            rest ^= found
            frontier |= found
    return within ^ rest
