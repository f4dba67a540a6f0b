"""Who wins a sealed-bid auction, given a reserve and a rule for ties, and at what threshold.

A bid under the reserve takes no part, and the heaviest feasible set of the others wins. A winner's
threshold is the bid at which she would be displaced, or the reserve if that is more.

A `strict` threshold is one float higher wherever she could lose a tie at it. Without that, a bidder
whose budget ties with a rival's bid could overstate it, win for sure, and still afford the price.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from outbid.market import Auction, Chance, Market
from outbid.market.money import Flags, Floats, amount, just_above
from outbid.market.seller import Expected, Kernel, Seller
from outbid.market.supply import SetSystem
from outbid.market.supply.polymatroids import Polymatroid
from outbid.market.supply.stock import by_weight
from outbid.market.tolerance import at_most, levelled
from outbid.mechanisms.common import single_value
from outbid.mechanisms.standard.ties import Tie, are_random, with_ties_shuffled

# The chances in a tie take up to 2^bidders steps, except among identical units.
_MOST_BIDDERS_FOR_EXACT_CHANCES = 10
_TIES_REMEMBERED = 50_000
_OUT = -1.0  # The weight of a bidder who is never served.


class SealedBids(Seller):
    """An auction in which a bid under `reserve` neither wins nor pays."""

    source = "baseline"

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        self.supply = self.set_system(market)
        self.quantities = market.stock if isinstance(market.stock, Polymatroid) else None
        self.reserve, self.random_ties = amount(reserve, "reserve"), are_random(ties)
        if self.supply and self.random_ties:
            self.winners: Winners = RandomWinners(self.supply, self.reserve)
            few = market.size <= _MOST_BIDDERS_FOR_EXACT_CHANCES
            if few or self.supply.identical_units is not None:
                self.kernel = Kernel.MEANS
        elif self.supply:
            self.winners = Winners(self.supply, self.reserve)
            self.kernel, self.deals_by_threshold = Kernel.EXACT, "bill"

    def set_system(self, market: Market) -> SetSystem | None:
        """The supply from which it picks `winners`; None if it sells quantities or items."""
        return single_value(market)

    def announced_bids(self, auction: Auction) -> list[float]:
        if stock := self.quantities:
            label, bids = (
                "unit bids",
                levelled(list(map(stock.bid, auction.values, auction.budgets))),
            )
        else:
            label, bids = "bids, min(value, budget)", auction.bids
        auction.explain(label, bids)
        if self.reserve:
            auction.explain("reserve", self.reserve)
        return bids

    def in_turn(self, bids: Sequence[float], chance: Chance) -> Iterable[int]:
        """Those who meet the reserve, the highest bid first."""
        ranked = [i for i in by_weight(bids) if at_most(self.reserve, bids[i])]
        return with_ties_shuffled(ranked, bids, chance) if self.random_ties else ranked


class Winners:
    """Ties go to the lower-numbered bidders."""

    def __init__(self, supply: SetSystem, reserve: float) -> None:
        self.supply, self.reserve = supply, reserve

    def weights(self, bids: Sequence[float]) -> Sequence[float]:
        return [bid if bid >= self.reserve else _OUT for bid in bids] if self.reserve else bids

    def batch_weights(self, bids: Floats) -> Floats:
        return np.where(bids >= self.reserve, bids, _OUT) if self.reserve else bids

    def select(self, bids: Sequence[float], chance: Chance) -> list[int]:
        """The winners, in bidder order."""
        return self.supply.heaviest(self.weights(bids))

    def thresholds(self, bids: Sequence[float], chance: Chance, strict: bool) -> dict[int, float]:
        """The winners, each with her threshold."""
        solve = self.supply.thresholds if strict else self.supply.externalities
        found = solve(self.weights(bids))
        return {i: max(x, self.reserve) for i, x in found.items()} if self.reserve else found

    def batch_select(self, bids: Floats) -> Floats | Flags:
        """The chances of winning."""
        return self.supply.batch_heaviest(self.batch_weights(bids))

    def batch_thresholds(self, bids: Floats, strict: bool) -> Expected:
        """The chances of winning, and the expected payments if winners pay their thresholds."""
        found = self.supply.batch_thresholds(self.batch_weights(bids), strict)
        wins, prices = found >= 0, np.maximum(found, self.reserve)
        return wins, prices * wins if self.reserve else prices


class RandomWinners(Winners):
    """Ties go by a random order of the bidders. A winner in a tie has her bid as her threshold."""

    def __init__(self, supply: SetSystem, reserve: float) -> None:
        super().__init__(supply, reserve)
        self._chances = lru_cache(_TIES_REMEMBERED)(self._work_out_chances)

    def select(self, bids: Sequence[float], chance: Chance) -> list[int]:
        return list(self.thresholds(bids, chance, strict=False))

    def thresholds(self, bids: Sequence[float], chance: Chance, strict: bool) -> dict[int, float]:
        weights = self.weights(bids)
        costs = self.supply.externalities(weights)
        sure = {i: cost for i, cost in costs.items() if cost < weights[i]}
        winners = list(sure) if sure == costs else Tie(self.supply, weights, sure).draw(chance)
        if strict and len(costs) < sum(weight >= 0 for weight in weights):
            sure = {i: just_above(cost) for i, cost in sure.items()}
        return {i: max(sure.get(i, bids[i]), self.reserve) for i in winners}

    def batch_select(self, bids: Floats) -> Floats | Flags:
        return self.batch_thresholds(bids, strict=False)[0]

    def batch_thresholds(self, bids: Floats, strict: bool) -> Expected:
        weights = self.batch_weights(bids)
        costs = self.supply.batch_thresholds(weights, False)
        served = costs >= 0
        sure = served & (costs < weights)
        chances = served.astype(float)
        tied = (served & ~sure).any(axis=0)
        if tied.any():
            share = self._share if self.supply.identical_units is None else _share_units
            chances[:, tied] = share(weights[:, tied], served[:, tied], sure[:, tied])
        if strict:
            has_loser = ((weights >= 0) & ~served).any(axis=0)
            costs = np.where(has_loser, np.nextafter(costs, np.inf), costs)
        return chances, chances * np.maximum(np.where(sure, costs, bids), self.reserve)

    def _share(self, weights: Floats, served: Flags, sure: Flags) -> Floats:
        """The chances in tied auctions. Bids outside the tie are erased, so that ties recur."""
        contested = served & ~sure
        for bidder in range(len(weights)):
            raised = weights.copy()
            raised[bidder] = np.nextafter(raised[bidder], np.inf)
            could_win = self.supply.batch_thresholds(raised, False)[bidder] >= 0
            contested[bidder] |= could_win & ~served[bidder]
        erased = np.where(contested, weights, np.where(sure, np.inf, _OUT))
        return np.array([self._chances(tuple(column)) for column in erased.T.tolist()]).T

    def _work_out_chances(self, erased: tuple[float, ...]) -> list[float]:
        sure = [i for i, weight in enumerate(erased) if weight == np.inf]
        return Tie(self.supply, [0.0 if w == np.inf else w for w in erased], sure).chances()


def _share_units(weights: Floats, served: Flags, sure: Flags) -> Floats:
    """Those who bid as much as the last winner share the units that the others leave."""
    level = weights == np.where(served, weights, np.inf).min(axis=0)
    return np.where(level, (level & served).sum(axis=0) / level.sum(axis=0), served)
