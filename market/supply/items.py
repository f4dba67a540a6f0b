"""Supplies for unit-demand bidders: a matroid over (bidder, item) pairs, and one item each.

The pair of bidder i and item j has the number i · items + j.
"""

from __future__ import annotations

from abc import abstractmethod
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from outbid.market.errors import OutbidError, at
from outbid.market.money import Floats, whole
from outbid.market.supply.base import SetSystem, listed
from outbid.market.supply.indivisible import FeasibleSets
from outbid.market.supply.stock import RankLimits


class ItemSupply(FeasibleSets):
    """Which (bidder, item) pairs can be served together."""

    is_matroid = False  # With one item each, it is the intersection of two.

    @abstractmethod
    def independent(self, pairs: Collection[int]) -> bool:
        """The matroid alone, without the rule of one item each."""

    @abstractmethod
    def heaviest(self, weights: Floats) -> dict[int, int]:
        """Each served bidder's item in the heaviest assignment, for `weights` by (bidder, item)."""

    def heaviest_pairs(self, weights: Sequence[float]) -> list[int]:
        chosen = self.heaviest(np.reshape(weights, (-1, self.items)))
        return [bidder * self.items + item for bidder, item in chosen.items()]

    def feasible(self, pairs: Collection[int]) -> bool:
        """Whether these (bidder, item) `pairs`, given by their numbers, can all be served."""
        bidders = {pair // self.items for pair in pairs}
        return len(bidders) == len(pairs) and self.independent(pairs)


@dataclass(frozen=True)
class Items(ItemSupply):
    """`copies[j]` copies of item j."""

    copies: Sequence[int]

    def __post_init__(self) -> None:
        copies = tuple(whole(c, "a number of copies") for c in listed(self.copies, "copies"))
        if not copies:
            raise OutbidError("copies is empty; give one count per item")
        object.__setattr__(self, "copies", copies)
        object.__setattr__(self, "items", len(copies))

    def independent(self, pairs: Collection[int]) -> bool:
        sold = Counter(pair % self.items for pair in pairs)
        return all(count <= self.copies[item] for item, count in sold.items())

    def rank_limits(self, pairs: int) -> RankLimits:
        return [(list(range(j, pairs, self.items)), count) for j, count in enumerate(self.copies)]

    def heaviest(self, weights: Floats) -> dict[int, int]:
        from scipy.optimize import linear_sum_assignment

        slots = np.repeat(np.arange(self.items), [min(c, len(weights)) for c in self.copies])
        rows, columns = linear_sum_assignment(np.maximum(weights[:, slots], 0), maximize=True)
        chosen = zip(rows.tolist(), slots[columns].tolist())
        return {bidder: item for bidder, item in chosen if weights[bidder, item] >= 0}


@dataclass(frozen=True)
class Pairs(ItemSupply):
    """So many `items`, limited by a `matroid` whose "bidders" are the (bidder, item) pairs."""

    items: int = field()  # Without the default that it would inherit.
    matroid: SetSystem

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", whole(self.items, "items", 1))
        if not isinstance(self.matroid, SetSystem) or not self.matroid.is_matroid:
            raise OutbidError("matroid must be a matroid: units, nested groups, forest or matching")

    def independent(self, pairs: Collection[int]) -> bool:
        return self.matroid.feasible(pairs)

    def check_fits(self, bidders: int) -> None:
        with at(f"matroid (over {bidders * self.items} pairs, each counted as a bidder)"):
            self.matroid.check_fits(bidders * self.items)

    def rank_limits(self, pairs: int) -> RankLimits | None:
        return self.matroid.rank_limits(pairs)

    def with_twin(self, bidder: int, bidders: int) -> Pairs:
        matroid = self.matroid
        for item in range(self.items):
            matroid = matroid.with_twin(bidder * self.items + item, bidders * self.items + item)
        return Pairs(self.items, matroid)

    def heaviest(self, weights: Floats) -> dict[int, int]:
        """Matroid intersection on `weights`: grow the set along its most profitable exchanges."""
        # In integers, so that rounding cannot make a cycle look profitable.
        ratios = {e: w.as_integer_ratio() for e, w in enumerate(weights.ravel().tolist()) if w > 0}
        unit = max((bottom for _, bottom in ratios.values()), default=1)
        worth = {e: top * (unit // bottom) for e, (top, bottom) in ratios.items()}
        chosen: set[int] = set()
        while path := self._best_path(chosen, worth):
            chosen.symmetric_difference_update(path)
        return dict(divmod(pair, self.items) for pair in sorted(chosen))

    def _best_path(self, chosen: set[int], worth: dict[int, int]) -> list[int]:
        held = {pair // self.items: pair for pair in chosen}
        arcs: dict[int, list[int]] = {pair: [] for pair in worth}
        best: dict[int, tuple[int, int, list[int]]] = {}  # Gain, minus the length, and the path.
        for pair in worth.keys() - chosen:
            if pair // self.items in held:
                arcs[pair].append(held[pair // self.items])
            if self.independent([*chosen, pair]):
                best[pair] = (worth[pair], -1, [pair])
                continue
            for member in chosen:
                if self.independent([*(chosen - {member}), pair]):
                    arcs[member].append(pair)
        queue = sorted(best)
        for pair in queue:
            gain, shortness, path = best[pair]
            for step in arcs[pair]:
                further = (gain + (-worth[step] if step in chosen else worth[step]), shortness - 1)
                if step not in best or further > best[step][:2]:
                    best[step] = (*further, [*path, step])
                    queue.append(step)
        ends = [found for pair, found in best.items() if pair // self.items not in held]
        gain, _, path = max(ends, default=(0, 0, []))
        return path if gain > 0 else []
