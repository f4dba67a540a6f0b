"""Fitting threshold menus to the priors.

Let R(T) be what the best menu with no price under T earns from one bidder, and q(T) the chance that
her bid reaches T. The seller earns R at her threshold, just as Myerson's earns T · q(T). So his
argument carries over: the best scores are the slopes of the concave envelope of R against q.
For welfare the best menu is the threshold itself, and R(T) is the value of those who reach it.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from outbid.market import Bidder, Market
from outbid.market.decimals import as_decimal, to_40_bits
from outbid.market.money import Floats, Indices
from outbid.market.runtime.activity import doing, report_share
from outbid.market.tolerance import first_best
from outbid.mechanisms.designing.deals import Deal, DealMenu
from outbid.mechanisms.designing.single_buyer import best_menu
from outbid.mechanisms.designing.threshold_menus import Ladder, LadderGroup, Step, ThresholdMenus
from outbid.mechanisms.designing.type_grid import TypeGrid, towards_the_top
from outbid.mechanisms.optimal.program import UnsolvedError
from outbid.mechanisms.paper.envelope import concave_envelope


class Detail(NamedTuple):
    """How finely a ladder is fitted."""

    points: int  # Amounts on the grid of types.
    programs: int  # Thresholds that get a linear program. The others get a posted price.
    amounts: int  # In each of those programs.
    bands: int  # Ranges of a public budget, each with a ladder.


# By the most kinds of bidder, so that fitting them all takes a few seconds.
_DETAIL = {
    2: Detail(150, 40, 22, 64),
    8: Detail(100, 24, 16, 32),
    30: Detail(60, 14, 12, 16),
    120: Detail(40, 8, 9, 8),
    500: Detail(24, 2, 6, 4),
}
_ROUGHEST = Detail(24, 0, 0, 4)
_NO_GAIN = 1e-9  # A menu must earn this share more than a simpler one to replace it.


def fit_threshold_menus(market: Market, objective: str) -> ThresholdMenus:
    kinds, groups = market.like_bidders(), []
    detail = next((detail for most, detail in _DETAIL.items() if len(kinds) <= most), _ROUGHEST)
    with doing("fitting threshold menus"):
        for bidders in kinds:
            bands = _bands(market.bidders[bidders[0]], market.private, detail)
            ladders = (Ladder(_steps(own, objective, detail), least) for least, own in bands)
            groups.append(LadderGroup(bidders, tuple(ladders)))
            report_share(len(groups) / len(kinds))
    return ThresholdMenus(tuple(groups))


def _bands(bidder: Bidder, private: bool, detail: Detail) -> list[tuple[float, TypeGrid]]:
    """The least budget and the types of each range of budgets that the seller can tell apart."""
    types = TypeGrid.of(bidder, detail.points)
    if private:
        return [(0.0, types.capped())]
    starts = np.unique(types.budget)
    if len(starts) > detail.bands:
        starts = types.quantiles(types.budget, np.arange(detail.bands) / detail.bands)
    band = np.searchsorted(starts, types.budget, side="right") - 1
    types = replace(types, budget=starts[band])
    return [
        (float(types.amounts[start]) if k else 0.0, types.where(band == k).capped())
        for k, start in enumerate(starts)
    ]


def _steps(types: TypeGrid, objective: str, detail: Detail) -> tuple[Step, ...]:
    places = np.unique(types.bid)[::-1]  # From the top down, so that the chance rises.
    thresholds = types.amounts[places]
    if objective == "welfare":
        thresholds[-1] = 0.0
        menus = list(map(DealMenu.posted, thresholds.tolist()))
        gains = types.reaching(types.bid, types.worth)[places]
    else:
        menus, gains = _menus(types, places, detail)
    reach = types.reaching(types.bid, types.odds)[places]
    reach, gains = np.append(0.0, reach), np.append(0.0, gains)
    shares = to_40_bits(gains / (gains.max() or 1.0))  # The same bits in any unit of money.
    corners = np.array(concave_envelope(reach, shares))
    rises, widths = np.diff(gains[corners]), np.diff(reach[corners])
    useful = (widths > 0) & ((np.diff(shares[corners]) > 0) | (objective == "welfare"))
    slopes = as_decimal(to_40_bits(rises[useful] / widths[useful]))
    slopes = np.minimum.accumulate(np.maximum(slopes, 0.0))
    steps = zip((corners[1:][useful] - 1).tolist(), slopes.tolist())
    return tuple(Step(float(thresholds[k]), score, menus[k]) for k, score in steps)[::-1]


def _menus(types: TypeGrid, places: Indices, detail: Detail) -> tuple[list[DealMenu], Floats]:
    """The best menu found for each of these falling thresholds, and what it earns."""
    solved = places
    if len(places) > detail.programs:
        solved = types.quantiles(types.bid, towards_the_top(detail.programs))
    menus, revenues = [], []
    best, most = DealMenu(()), 0.0  # A menu for one threshold serves for any lower one.
    for place in places.tolist():
        buyers = types.where(types.bid >= place)
        offers = [DealMenu.posted(float(types.amounts[place]))]
        held_back = buyers.bid[buyers.bid < buyers.value]
        if len(held_back) and held_back.min() == places[0]:
            offers += _for_one_budget(buyers, place, int(places[0]))
        elif len(held_back) and place in solved:
            with suppress(UnsolvedError):
                offers += _solved(buyers, place, detail.amounts)
        for menu in offers:
            if (revenue := buyers.revenue(menu)) > most * (1 + _NO_GAIN):
                best, most = menu, revenue
        menus.append(best)
        revenues.append(most)
    return menus, np.array(revenues)


def _for_one_budget(buyers: TypeGrid, place: int, budget: int) -> list[DealMenu]:
    """Theorem 3's menu: a lottery at the threshold, or a sure win for the whole budget.

    That is a mix of two posted prices, the threshold and a dearer one, that averages the budget.
    """
    if place == budget:
        return []
    cheap, whole, dear = buyers.amounts[place], buyers.amounts[budget], buyers.amounts[budget + 1 :]
    reach = buyers.reaching(buyers.value, buyers.odds)
    chances = (dear - whole) / (dear - cheap)
    best = first_best(chances * cheap * reach[place] + (1 - chances) * dear * reach[budget + 1 :])
    terms = np.array([(chances[best], cheap, cheap), (1.0, whole, whole)]).tolist()
    return [DealMenu.sound(Deal(*each) for each in terms)]


def _solved(buyers: TypeGrid, place: int, amounts: int) -> list[DealMenu]:
    """The linear program's menu, after some simpler forms of it."""
    kept = np.union1d(buyers.value, buyers.bid)
    if len(kept) > amounts:
        of_bids = amounts * 2 // 3
        kept = np.union1d(
            buyers.quantiles(buyers.bid, np.arange(of_bids) / of_bids),
            buyers.quantiles(buyers.value, np.arange(amounts - of_bids) / (amounts - of_bids)),
        )
    menu = best_menu(buyers.on(np.union1d(kept, place)))
    plain = DealMenu.sound(Deal(chance, price, price) for chance, price, _ in menu.deals)
    return [buyers.taken(plain), DealMenu.blended(menu.deals), buyers.taken(menu), menu]
