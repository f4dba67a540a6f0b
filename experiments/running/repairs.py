"""Trying the repair of a plug-in that has failed its audit."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from outbid.engine import audit, evaluate
from outbid.engine.auditing.checks import CORE_CHECKS
from outbid.engine.evaluation import Evaluation
from outbid.experiments.results.report import Repair, Result
from outbid.market import Market, OutbidError
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.play.game import Game
from outbid.market.runtime.activity import doing, report_share
from outbid.mechanisms import repaired
from outbid.mechanisms.repairing.repaired import Repaired, RepairedSeller

# A repair is sound by construction unless its choice oversells or is not monotone, and each of its
# auctions plays the plug-in several times. So it gets this share of the audit's effort.
_SHARE_OF_EFFORT = 0.03
_MOST_EXACT_PROFILES, _BIDS_SAMPLED, _FEWEST_AUCTIONS = 20_000, 20_000, 30
# In nominal seconds. One auction takes longer where prices are random or the winners are many.
_MOST_SECONDS_TO_AUDIT, _SECONDS_OF_FIGURES = 1e-3, 3.0


def with_repair(market: Market, result: Result, words: str, **options: Any) -> Result:
    """One is tried on a plug-in for single-value bidders that breaks one of the usual checks."""
    own = not result.mechanism.builtin and not isinstance(result.mechanism, Repaired)
    if market.single_valued and own and any(map(result.violates, CORE_CHECKS)):
        return replace(result, repair=_tried(market, result, words, **options))
    return result


def _tried(
    market: Market, result: Result, words: str, effort: float, tolerance: float, **common: Any
) -> Repair:
    """`common` has the seed and the timeout."""
    mechanism, words = repaired(result.mechanism), f"repaired({words})"
    with doing(f"trying {mechanism.label}"):
        try:
            game, share = Game(market, mechanism), effort * _SHARE_OF_EFFORT
            if auction_cost(game, kernel=False) > _MOST_SECONDS_TO_AUDIT:
                return _without_an_audit(game, result, words, common)
            found = audit(
                market, game, effort=share, tolerance=tolerance, progress=report_share, **common
            )
            return Repair(words, found, _figures(game, common) if found.ok else None)
        except OutbidError as error:
            return Repair(words, why_not=str(error).removeprefix(f"{mechanism.name}: "))


def _without_an_audit(game: Game, result: Result, words: str, common: dict[str, Any]) -> Repair:
    """Playing a repair tests its choice for monotonicity, which leaves only the supply."""
    assert isinstance(game.seller, RepairedSeller)
    earns = _figures(game, common)
    if game.seller.has_oversold or result.violates("feasible"):
        return Repair(words, why_not="its choice of winners can oversell the supply")
    return Repair(words, evaluation=earns)


def _figures(game: Game, common: dict[str, Any]) -> Evaluation:
    market, cost = game.market, auction_cost(game, kernel=False)
    count = min(_BIDS_SAMPLED // market.size, auctions_within(_SECONDS_OF_FIGURES, cost))
    few = market.profile_count <= _MOST_EXACT_PROFILES and cost <= _MOST_SECONDS_TO_AUDIT
    auctions = None if few else max(_FEWEST_AUCTIONS, count)
    return evaluate(market, game, auctions=auctions, progress=report_share, **common)
