"""Wrong bills and a broken supply on unlikely coins, where the coins cannot be enumerated.

The other searches share a few sequences of coins between all reports, so that lies can be compared.
A flaw that strikes one time in a thousand is on none of them. Here every auction has its own.
"""

from __future__ import annotations

from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.reports import draw_rivals
from outbid.engine.auditing.searches.scan import scan
from outbid.market.coins import Sampled


def search_fresh_coins(context: SearchContext, bidder: int, auctions: int) -> None:
    """The coins of a suspect auction join the shared ones, on which its case is measured."""
    history: list[list[int]] = []
    coins = Sampled(f"fresh {context.rng.integers(2**62)}", history=history)
    profiles, _ = draw_rivals(context, auctions, bidder)
    played = context.box.attempt_on(coins, profiles)
    if played and len(history) >= auctions:
        scan(context, played, history[-auctions:])  # Any before these were a false start.
