"""The built-in mechanisms that are sound on a market, which a design must not fall below."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from outbid.market.errors import CannotRunError, TooLargeError, unknown
from outbid.market.mechanism import Mechanism, Seller
from outbid.market.play.game import Game
from outbid.market.setting import Market
from outbid.mechanisms.common import TRUTHFUL, TRUTHFUL_IN_VALUE
from outbid.mechanisms.registry import BUILT_IN, mechanism

# These two only choose between others on the list, and the third is for the LP's own path.
_NOT_TRIED = ("private-budget-best", "welfare-best", "lp-optimal")


def unpromised(seller: Seller, market: Market) -> list[str]:
    """The checks that soundness needs on this market, and that the seller does not promise."""
    needed = TRUTHFUL if market.private else TRUTHFUL_IN_VALUE
    return [check for check in needed if check not in getattr(seller, "promises", ())]


def sound_built_ins(market: Market) -> list[Game]:
    games = []
    for name in BUILT_IN:
        with suppress(CannotRunError, TooLargeError):
            if name not in _NOT_TRIED and _may_be_sound(name, market):
                games.append(Game(market, mechanism(name)))
    return [game for game in games if not unpromised(game.seller, market)]


def _may_be_sound(name: str, market: Market) -> bool:
    """Most classes state their promises, which spares preparing those that cannot be sound."""
    return not hasattr(BUILT_IN[name], "promises") or not unpromised(BUILT_IN[name], market)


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

    def seller(self, market: Market) -> Seller:
        seller = self.mechanism.prepare(market)
        if missing := unpromised(seller, market):
            raise CannotRunError(f"{self.method} does not promise {', '.join(missing)} here")
        return seller
