"""The heaviest set that fits a knapsack, by dynamic programming on an expanding core.

This follows Pisinger's method. Pack by falling weight per size until a bidder does not fit. The
best packing differs from that one mostly near the break, so reconsider bidders outward from there.
Keep only packings that no smaller one outweighs, and that could beat the best one found.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, zip_longest

from outbid.market.supply.solvers.keys import Keys, Solved
from outbid.market.supply.solvers.work import Search, race, spend, too_hard

_MOST_PACKINGS = 1_000_000  # At once: a few hundred megabytes.
_WORK_A_BIDDER, _WORK_A_STEP, _WORK_A_PACKING = 0.4, 3.0, 0.7
Item = tuple[int, int]  # A size and a key: of one bidder, or the sums for a packing.


def solve_knapsack(sizes: Sequence[int], capacity: int, keys: Keys, rivals: bool) -> Solved:
    free = sum(key for i, key in keys.of.items() if sizes[i] == 0)
    item_of = {i: (sizes[i], key) for i, key in keys.of.items() if 0 < sizes[i] <= capacity}
    precision = 2 * capacity.bit_length()  # Enough bits to tell any two unequal ratios apart.
    items = sorted(item_of.values(), key=lambda item: -((item[1] << precision) // item[0]))
    spend(10 * _WORK_A_BIDDER * len(sizes))
    best, _ = race([_search(items, capacity, 0)])
    without = {}
    for i in keys.members(best + free) if rivals else ():
        rival = best - keys.of[i]
        if i in item_of:
            others = [item for item in items if item is not item_of[i]]
            rival, _ = race([_search(others, capacity, rival)])
        without[i] = rival + free
    return Solved(best + free, without)


def _search(items: Sequence[Item], capacity: int, best: int) -> Search:
    """`items` come by falling key per size, and `best` is a sum that is known to fit."""
    filled = list(accumulate((size for size, _ in items), initial=0))
    split = bisect_right(filled, capacity) - 1
    packed = sum(key for _, key in items[:split])
    yield _WORK_A_BIDDER * len(items)
    best = max(best, packed)
    if split == len(items):
        return best
    break_size, break_key = items[split]
    fractional = packed * break_size + (capacity - filled[split]) * break_key
    packings, low, high = [(filled[split], packed)], split, split
    outward = zip_longest(range(split, len(items)), reversed(range(split)))
    for k in (k for pair in outward for k in pair if k is not None):
        low, high = min(low, k), max(high, k + 1)
        size, key = items[k]
        if fractional - abs(key * break_size - size * break_key) <= best * break_size:
            continue  # Even with fractions, changing her lot would lose too much.
        yield _WORK_A_STEP + _WORK_A_PACKING * 2 * len(packings)
        if k < split:
            size, key = -size, -key
        packings = sorted(packings + [(s + size, total + key) for s, total in packings])
        best = max([best, *(total for s, total in packings if s <= capacity)])
        to_add = items[high] if high < len(items) else (1, 0)
        to_remove = items[low - 1] if low else (0, 1)
        packings = _promising(packings, capacity, best, to_add, to_remove)
        if not packings:
            break
        if len(packings) > _MOST_PACKINGS:
            raise too_hard()
    return best


def _promising(
    packings: Sequence[Item], capacity: int, best: int, to_add: Item, to_remove: Item
) -> list[Item]:
    """Room fills at no better a rate than `to_add`'s, and excess costs at least `to_remove`'s."""
    kept: list[Item] = []
    heaviest = -1
    for packing in packings:
        size, total = packing
        if total > heaviest:
            heaviest = total
            per_size, rate = to_add if size <= capacity else to_remove
            if (total - best) * per_size + (capacity - size) * rate > 0:
                if kept and kept[-1][0] == size:
                    kept.pop()
                kept.append(packing)
    return kept
