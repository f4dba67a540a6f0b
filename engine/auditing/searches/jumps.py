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
from outbid.engine.auditing.searches.bisection import HALVINGS, Brackets
from outbid.engine.auditing.searches.hunt import Hunt
from outbid.engine.auditing.searches.lies import examine, find_lies
from outbid.engine.auditing.searches.lines import POINTS, own_lines, reports_at_a_tie, rival_lines
from outbid.engine.auditing.searches.reports import with_reports
from outbid.engine.auditing.searches.scan import scan
from outbid.engine.auditing.searches.slices import Slices, in_order
from outbid.market.money import Indices
from outbid.market.play.profiles import Profiles

# Shares of a bidder's auctions, and about what one line of each sort costs.
_OWN_SHARE, _RIVAL_SHARE = 0.17, 0.15
_OWN_JUMPS = 2
_OWN_COST, _RIVAL_COST = 2 * POINTS + _OWN_JUMPS * HALVINGS, 2 * POINTS + HALVINGS
_WAYS_TO_MOVE = 4  # Of the rivals. Each gets a line, unless the auctions are very few.
# On a rival's line her price slopes, so on most lines a change of winner must outweigh any slope.
_WORTH_OF_WINNING, _PRICE_JUMPS_ONE_IN = 100, 5
_CLOSE_ONE_IN = 6


def search_jumps(hunt: Hunt, bidders: Sequence[int], auctions: float, turn: int) -> None:
    """`auctions` are for each bidder. All lines are bisected together, in a few large batches."""
    own_count = math.ceil(_OWN_SHARE * auctions / _OWN_COST)
    fewest = min(_WAYS_TO_MOVE, math.ceil(auctions / _RIVAL_COST / _WAYS_TO_MOVE))
    rival_count = max(fewest, math.ceil(_RIVAL_SHARE * auctions / _RIVAL_COST))
    coarse: list[Played] = []
    brackets: list[Brackets] = []
    for k, bidder in enumerate(bidders):
        line, beside = map(hunt.box.attempt, own_lines(hunt, bidder, own_count, turn + k))
        coarse += line, beside
        worth = np.full(own_count, hunt.box.tolerance.value_floors[bidder])
        brackets.append(Brackets.around_largest_changes(line, bidder, worth, _OWN_JUMPS))
    if hunt.market.size > 1:
        brackets += [_bracket_rivals(hunt, bidder, rival_count) for bidder in bidders]
    narrowed = Brackets.joined(brackets)
    played = Played.joined(coarse + narrowed.narrow(hunt.box))
    scan(hunt, played)
    for bidder, index in zip(bidders, _own_slices(played, len(bidders), own_count)):
        find_lies(hunt, Slices(hunt, bidder, played, index))
    first_tie = len(bidders) * own_count * _OWN_JUMPS
    sides = np.stack([narrowed.low[first_tie:], narrowed.high[first_tie:]], axis=1)
    for bidder, ties in zip(bidders, np.split(sides, len(bidders))) if len(sides) else ():
        _examine_ties(hunt, bidder, Profiles(ties).reshape(-1, hunt.market.size))


def _bracket_rivals(hunt: Hunt, bidder: int, count: int) -> Brackets:
    line = hunt.box.attempt(rival_lines(hunt, bidder, count))
    scan(hunt, line)
    worth = np.full(count, _WORTH_OF_WINNING * hunt.amounts.top_value)
    worth[_PRICE_JUMPS_ONE_IN - 1 :: _PRICE_JUMPS_ONE_IN] = hunt.box.tolerance.value_floors[bidder]
    return Brackets.around_largest_changes(line, bidder, worth, 1)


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


def _examine_ties(hunt: Hunt, bidder: int, ties: Profiles) -> None:
    """Try her lies against rivals who stand on either side of her jump."""
    played = hunt.box.attempt(with_reports(ties, bidder, reports_at_a_tie(hunt, ties, bidder)))
    examine(hunt, bidder, played, in_order(played, len(ties)))
