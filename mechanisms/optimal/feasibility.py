"""What the supply allows in one profile, as constraints on the shares of (bidder, lot) pairs."""

from __future__ import annotations

from itertools import islice

from outbid.market import Market, TooLargeError
from outbid.market.decimals import simple_ratios
from outbid.market.money import Floats, Indices
from outbid.market.supply.base import feasible_sets
from outbid.market.supply.polymatroids import Ladder, Pool
from outbid.market.supply.stock import RankLimits
from outbid.mechanisms.optimal.program import Program
from outbid.mechanisms.optimal.symmetry import Classes

_MOST_SETS = 50_000
Sets = list[tuple[int, ...]]


def _shared_limits(market: Market) -> RankLimits | None:
    """Limits on sums of pairs. With one lot for each bidder, they have only whole corners."""
    return market.supply.rank_limits(market.size * market.items)


def interchangeable(market: Market) -> Classes:
    """Bidders are interchangeable if their priors are the same, and so are the limits on them."""
    if market.in_quantities:
        return market.like_bidders()
    if (limits := _shared_limits(market)) is None:
        return [[i] for i in range(market.size)]
    places: list[list[tuple[int, int]]] = [[] for _ in market.bidders]
    for k, (pairs, _) in enumerate(limits):
        for pair in sorted(pairs):
            places[pair // market.items].append((k, pair % market.items))
    return market.like_bidders(list(map(tuple, places)))


def maximal_sets(market: Market) -> Sets:
    pairs = market.size * market.items
    most = min(_MOST_SETS, 2_000_000 // pairs**2)
    found = list(islice(feasible_sets(market.supply.feasible, pairs), most + 1))
    if len(found) > most:
        raise TooLargeError(
            f"the LP lists this supply's feasible sets, and there are over {most:,}; "
            "13 bidders, or 13 (bidder, item) pairs, would fit"
        )
    return [members for members, maximal in found if maximal]


def sets_needed(market: Market) -> Sets:
    """The maximal sets, or none if the supply has a shorter description."""
    return (
        [] if market.in_quantities or _shared_limits(market) is not None else maximal_sets(market)
    )


def keep_feasible(
    program: Program, market: Market, win: Indices, sizes: Floats, sets: Sets
) -> Indices:
    """Hold `win` to the supply, and return the chances of the `sets` by (profile, set).

    `win` and its lots' `sizes` are by (profile, bidder, lot).
    """
    count, by_pair = len(win), win.reshape(len(win), -1)
    mix = program.variables((count, len(sets)), reach=1.0)
    if isinstance(market.stock, Pool):
        program.rows(count, (win, simple_ratios(sizes / market.stock.amount)), upper=1.0)
    elif isinstance(market.stock, Ladder):
        _share_slots(program, market.stock, win, sizes)
    elif sets:
        program.rows(count, (mix, 1.0), upper=1.0)
        rows = program.rows(by_pair.shape, (by_pair, 1.0), upper=0.0)
        for k, members in enumerate(sets):
            program.add(rows[:, list(members)], mix[:, k, None], -1.0)
    else:
        if win.shape[2] > 1:
            program.rows((count, market.size), (win, 1.0), upper=1.0)
        for pairs, limit in _shared_limits(market) or ():
            program.rows(count, (by_pair[:, pairs], 1.0), upper=limit)
    return mix


def crowds(slots: Ladder) -> list[int]:
    """Each k for which the limit on k bidders does not follow from those on one and on all."""
    rates = slots.rates[: len(slots.demands)]
    return [k for k in range(2, len(rates)) if rates[k - 1] < rates[0]]


def _share_slots(program: Program, slots: Ladder, win: Indices, sizes: Floats) -> None:
    """No k bidders get more than the k best slots.

    The k largest quantities add up to the least, over levels, of k × the level + all above it.
    """
    program.rows(len(win), (win, simple_ratios(sizes / slots.total)), upper=1.0)
    for k in crowds(slots):
        level = program.variables((len(win), 1), reach=1 / k)
        above = program.variables(win.shape[:2], reach=1.0)
        shares = simple_ratios(sizes / slots.limit(range(k)))
        program.rows(above.shape, (win, shares), (level, -1.0), (above, -1.0), upper=0.0)
        program.rows(len(win), (level, k), (above, 1.0), upper=1.0)
