"""Supplies that need not be matroids: conflict graphs, knapsacks and listed sets."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import Any

from outbid.market.errors import OutbidError
from outbid.market.money import amount
from outbid.market.priors.base import checked_amounts
from outbid.market.supply.base import Supply, bidder_lists, check_length, check_numbers
from outbid.market.supply.diagram import Keys, Packing, exchangeable


@dataclass(frozen=True)
class Conflicts(Packing):
    """No two bidders of a listed pair."""

    pairs: Sequence[Sequence[int]]
    _search_past = 20_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairs", bidder_lists(self.pairs, "pairs"))
        for k, pair in enumerate(self.pairs):
            if len(pair) != 2:
                raise OutbidError(f"pairs[{k}] must be two bidders, not {list(pair)}")

    @cached_property
    def _rivals(self) -> dict[int, int]:
        """For each bidder in a conflict, the bits of those that she excludes."""
        rivals: dict[int, int] = {}
        for first, second in self.pairs:
            rivals[first] = rivals.get(first, 0) | 1 << second
            rivals[second] = rivals.get(second, 0) | 1 << first
        return rivals

    @cached_property
    def is_matroid(self) -> bool:
        """Only when the graph is made of separate cliques."""
        rivals = self._rivals
        return all(rivals[i] | 1 << i == rivals[j] | 1 << j for i, j in self.pairs)

    def feasible(self, served: Collection[int]) -> bool:
        members = sum(1 << int(bidder) for bidder in served)
        return not any(self._rivals.get(bidder, 0) & members for bidder in served)

    def check_fits(self, bidders: int) -> None:
        check_numbers(self.pairs, bidders, "pairs")

    def _start(self, bidders: int) -> Hashable:
        return 0  # The bits of the excluded bidders, from the next one on.

    def _advance(self, state: Any, bidder: int, served: bool) -> Hashable | None:
        if not served:
            return state >> 1
        return None if state & 1 else (state | self._rivals.get(bidder, 0) >> bidder) >> 1

    def _search(self, keys: Keys) -> int:
        import networkx as nx

        graph = nx.Graph(list(self.pairs))
        graph.add_nodes_from(range(len(keys)))
        graph.remove_nodes_from(i for i, key in enumerate(keys) if key is None)
        total = 0
        for component in nx.connected_components(graph):
            compatible = nx.complement(graph.subgraph(component))
            nx.set_node_attributes(compatible, {i: keys[i] for i in component}, "weight")
            total += nx.max_weight_clique(compatible)[1]
        return total

    def with_twin(self, bidder: int, bidders: int) -> Supply:
        rivals = [sum(pair) - bidder for pair in self.pairs if bidder in pair]
        return Conflicts([*self.pairs, *((rival, bidders) for rival in rivals)])


@dataclass(frozen=True)
class Knapsack(Packing):
    """Bidders whose sizes fit. Sizes add as the decimals written: 0.1 and 0.2 fit in 0.3."""

    sizes: Sequence[float]
    capacity: float
    _search_past = 20_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "sizes", tuple(checked_amounts(self.sizes, "sizes").tolist()))
        object.__setattr__(self, "capacity", amount(self.capacity, "capacity"))

    @cached_property
    def _whole(self) -> tuple[list[int], int]:
        exact = [Fraction(repr(x)) for x in (*self.sizes, self.capacity)]
        unit = math.lcm(*(x.denominator for x in exact))
        return [int(x * unit) for x in exact[:-1]], int(exact[-1] * unit)

    @cached_property
    def _still_to_come(self) -> list[int]:
        return [*accumulate(reversed(self._whole[0]), initial=0)][::-1]

    @cached_property
    def is_matroid(self) -> bool:
        sizes, capacity = self._whole
        fitting = sorted(size for size in sizes if 0 < size <= capacity)
        most = sum(total <= capacity for total in accumulate(fitting))
        return sum(fitting[len(fitting) - most :]) <= capacity or self._has_exchange(len(sizes))

    def feasible(self, served: Collection[int]) -> bool:
        sizes, capacity = self._whole
        return sum(sizes[bidder] for bidder in served) <= capacity

    def check_fits(self, bidders: int) -> None:
        check_length(self.sizes, bidders, "sizes")

    def _start(self, bidders: int) -> Hashable:
        return self._whole[1]

    def _advance(self, state: Any, bidder: int, served: bool) -> Hashable | None:
        room = state - served * self._whole[0][bidder]
        return None if room < 0 else min(room, self._still_to_come[bidder + 1])

    def _search(self, keys: Keys) -> int:
        """Nemhauser and Ullmann's method: keep only packings that no smaller one outweighs."""
        sizes, capacity = self._whole
        front = [(0, 0)]
        for size, key in zip(sizes, keys):
            if key is not None:
                grown = [(s + size, total + key) for s, total in front if s + size <= capacity]
                merged, front = sorted(front + grown), []
                for entry in merged:
                    if not front or entry[1] > front[-1][1]:
                        front.append(entry)
        return front[-1][1]

    def with_twin(self, bidder: int, bidders: int) -> Supply:
        return Knapsack([*self.sizes, self.sizes[bidder]], self.capacity)


@dataclass(frozen=True)
class Sets(Packing):
    """Any subset of a listed set."""

    maximal: Sequence[Sequence[int]]
    _search_past = 2_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "maximal", bidder_lists(self.maximal, "maximal"))

    @cached_property
    def _sets(self) -> list[frozenset[int]]:
        return list(dict.fromkeys(map(frozenset, self.maximal))) or [frozenset()]

    @cached_property
    def _holding(self) -> dict[int, int]:
        """For each bidder, the bits of the sets that hold her."""
        holding: dict[int, int] = {}
        for k, members in enumerate(self._sets):
            for bidder in members:
                holding[bidder] = holding.get(bidder, 0) | 1 << k
        return holding

    @cached_property
    def is_matroid(self) -> bool:
        return exchangeable([s for s in self._sets if not any(s < other for other in self._sets)])

    def feasible(self, served: Collection[int]) -> bool:
        return any(members.issuperset(served) for members in self._sets)

    def check_fits(self, bidders: int) -> None:
        check_numbers(self.maximal, bidders, "maximal")

    def _start(self, bidders: int) -> Hashable:
        return (1 << len(self._sets)) - 1

    def _advance(self, state: Any, bidder: int, served: bool) -> Hashable | None:
        return (state & self._holding.get(bidder, 0) or None) if served else state

    def _search(self, keys: Keys) -> int:
        return max(sum(keys[bidder] or 0 for bidder in members) for members in self._sets)

    def with_twin(self, bidder: int, bidders: int) -> Supply:
        swapped = [sorted(s - {bidder} | {bidders}) for s in self._sets if bidder in s]
        return Sets([*self.maximal, *swapped])
