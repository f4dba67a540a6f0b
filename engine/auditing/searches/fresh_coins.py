"""Wrong bills and a broken supply on unlikely coins, where the coins cannot be enumerated.

The other searches share a few sequences of coins between all reports, so that lies can be compared.
A flaw that strikes one time in a thousand is on none of them. Here every auction has its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.reports import draw_rivals
from outbid.engine.auditing.searches.scan import scan
from outbid.market import Chance
from outbid.market.coins import Sampled, Shared

T = TypeVar("T")


class _Recorded(Sampled):
    """Fresh coins for each play, with a list of how they landed."""

    def __init__(self, seed: str) -> None:
        super().__init__(seed)
        self.landed: list[tuple[int, ...]] = []

    def paths(self, play: Callable[[Chance], T]) -> Iterator[tuple[float, tuple[int, ...], T]]:
        for weight, sides, result in super().paths(play):
            self.landed.append(sides)
            yield weight, sides, result


def search_fresh_coins(context: SearchContext, bidder: int, auctions: int) -> None:
    """The coins of a suspect auction join the shared ones, on which its case is measured."""
    shared, coins = context.box.coins, _Recorded(f"fresh {context.rng.integers(2**62)}")
    assert isinstance(shared, Shared)
    profiles, _ = draw_rivals(context, auctions, bidder)
    played = context.box.attempt_on(coins, profiles)
    if played and len(coins.landed) >= auctions:
        landed = coins.landed[-auctions:]  # Any before these were a false start.
        scan(context, played, prepare=lambda auction: shared.force(landed[auction]))
