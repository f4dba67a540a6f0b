"""Putting together bidders, or anything else, that are alike."""

from collections.abc import Hashable, Iterable
from itertools import groupby
from typing import TypeVar

K = TypeVar("K")


def grouped(keys: Iterable[Hashable]) -> list[tuple[int, ...]]:
    """The places of equal keys, in the order of their first appearance."""
    groups: dict[Hashable, list[int]] = {}
    for place, key in enumerate(keys):
        groups.setdefault(key, []).append(place)
    return list(map(tuple, groups.values()))


def runs(keys: Iterable[K]) -> list[tuple[slice, K]]:
    """Stretches of equal neighbours, so that many identical bidders cost one NumPy call."""
    found, start = [], 0
    for key, group in groupby(keys):
        stop = start + sum(1 for _ in group)
        found.append((slice(start, stop), key))
        start = stop
    return found
