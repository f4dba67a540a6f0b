"""The markets that are too large for an equilibrium, and what would fit."""

from __future__ import annotations

from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.regret import Effort, checks_needed
from outbid.engine.equilibria.solver import MOST_MOVES, Plan
from outbid.engine.equilibria.structure import Groups
from outbid.market import Market, TooLargeError

MOST_BIDDERS, MOST_ITEMS = 200, 3
MOST_KINDS = 20
MOST_WITHOUT_RANKS = 12  # Bidders. Past this, a sample of the rivals' moves says too little.
_MOST_SECONDS, _MOST_QUICK_SECONDS = 90.0, 2.0  # Nominal, for one check of regret.
_MOST_QUICK_SECONDS_OF_A_PLUG_IN = 5.0  # Its audit takes about as long, and its author is waiting.
_MOST_QUICK_GROUPS = 4
_ONE_KIND = (
    ". Bidders are of one kind if their priors are the same and the seller treats them alike"
)


def check_market(market: Market) -> None:
    """Refuse what can be seen to be too large before any auction is played."""
    _check_count(market.size, MOST_BIDDERS, "bidders")
    _check_count(market.items, MOST_ITEMS, "items")
    _check_count(len(market.like_bidders()), MOST_KINDS, "kinds of bidder", _ONE_KIND)


def _check_count(count: int, most: int, things: str, hint: str = "") -> None:
    if count > most:
        raise TooLargeError(
            f"{count:,} {things} are too many for an equilibrium; up to {most} would fit{hint}"
        )


def check_regret_is_affordable(player: Player, groups: Groups, quick: bool) -> None:
    _check_count(len(groups), MOST_KINDS, "kinds of bidder", _ONE_KIND)
    seconds = Effort.usual(player).seconds(player) * checks_needed(groups)
    most = _MOST_SECONDS
    if quick:
        built_in = player.game.mechanism.builtin
        most = _MOST_QUICK_SECONDS if built_in else _MOST_QUICK_SECONDS_OF_A_PLUG_IN
    if seconds > most:
        # The time grows with the bidders in an auction, and with those who are checked.
        size, share = player.market.size, most / seconds
        fit = max(2, int(size * (share if checks_needed(groups) < size else share**0.5)))
        raise TooLargeError(
            f"measuring regret would take about {seconds:,.0f} s, and the limit is {most:.0f} s; "
            + (f"about {fit} bidders would fit, or " if fit < size else "it needs ")
            + "a quicker mechanism, such as a vectorised function"
        )


def why_not(player: Player, plan: Plan, quick: bool) -> str:
    """Why the plan is too large to carry out; empty if it is not."""
    market, groups = player.market, len(plan.groups)
    if plan.bids is not None and len(plan.bids) * groups > MOST_MOVES:
        return f"{len(plan.bids):,} bids are too many; up to {MOST_MOVES // groups} would fit"
    if not plan.rule and market.size > MOST_WITHOUT_RANKS:
        needs = "the auction goes by rank" if market.quasilinear else "all have usual preferences"
        return (
            f"the truth is no equilibrium, and {market.size} bidders are too many to solve for one "
            f"unless {needs}; up to {MOST_WITHOUT_RANKS} would fit"
        )
    if groups > MOST_KINDS:
        return f"{groups} strategies are too many to solve for; up to {MOST_KINDS} would fit"
    if quick and (groups > _MOST_QUICK_GROUPS or not plan.one_bid):
        return "the search would take more than a few seconds"
    return ""
