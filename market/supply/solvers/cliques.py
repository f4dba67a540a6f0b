"""The heaviest set without a conflict, by branch and bound on covers with cliques.

At most one member of a clique of conflicts is served. So cliques whose prices add up to each
bidder's key bound the best sum by their total price. This is quick on small or dense graphs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from outbid.market.supply.solvers.work import Search

_WORK_A_NODE, _WORK_A_BIDDER = 2.0, 1.0


class CliqueSearch:
    """A graph of conflicts among bidders 0 to n - 1, with sets of bidders held as bits."""

    def __init__(self, cliques: Iterable[Sequence[int]], keys: Sequence[int]) -> None:
        rivals: list[set[int]] = [set() for _ in keys]
        for clique in cliques:
            for bidder in clique:
                rivals[bidder].update(other for other in clique if other != bidder)
        order = _by_conflicts(rivals, keys)
        self._place = {bidder: place for place, bidder in enumerate(order)}
        self._keys = [keys[bidder] for bidder in order]
        self._rivals = [sum(1 << self._place[other] for other in rivals[i]) for i in order]

    def search(self, absent: int | None, best: int) -> Search:
        """The greatest sum without `absent`, given a sum `best` that is known to be feasible."""
        everybody = (1 << len(self._keys)) - 1
        if absent is not None:
            everybody ^= 1 << self._place[absent]
        stack = [(everybody, 0, sum(self._keys) + 1)]
        while stack:
            free, total, bound = stack.pop()
            if bound > best:
                yield _WORK_A_NODE + _WORK_A_BIDDER * free.bit_count()
                best = max(best, total)
                stack += self._branches(free, total, best)
        return best

    def _branches(self, free: int, total: int, best: int) -> list[tuple[int, int, int]]:
        """Cover the free bidders one by one. Each branch serves one, and only earlier ones too.

        A branch is the bidders who are still free, the sum so far, and a bound on the final sum.
        """
        rivals, owed = self._rivals, self._keys[:]
        branches, uncovered, bound = [], free, total
        while uncovered:
            cheapest = (uncovered & -uncovered).bit_length() - 1
            clique, joinable = [cheapest], uncovered & rivals[cheapest]
            while joinable:
                bidder = (joinable & -joinable).bit_length() - 1
                joinable &= rivals[bidder]
                clique.append(bidder)
                if owed[bidder] < owed[cheapest]:
                    cheapest = bidder
            price = owed[cheapest]
            for bidder in clique:
                owed[bidder] -= price
            bound += price
            uncovered ^= 1 << cheapest
            if bound > best:
                earlier = free & ~uncovered & ~rivals[cheapest] ^ 1 << cheapest
                branches.append((earlier, total + self._keys[cheapest], bound))
        return branches


def _by_conflicts(rivals: Sequence[set[int]], keys: Sequence[int]) -> list[int]:
    """Bidders with many conflicts come last, so that the search decides on them first."""
    against = {i: sum(keys[other] for other in rivals[i]) for i in range(len(keys))}
    order = []
    while against:
        bidder = max(against, key=against.__getitem__)
        del against[bidder]
        order.append(bidder)
        for other in rivals[bidder] & against.keys():
            against[other] -= keys[bidder]
    return order[::-1]
