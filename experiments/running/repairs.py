"""Trying the repair of a plug-in that has failed its audit."""

from __future__ import annotations

from typing import Any

from outbid.engine import audit, evaluate
from outbid.engine.auditing.checks import CORE_CHECKS
from outbid.experiments.results.design import Repair
from outbid.experiments.results.report import Result
from outbid.market.errors import OutbidError
from outbid.market.play.game import Game
from outbid.market.runtime.activity import doing, report_share
from outbid.market.setting import Market
from outbid.mechanisms import repaired
from outbid.mechanisms.repairing.repaired import Repaired

# A repair is sound by construction unless its choice oversells or is not monotone, and each of its
# auctions plays the plug-in several times. So it gets this share of the audit's effort.
_SHARE_OF_EFFORT = 0.03
_MOST_EXACT_PROFILES, _BIDS_SAMPLED, _FEWEST_AUCTIONS = 20_000, 20_000, 200


def needs_repair(market: Market, result: Result) -> bool:
    """Whether it is a plug-in for single-value bidders that breaks one of the usual checks."""
    if market.unit_demand or market.stock or not result.audit:
        return False
    own = not result.mechanism.builtin and not isinstance(result.mechanism, Repaired)
    return own and any(witness.check in CORE_CHECKS for witness in result.audit.witnesses)


def try_repair(
    market: Market, result: Result, words: str, effort: float, tolerance: float, **common: Any
) -> Repair:
    """`common` has the seed and the timeout."""
    mechanism, words = repaired(result.mechanism), f"repaired({words})"
    few = market.profile_count <= _MOST_EXACT_PROFILES
    auctions = None if few else max(_FEWEST_AUCTIONS, _BIDS_SAMPLED // market.size)
    with doing(f"trying {mechanism.label}"):
        try:
            game, share = Game(market, mechanism), effort * _SHARE_OF_EFFORT
            found = audit(
                market, game, effort=share, tolerance=tolerance, progress=report_share, **common
            )
            earns = evaluate(market, game, auctions=auctions, **common) if found.ok else None
        except OutbidError as error:
            return Repair(words, why_not=str(error).removeprefix(f"{mechanism.name}: "))
    return Repair(words, found, earns)
