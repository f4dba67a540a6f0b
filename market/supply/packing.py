"""Supplies that need not be matroids: conflict graphs, knapsacks and listed sets."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from itertools import accumulate
from operator import and_
from typing import Any

from outbid.market.errors import OutbidError
from outbid.market.money import amount
from outbid.market.priors.base import checked_amounts
from outbid.market.supply.base import bidder_lists, check_length, check_numbers
from outbid.market.supply.diagram import MOST_STATES, Packing, exchangeable
from outbid.market.supply.solvers.keys import Keys, Solved
from outbid.market.supply.solvers.knapsack import solve_knapsack
from outbid.market.supply.solvers.limits import solve_limits
from outbid.market.supply.solvers.reductions import Limit
from outbid.market.supply.solvers.work import spend

_WORK_A_MEMBER = 0.1  # Of a listed set.


@dataclass(frozen=True)
class Conflicts(Packing):
    """No two bidders of one of the `pairs`."""

    pairs: Sequence[Sequence[int]]
    _compile_up_to = MOST_STATES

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

    def _reordered(self, bidders: int) -> tuple[Sequence[int], Packing]:
        """Next comes whoever has the most conflicts behind her, and then the fewest ahead."""
        place: dict[int, int] = {}
        placed = 0

        def rank(bidder: int) -> tuple[int, int]:
            rivals = self._rivals.get(bidder, 0)
            return -(rivals & placed).bit_count(), (rivals & ~placed).bit_count()

        while len(place) < bidders:
            bidder = min((i for i in range(bidders) if i not in place), key=rank)
            place[bidder] = len(place)
            placed |= 1 << bidder
        present = (pair for pair in self.pairs if max(pair) < bidders)
        return list(place), Conflicts([(place[i], place[j]) for i, j in present])

    @cached_property
    def _cliques(self) -> list[Limit]:
        """Cliques that cover every conflict. They bound the heaviest set better than pairs do."""
        cliques, covered = [], dict.fromkeys(self._rivals, 0)
        for first, second in self.pairs:
            if not covered[first] >> second & 1:
                clique, joinable = [first, second], self._rivals[first] & self._rivals[second]
                while joinable:
                    clique.append((joinable & ~covered[first] or joinable).bit_length() - 1)
                    joinable &= self._rivals[clique[-1]]
                members = sum(1 << bidder for bidder in clique)
                for bidder in clique:
                    covered[bidder] |= members
                cliques.append(Limit(clique, 1))
        return cliques

    def _search(self, keys: Keys, rivals: bool) -> Solved:
        return solve_limits(self._cliques, keys, rivals)

    def with_twin(self, bidder: int, bidders: int) -> Conflicts:
        rivals = [sum(pair) - bidder for pair in self.pairs if bidder in pair]
        return Conflicts([*self.pairs, *((rival, bidders) for rival in rivals)])


@dataclass(frozen=True)
class Knapsack(Packing):
    """Bidders whose `sizes` fit in `capacity`, added as written: 0.1 and 0.2 fit in 0.3."""

    sizes: Sequence[float]
    capacity: float
    _search_past = 2_000

    def __post_init__(self) -> None:
        object.__setattr__(self, "sizes", tuple(checked_amounts(self.sizes, "sizes").tolist()))
        object.__setattr__(self, "capacity", amount(self.capacity, "capacity"))

    @cached_property
    def _whole(self) -> tuple[list[int], int]:
        exact = [Fraction(repr(x)) for x in (*self.sizes, self.capacity)]
        unit = math.lcm(*(x.denominator for x in exact))
        sizes = [int(x * unit) for x in exact[:-1]]
        common = math.gcd(*sizes) or 1  # Room that no sizes can fill would loosen the bounds.
        return [size // common for size in sizes], int(exact[-1] * unit) // common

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

    def _search(self, keys: Keys, rivals: bool) -> Solved:
        return solve_knapsack(*self._whole, keys, rivals)

    def with_twin(self, bidder: int, bidders: int) -> Knapsack:
        return Knapsack([*self.sizes, self.sizes[bidder]], self.capacity)


@dataclass(frozen=True)
class Sets(Packing):
    """Any subset of one of the `maximal` sets of bidders."""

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
        everywhere = (1 << len(self._sets)) - 1
        holders = (reduce(and_, (self._holding[i] for i in s), everywhere) for s in self._sets)
        return exchangeable([s for s, held in zip(self._sets, holders) if held.bit_count() == 1])

    def feasible(self, served: Collection[int]) -> bool:
        return any(members.issuperset(served) for members in self._sets)

    def check_fits(self, bidders: int) -> None:
        check_numbers(self.maximal, bidders, "maximal")

    def _start(self, bidders: int) -> Hashable:
        return (1 << len(self._sets)) - 1

    def _advance(self, state: Any, bidder: int, served: bool) -> Hashable | None:
        return (state & self._holding.get(bidder, 0) or None) if served else state

    def _search(self, keys: Keys, rivals: bool) -> Solved:
        key_of = [keys.of.get(i, 0) for i in range(max([keys.bidders - 1, *self._holding]) + 1)]
        totals = sorted((sum(map(key_of.__getitem__, s)) for s in self._sets), reverse=True)
        spend(_WORK_A_MEMBER * sum(map(len, self._sets)) + keys.bidders)
        without = {}
        for i in keys.members(totals[0]) if rivals else ():
            elsewhere = next((total for total in totals if not total & keys.bit(i)), 0)
            without[i] = max(totals[0] - keys.of[i], elsewhere)
        return Solved(totals[0], without)

    def with_twin(self, bidder: int, bidders: int) -> Sets:
        swapped = [sorted(s - {bidder} | {bidders}) for s in self._sets if bidder in s]
        return Sets([*self.maximal, *swapped])
