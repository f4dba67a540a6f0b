"""Auditing the mechanisms behind a claim. A ratio means nothing if its mechanism robs or is gamed.

The checks are the promises of the built-in mechanism that the claim names, for a stand-in too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from outbid.engine import audit
from outbid.market import Market, Mechanism, Units
from outbid.mechanisms import mechanism

# The tests give the built-in mechanisms the full search, so a light one does here.
_MARKETS_FOR_BUILT_IN, _MARKETS_FOR_STAND_IN = 1, 40
_MOST_BIDDERS_FOR_BUILT_IN = 4
_EFFORT = 0.005  # On a small market, the audit plays every profile whatever its effort.


def flaw(name: str, played: Mechanism, markets: Sequence[Market], worst: Market | None) -> str:
    """A sentence on a promise broken in the worst market or a spread of the others, or none."""
    built_in = played == mechanism(name)
    others = [market for market in markets if market is not worst]
    stride = math.ceil(
        len(markets) / (_MARKETS_FOR_BUILT_IN if built_in else _MARKETS_FOR_STAND_IN)
    )
    chosen = [worst] if worst and len(others) < len(markets) else []
    for market in chosen + others[::stride]:
        tried = _with_few_bidders(market) if built_in else market
        promises = mechanism(name).prepare(tried).promises
        for witness in audit(tried, played, checks=promises, effort=_EFFORT).witnesses:
            return f"The figure does not count, as {name} violates {witness.check}. {witness}"
    return ""


def _with_few_bidders(market: Market) -> Market:
    if not isinstance(market.supply, Units):
        return market
    return replace(market, bidders=market.bidders[:_MOST_BIDDERS_FOR_BUILT_IN])
