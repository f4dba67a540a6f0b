"""The built-in mechanisms that are sound on a market, which a design must not fall below."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from outbid.market import Bidder, CannotRunError, Market, Mechanism, TooLargeError
from outbid.market.errors import unknown
from outbid.market.play.game import Game
from outbid.market.sampling.draws import every_type
from outbid.market.seller import Seller
from outbid.mechanisms.common import TRUTHFUL, TRUTHFUL_IN_VALUE
from outbid.mechanisms.registry import BUILT_IN, mechanism

# These two only choose between others on the list, and the third is for the LP's own path.
_NOT_TRIED = ("private-budget-best", "welfare-best", "lp-optimal")
# Sound only for bidders whose budgets cannot bind. Where each bidder wants one thing, capped-vcg
# and min-myerson then do the same on the priors, and are sound off them too.
_BLIND_TO_BUDGETS = ("vcg", "myerson")


def unpromised(seller: Seller, market: Market) -> list[str]:
    """The checks that soundness needs on this market, and that the seller does not promise."""
    needed = TRUTHFUL if market.private else TRUTHFUL_IN_VALUE
    return [check for check in needed if check not in seller.promises]


def sound_built_ins(market: Market) -> list[Game]:
    games, skipped = [], _NOT_TRIED + _BLIND_TO_BUDGETS * market.single_valued
    for name, seller in BUILT_IN.items():
        # Most classes state their promises, which spares preparing those that cannot be sound.
        if name not in skipped and not (seller.promises and unpromised(seller, market)):
            with suppress(CannotRunError, TooLargeError):
                games.append(Game(market, mechanism(name)))
    return [game for game in games if not unpromised(game.seller, market)]


@dataclass(frozen=True)
class BuiltIn:
    """The rule that plays a built-in mechanism."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def mechanism(self) -> Mechanism:
        if self.name not in BUILT_IN:  # An installed plug-in is code, which data may not name.
            raise unknown("built-in mechanism", self.name, BUILT_IN)
        return mechanism(self.name, **self.options)

    @property
    def method(self) -> str:
        return self.mechanism.label

    @property
    def is_blind_to_budgets(self) -> bool:
        return self.name in _BLIND_TO_BUDGETS

    def seller(self, market: Market) -> Seller:
        seller = self.mechanism.prepare(market)
        if missing := unpromised(seller, market):
            raise CannotRunError(f"{self.method} does not promise {', '.join(missing)} here")
        return seller

    def unchanged_seller(self, made_for: Market, market: Market) -> Seller:
        """For another market, but still fitted to the priors that it was made for."""
        if (made_for.size, made_for.items) != (market.size, market.items):
            raise CannotRunError(
                f"it was designed for {made_for.size:,} bidder(s) and {made_for.items} item(s)"
            )
        if self.is_blind_to_budgets:
            self.seller(market)  # Refuses budgets that can bind.
        if self.name == "lp-optimal" and not all(map(_has_all, made_for.bidders, market.bidders)):
            raise CannotRunError("it is truthful only for the types that it was designed for")
        believed = map(_with_priors, made_for.bidders, market.bidders)
        return self.seller(Market(believed, market.supply, market.budgets))


def _with_priors(old: Bidder, new: Bidder) -> Bidder:
    if old.types:
        return Bidder(types=old.types, demand=new.demand)
    return Bidder(values=old.values, budget=old.budget, demand=new.demand)


def _has_all(old: Bidder, new: Bidder) -> bool:
    """Whether every type of the new bidder is one of the old one's, who has finitely many."""
    if not new.type_count <= old.type_count < math.inf:
        return False
    known, wanted = (set(map(tuple, every_type(each)[0].tolist())) for each in (old, new))
    return wanted <= known
