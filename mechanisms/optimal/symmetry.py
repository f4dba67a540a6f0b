"""One profile of each permutation, where bidders are interchangeable.

Averaging an optimal mechanism over the orders of such bidders leaves it optimal. So the LP may
treat them alike, and it needs only the profiles in which their types are in ascending order.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import combinations_with_replacement

import numpy as np

from outbid.market.money import Floats, Indices

Classes = Sequence[Sequence[int]]  # Bidders who are interchangeable are listed together.
_PAST_COUNTING = 690.0  # The logarithm of a number near the largest float.


def multiset_count(types: float, bidders: int) -> float:
    """The ways to give this many bidders types, if their order does not matter."""
    if bidders <= 1:
        return float(min(types, 1e300)) ** bidders
    types = min(types, 1e9)
    log = math.lgamma(types + bidders) - math.lgamma(types) - math.lgamma(bidders + 1)
    return float(round(math.exp(min(log, _PAST_COUNTING))))


class Multisets:
    """Every ascending list of types for `bidders` bidders, with its probability in any order.

    A list's number is the sum of C(type + seat, seat + 1) over its seats.
    """

    def __init__(self, odds: Floats, bidders: int) -> None:
        # By (seat, type): what the type adds to a list's number. Pascal's rule is a running sum.
        self._terms = np.tile(np.arange(len(odds)), (bidders, 1))
        for seat in range(1, bidders):
            self._terms[seat] = np.cumsum(self._terms[seat - 1])
        self._seats = np.arange(bidders)
        lists = np.array(list(combinations_with_replacement(range(len(odds)), bidders)), dtype=int)
        self.types = lists[np.argsort(self.number(lists))]
        is_first = np.diff(self.types, axis=1, prepend=-1) > 0
        repeats = self._seats + 1 - np.maximum.accumulate(is_first * self._seats, axis=1)
        self.odds = np.exp(np.log(odds[self.types] * (self._seats + 1) / repeats).sum(axis=1))

    def number(self, ascending: Indices) -> Indices:
        return np.asarray(self._terms[self._seats, ascending].sum(axis=-1))

    def others(self) -> Indices:
        """By (list, seat): the number of the list without that seat, among the shorter lists."""
        kept, moved = self._terms[self._seats, self.types], self._terms[self._seats - 1, self.types]
        before = np.cumsum(kept, axis=1) - kept
        after = moved.sum(axis=1, keepdims=True) - np.cumsum(moved, axis=1)
        return np.asarray(before + after)


class KeptProfiles:
    """The profiles that the LP keeps. In each, a class's seats hold its types in ascending order.

    A bidder's situation is the others' types, again in any order within each class.
    """

    def __init__(self, classes: Classes, odds: Sequence[Floats]) -> None:
        """`odds` has the probabilities of the types, for each class."""
        self.classes, self._odds = classes, odds
        self._lists = [Multisets(own, len(seats)) for seats, own in zip(classes, odds)]
        self._shape = [len(lists.odds) for lists in self._lists]
        self.count = math.prod(self._shape)

    def situations(self, k: int) -> tuple[Floats, Indices, Indices]:
        """For class `k`: each situation's odds, and by (profile, seat) the situation and type."""
        own, fewer = self._lists[k], Multisets(self._odds[k], len(self.classes[k]) - 1)
        parts = [fewer.odds if lists is own else lists.odds for lists in self._lists]
        later = math.prod(self._shape[k + 1 :])
        earlier, rest = np.divmod(np.arange(self.count), later * self._shape[k])
        number, after = np.divmod(rest, later)
        situation = (earlier[:, None] * len(fewer.odds) + own.others()[number]) * later
        return reduce(np.outer, parts).ravel(), situation + after[:, None], own.types[number]

    def find(self, types: Sequence[int]) -> tuple[int, list[int]]:
        """The kept profile that these bidders' types are a permutation of, and each one's seat."""
        profile, seats = 0, [0] * len(types)
        for members, lists in zip(self.classes, self._lists):
            ascending = sorted(members, key=types.__getitem__)
            for seat, bidder in zip(members, ascending):
                seats[bidder] = seat
            number = lists.number(np.array([types[bidder] for bidder in ascending]))
            profile = profile * len(lists.odds) + int(number)
        return profile, seats
