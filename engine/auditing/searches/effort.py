"""How many auctions to search. It depends on the market and the coins, and never on the clock."""

from __future__ import annotations

import math
from dataclasses import dataclass

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.reach import measure_work, quick_limits
from outbid.engine.auditing.searches.scan import scan
from outbid.market.play.cost import auction_cost, auctions_within

# Auctions at effort 1, chosen so that every planted flaw is caught within a few seconds. Beside
# an enumeration, only reports outside the priors are left to search.
_AUCTIONS, _BESIDE_PRIVATE, _BESIDE_PUBLIC, _FEWEST_AUCTIONS = 160_000, 70_000, 16_000, 300
_FUNCTION_BONUS = 3  # A plain function is that much quicker to play, unless it must be seeded.
# The counts are for auctions of this many runs and bidders. Dearer ones get fewer.
_USUAL_RUNS, _USUAL_BIDDERS = 2, 4
_TOSSES_A_RUN = 8  # That many coins take about as long as one run of a mechanism.
_REPLAYED_ONE_IN = 4  # About how many of a bidder's menus a search replays.
_FEWEST_TRIALS, _MOST_TRIALS, _BIDDERS_IN_TRIALS = 4, 64, 20_000
_COUNTED_TRIALS = 8
# A plug-in that runs many lines gets fewer auctions, so that effort 1 is about a minute at most.
_MOST_LINES = 1e9
_SECONDS, _FEWEST_SECONDS = 30.0, 0.5  # On a hard supply: at effort 1, and at any effort.


@dataclass(frozen=True)
class Cost:
    """What one auction takes: `runs` over its coins, and `replays` for the bidders' choices."""

    runs: float
    replays: float
    lines: float  # Of Python, in one run of a plug-in; 0 for a built-in mechanism.
    sample: Played  # The plain auctions on which it was measured.


def warm_up(context: SearchContext) -> Cost:
    """Play a few plain auctions, where any failure is an error, and see what they cost."""
    count = max(_FEWEST_TRIALS, min(_MOST_TRIALS, _BIDDERS_IN_TRIALS // context.market.size))
    affordable = auctions_within(_FEWEST_SECONDS, auction_cost(context.box.game, kernel=False))
    count = max(_FEWEST_TRIALS, min(count, affordable))
    played = context.box.play(context.draw(count))
    runs = max(played.outcomes.runs, context.box.coins.tosses / _TOSSES_A_RUN)
    offers = [own for paths in played.outcomes.paths.values() for own in paths[0].turns.values()]
    replays = sum(len(turn.menu.options) + 1 for own in offers for turn in own if turn.watched)
    scan(context, played)
    box, lines = context.box, 0.0
    if not box.game.mechanism.builtin:
        counted = played.profiles[:_COUNTED_TRIALS]
        lines = measure_work(box, counted).lines / len(counted)
        box.log.limits = quick_limits(box, played.profiles[0])
    return Cost(runs / count, replays / count, lines, played)


@dataclass(frozen=True)
class Effort:
    """The user's `level` of effort, and the `auctions` that it buys for the main search."""

    level: float
    auctions: int
    without_coins: int  # What it would buy if an auction took one run.
    cost: Cost
    enumerated: bool  # Whether every profile of the priors has been played already.

    @classmethod
    def of(cls, context: SearchContext, level: float, cost: Cost, enumerated: bool) -> Effort:
        market, count = context.market, _AUCTIONS
        if enumerated:
            count = _BESIDE_PRIVATE if market.private else _BESIDE_PUBLIC
        seller = context.box.game.seller
        quick = seller.in_bulk and not seller.uses_generators
        # Beside an enumeration, a vectorised function is searched as a compiled kernel is.
        if quick and not (enumerated and seller.batched):
            count *= _FUNCTION_BONUS
        bidders = market.size * (1 + market.items) / 2
        auctions = count / max(1, bidders / _USUAL_BIDDERS)
        if cost.lines:  # Rounded to a power of two, since Pythons count lines a little differently.
            auctions = min(auctions, _MOST_LINES / 2 ** round(math.log2(cost.lines)))
        seconds = auction_cost(context.box.game, kernel=False)
        level *= min(1, auctions_within(_SECONDS, seconds) / auctions)
        fewest = min(_FEWEST_AUCTIONS, auctions_within(_FEWEST_SECONDS, seconds))
        replayed = 1 + cost.replays / (_REPLAYED_ONE_IN * market.size)

        def bought(runs: float) -> int:
            dearer = max(1, runs * replayed / _USUAL_RUNS)
            return max(fewest, int(auctions * level / dearer))

        return cls(level, bought(cost.runs), bought(1), cost, enumerated)
