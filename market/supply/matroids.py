"""Supplies on which the greedy algorithm is exact.

Greedy takes bidders by falling weight. One who does not fit closes a circuit with some winners;
the first to close a circuit through a winner sets that winner's threshold.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from outbid.market.errors import OutbidError
from outbid.market.money import Floats, Indices, just_above, whole
from outbid.market.supply.base import (
    Cutoffs,
    SetSystem,
    bidder_lists,
    check_length,
    check_numbers,
    listed,
)
from outbid.market.supply.diagram import Packing
from outbid.market.supply.polymatroids import whole_units
from outbid.market.supply.solvers.keys import Keys, Solved
from outbid.market.supply.solvers.limits import solve_limits
from outbid.market.supply.solvers.reductions import Limit
from outbid.market.supply.stock import RankLimits, Stock, by_weight

# Adds a bidder and returns None, or refuses her and returns the winners on her circuit. It may
# leave out winners that it has returned before.
Adder = Callable[[int], Iterable[int] | None]


def _greedy(weights: Sequence[float], add: Adder) -> Cutoffs:
    winners, priced = [], {}
    for bidder in by_weight(weights):
        circuit = add(bidder)
        if circuit is None:
            winners.append(bidder)
            continue
        for winner in circuit:
            if winner not in priced:
                priced[winner] = (weights[bidder], bidder < winner)
    return {winner: priced.get(winner, (0.0, False)) for winner in winners}


def _numbered(rows: Iterable[Iterable[Hashable]]) -> list[list[int]]:
    numbers: dict[Hashable, int] = {}
    return [[numbers.setdefault(name, len(numbers)) for name in row] for row in rows]


def _packed(rows: Sequence[Sequence[int]]) -> tuple[Indices, Indices]:
    """Lists of numbers as one array, with where each list starts."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return starts, np.array([x for row in rows for x in row], dtype=np.int64)


def _name_lists(given: Any, what: str) -> tuple[tuple[str | int, ...], ...]:
    rows = tuple(tuple(listed(row, f"{what}[{k}]")) for k, row in enumerate(listed(given, what)))
    for k, row in enumerate(rows):
        if not all(isinstance(name, str | int | np.integer) for name in row):
            raise OutbidError(f"{what}[{k}] must hold names or whole numbers, not {list(row)!r}")
    return tuple(tuple(x if isinstance(x, str) else int(x) for x in row) for row in rows)


@dataclass(frozen=True)
class Units(SetSystem):
    """Any `count` bidders."""

    count: int = 1
    is_matroid = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", whole(self.count, "count"))

    @property
    def identical_units(self) -> int | None:
        """None for a subclass that has further limits."""
        return self.count if type(self).feasible is Units.feasible else None

    def feasible(self, served: Collection[int]) -> bool:
        return len(served) <= self.count

    def demand(self, given: float | None) -> float:
        if given and given < math.inf and given % 1:
            raise OutbidError(
                f"demand must be a whole number of units, not {given:g}; "
                "for shares, use a supply of kind divisible"
            )
        return given or 1.0

    def stock(self, demands: Sequence[float]) -> Stock:
        several = self.count and max(demands) > 1
        return whole_units(self.count, demands) if several else super().stock(demands)

    def rank_limits(self, pairs: int) -> RankLimits:
        return [(list(range(pairs)), self.count)]

    def _cutoffs(self, weights: Sequence[float]) -> Cutoffs:
        order = by_weight(weights)
        if len(order) <= self.count:
            return dict.fromkeys(order, (0.0, False))
        rival = order[self.count]
        return {i: (weights[rival], rival < i) for i in order[: self.count]}

    def thresholds(self, weights: Sequence[float]) -> dict[int, float]:
        if self.count == 1 < len(weights) and type(weights) is list:  # The commonest auction.
            second, first = sorted(weights)[-2:]
            if 0 <= second < first:
                winner = weights.index(first)
                return {winner: just_above(second) if weights.index(second) < winner else second}
        return super().thresholds(weights)

    def batch_thresholds(self, weights: Floats, strict: bool) -> Floats:
        from outbid.market.supply.kernels import units

        return units(weights, min(self.count, len(weights)), strict)

    def thresholds_to_enter(self, weights: Floats, bidders: Indices, strict: bool) -> Floats:
        """A winner must beat the first loser, and a loser the last winner."""
        if not 0 < self.count < len(weights):
            return np.full(len(bidders), 0.0 if self.count else np.inf)
        order = np.argsort(-weights, kind="stable")
        wins = np.zeros(len(weights), dtype=bool)
        wins[order[: self.count]] = True
        rival = np.where(wins[bidders], order[self.count], order[self.count - 1])
        cutoff = weights[rival]
        if strict:
            cutoff = np.where(
                (rival < bidders) & (cutoff >= 0), np.nextafter(cutoff, np.inf), cutoff
            )
        return np.maximum(cutoff, 0.0)


@dataclass(frozen=True)
class Groups(Packing):
    """At most `limits[g]` bidders from `groups[g]`. A matroid unless two groups cross."""

    groups: Sequence[Sequence[int]]
    limits: Sequence[int]

    def __post_init__(self) -> None:
        limits = tuple(whole(limit, "a limit") for limit in listed(self.limits, "limits"))
        object.__setattr__(self, "groups", bidder_lists(self.groups, "groups"))
        object.__setattr__(self, "limits", limits)
        if len(limits) != len(self.groups):
            raise OutbidError(f"there are {len(self.groups)} groups but {len(limits)} limits")

    @cached_property
    def _memberships(self) -> dict[int, list[int]]:
        """Each bidder's groups, smallest first, of those whose limit can bind."""
        found: dict[int, list[int]] = {}
        for g in sorted(range(len(self.groups)), key=lambda g: len(self.groups[g])):
            for bidder in self.groups[g] if self.limits[g] < len(self.groups[g]) else ():
                found.setdefault(bidder, []).append(g)
        return found

    @cached_property
    def is_nested(self) -> bool:
        """Whether any two groups are disjoint or one inside the other."""
        outer: dict[int, int | None] = {}
        return all(
            outer.setdefault(g, larger) == larger
            for chain in self._memberships.values()
            for g, larger in zip(chain, [*chain[1:], None])
        )

    @cached_property
    def is_matroid(self) -> bool:
        return self.is_nested or self._has_exchange(max(self._memberships) + 1)

    def feasible(self, served: Collection[int]) -> bool:
        counts = Counter(g for bidder in served for g in self._memberships.get(bidder, ()))
        return all(count <= self.limits[g] for g, count in counts.items())

    def check_fits(self, bidders: int) -> None:
        check_numbers(self.groups, bidders, "groups")

    def rank_limits(self, pairs: int) -> RankLimits | None:
        limits = [(list(group), limit) for group, limit in zip(self.groups, self.limits) if group]
        return limits if self.is_nested else None

    def is_hard(self, bidders: int) -> bool:
        return not self.is_nested and super().is_hard(bidders)

    def heaviest(self, weights: Sequence[float]) -> list[int]:
        return sorted(self._cutoffs(weights)) if self.is_nested else super().heaviest(weights)

    def _cutoffs(self, weights: Sequence[float]) -> Cutoffs:
        if not self.is_nested:
            return super()._cutoffs(weights)
        inside: list[list[int]] = [[] for _ in self.groups]

        def add(bidder: int) -> Iterable[int] | None:
            mine = self._memberships.get(bidder, ())
            for g in mine:
                if len(inside[g]) == self.limits[g]:
                    return inside[g]
            for g in mine:
                inside[g].append(bidder)
            return None

        return _greedy(weights, add)

    def batch_thresholds(self, weights: Floats, strict: bool) -> Floats:
        if not self.is_nested:
            return super().batch_thresholds(weights, strict)
        from outbid.market.supply.kernels import nested_groups

        chains = _packed([self._memberships.get(i, ()) for i in range(len(weights))])
        limits = [min(limit, len(weights)) for limit in self.limits]
        return nested_groups(weights, *chains, np.array(limits, dtype=np.int64), strict)

    def _start(self, bidders: int) -> Hashable:
        return self.limits

    @cached_property
    def _still_to_come(self) -> dict[tuple[int, int], int]:
        """For each group and member, how many of its members have higher numbers."""
        falling = (sorted(group, reverse=True) for group in self.groups)
        return {(g, i): later for g, group in enumerate(falling) for later, i in enumerate(group)}

    def _advance(self, state: Any, bidder: int, served: bool) -> Hashable | None:
        room = list(state)
        for g in self._memberships.get(bidder, ()):
            if served and not room[g]:
                return None
            room[g] = min(room[g] - served, self._still_to_come[g, bidder])
        return tuple(room)

    def _search(self, keys: Keys, rivals: bool) -> Solved:
        return solve_limits(list(map(Limit, self.groups, self.limits)), keys, rivals)

    def with_twin(self, bidder: int, bidders: int) -> Groups:
        return Groups([(*g, bidders) if bidder in g else g for g in self.groups], self.limits)


@dataclass(frozen=True)
class Forest(SetSystem):
    """Each bidder is one of the `edges`, and the served edges may hold no cycle."""

    edges: Sequence[Sequence[str | int]]
    is_matroid = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "edges", _name_lists(self.edges, "edges"))
        for k, edge in enumerate(self.edges):
            if len(edge) != 2:
                raise OutbidError(f"edges[{k}] must be a pair of node names, not {list(edge)!r}")

    @cached_property
    def _ends(self) -> list[list[int]]:
        return _numbered(self.edges)

    def _adder(self) -> Adder:
        up: dict[int, tuple[int, int]] = {}  # A node's parent, and the bidder who joins them.

        def add(bidder: int) -> Iterable[int] | None:
            first, second = self._ends[bidder]
            node, link = first, None
            while True:  # Turn the tree so that `first` is its root.
                above = up.pop(node, None)
                if link is not None:
                    up[node] = link
                if above is None:
                    break
                node, link = above[0], (node, above[1])
            node, path = second, []
            while node in up:
                node, winner = up[node]
                path.append(winner)
            if node == first:
                return path
            up[first] = (second, bidder)
            return None

        return add

    def feasible(self, served: Collection[int]) -> bool:
        add = self._adder()
        return all(add(bidder) is None for bidder in served)

    def check_fits(self, bidders: int) -> None:
        check_length(self.edges, bidders, "edges")

    def _cutoffs(self, weights: Sequence[float]) -> Cutoffs:
        return _greedy(weights, self._adder())

    def batch_thresholds(self, weights: Floats, strict: bool) -> Floats:
        from outbid.market.supply.kernels import forest

        return forest(weights, np.array(self._ends, dtype=np.int64), strict)

    def with_twin(self, bidder: int, bidders: int) -> Forest:
        return Forest([*self.edges, self.edges[bidder]])


@dataclass(frozen=True)
class Matching(SetSystem):
    """Each served bidder gets a slot of her own from those that she `wants`."""

    wants: Sequence[Sequence[str | int]]
    is_matroid = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "wants", _name_lists(self.wants, "wants"))

    @cached_property
    def _slots(self) -> list[list[int]]:
        return _numbered(self.wants)

    def _adder(self) -> Adder:
        holder: dict[int, int] = {}
        held: dict[int, int] = {}
        stuck: set[int] = set()  # Slots that a failed search reached never free up.

        def add(bidder: int) -> Iterable[int] | None:
            reached, wanted_by = [bidder], {}
            for mover in reached:
                for slot in self._slots[mover]:
                    if slot in stuck or slot in wanted_by:
                        continue
                    wanted_by[slot] = mover
                    if slot in holder:
                        reached.append(holder[slot])
                        continue
                    while slot >= 0:
                        taker = holder[slot] = wanted_by[slot]
                        held[taker], slot = slot, held.get(taker, -1)
                    return None
            stuck.update(wanted_by)
            return reached[1:]

        return add

    def feasible(self, served: Collection[int]) -> bool:
        add = self._adder()
        return all(add(bidder) is None for bidder in served)

    def check_fits(self, bidders: int) -> None:
        check_length(self.wants, bidders, "wants")

    def _cutoffs(self, weights: Sequence[float]) -> Cutoffs:
        return _greedy(weights, self._adder())

    def batch_thresholds(self, weights: Floats, strict: bool) -> Floats:
        from outbid.market.supply.kernels import matching

        return matching(weights, *_packed(self._slots), strict)

    def with_twin(self, bidder: int, bidders: int) -> Matching:
        return Matching([*self.wants, self.wants[bidder]])
