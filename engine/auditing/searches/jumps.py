"""The reports at which a bidder's outcome jumps, along her own report and along her rivals'.

Along her own, a price that is a hair off her threshold pays only for a type within that hair.
Along theirs, the jump is where her true type ties with a rival, by whatever score the mechanism
ranks them: bids with boosts or weights, say, which no amount in the auction would reveal.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.searches.amounts import few_types
from outbid.engine.auditing.searches.bisection import HALVINGS, Brackets
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.lies import examine, find_lies
from outbid.engine.auditing.searches.lines import (
    POINTS,
    own_lines,
    reports_at_a_tie,
    rival_lines,
    sure_lines,
)
from outbid.engine.auditing.searches.multiway_ties import RIVALS, TIES, Duels, can_duel
from outbid.engine.auditing.searches.scan import scan
from outbid.engine.auditing.searches.slices import Slices
from outbid.market.money import Floats, Indices
from outbid.market.profiles import Profiles

# Shares of a bidder's auctions, and about what one line of each sort costs.
_OWN_SHARE, _RIVAL_SHARE, _DUEL_SHARE = 0.17, 0.12, 0.08
_OWN_JUMPS = 2
_OWN_COST, _RIVAL_COST = 2 * POINTS + _OWN_JUMPS * HALVINGS, 2 * POINTS + HALVINGS
_DUEL_COST = RIVALS * (POINTS + HALVINGS) + 10 * len(TIES)
# There is a line for each way that rivals move, and one for each of a few types, up to this share.
_WAYS_TO_MOVE, _LARGEST_RIVAL_SHARE = 4, 0.6
# On a rival's line her price slopes, so on most lines a change of winner must outweigh any slope.
_WORTH_OF_WINNING, _PRICE_JUMPS_ONE_IN = 100, 3
_CLOSE_ONE_IN = 6


def search_jumps(
    context: SearchContext, bidders: Sequence[int], auctions: float, turn: int
) -> None:
    """`auctions` are for each bidder. All lines are bisected together, in a few large batches."""
    own_count = math.ceil(_OWN_SHARE * auctions / _OWN_COST)
    coarse: list[Played] = []
    own: list[Brackets] = []
    for k, bidder in enumerate(bidders):
        line, beside = map(context.box.attempt, own_lines(context, bidder, own_count, turn + k))
        coarse += line, beside
        worth = np.full(own_count, context.box.preferences[bidder].tolerance.value_floor)
        own.append(Brackets.around_largest_changes(line, bidder, worth, _OWN_JUMPS))
    contests = [
        _contest(context, bidder, auctions) for bidder in bidders if context.market.size > 1
    ]
    narrowed = Brackets.joined(own + [brackets for brackets, _ in contests])
    played = Played.joined(coarse + narrowed.narrow(context.box))
    scan(context, played)
    for bidder, index in zip(bidders, _own_slices(played, len(bidders), own_count)):
        find_lies(context, Slices(context, bidder, played, index))
    first = len(bidders) * own_count * _OWN_JUMPS
    for bidder, (brackets, duels) in zip(bidders, contests):
        hers = slice(first, first := first + len(brackets.low))
        ties = _ties(narrowed.low[hers], narrowed.high[hers], duels)
        examine(context, bidder, ties, reports_at_a_tie(context, ties, bidder))


def _ties(low: Floats, high: Floats, duels: Duels | None) -> Profiles:
    """The profiles at both ends of each narrowed bracket, and those that the duels reveal."""
    lines = len(low) - (duels.rivals.size if duels else 0)
    found = [Profiles(low[:lines]), Profiles(high[:lines])]
    if duels:
        found.append(duels.ties(low[lines:], high[lines:]))
    return Profiles.joined(found)


def _contest(context: SearchContext, bidder: int, auctions: float) -> tuple[Brackets, Duels | None]:
    """Her brackets along her rivals' reports, of which the last are for her duels."""
    wanted = max(_WAYS_TO_MOVE, few_types(context.market, bidder) + _WAYS_TO_MOVE // 2)
    fewest = min(wanted, math.ceil(_LARGEST_RIVAL_SHARE * auctions / _RIVAL_COST))
    count = max(fewest, math.ceil(_RIVAL_SHARE * auctions / _RIVAL_COST))
    lines, duels = [rival_lines(context, bidder, count)], None
    if can_duel(context.market) and auctions >= _DUEL_COST:
        duels = Duels.draw(context, bidder, max(2, math.ceil(_DUEL_SHARE * auctions / _DUEL_COST)))
        lines.append(duels.lines(context))
    played = context.box.attempt(Profiles.joined(lines))
    scan(context, played)
    worth = np.full(len(played.profiles) // POINTS, _WORTH_OF_WINNING * context.amounts.top_value)
    by_price = slice(count - 1, sure_lines(context.market, bidder, count), -_PRICE_JUMPS_ONE_IN)
    worth[by_price] = context.box.preferences[bidder].tolerance.value_floor
    return Brackets.around_largest_changes(played, bidder, worth, 1), duels


def _own_slices(played: Played, bidders: int, lines: int) -> Indices:
    """The auctions along own lines, by (bidder, line, report).

    `played` holds each bidder's lines and the reports beside them, and then the halvings. A slice
    with menus tries only its first true types, so some at every distance from the jump come first.
    """
    auctions, coarse_count = np.arange(len(played.profiles)), bidders * 2 * lines * POINTS
    on_line, beside = auctions[:coarse_count].reshape(bidders, 2, lines, POINTS).swapaxes(0, 1)
    by_step = auctions[coarse_count:].reshape(HALVINGS, -1)[:, : bidders * lines * _OWN_JUMPS]
    closest = list(by_step.reshape(HALVINGS, bidders, lines, _OWN_JUMPS)[::-1])
    rest = [step for k, step in enumerate(closest) if k % _CLOSE_ONE_IN]
    return np.concatenate([*closest[::_CLOSE_ONE_IN], on_line, beside, *rest], axis=2)
