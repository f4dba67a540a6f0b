"""The dominant-strategy LP's solution, as a table of menus.

The LP knows only the types in the priors. Making a menu sound for the values between them can put
a deal within reach of a type that the LP kept from it. That is rare for revenue, but not for
welfare. Such a menu stays as the LP has it: truthful for the types in the priors.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from outbid.market import Market, Type
from outbid.market.money import Floats
from outbid.mechanisms.designing.deals import NO_DEAL, Deal, DealMenu
from outbid.mechanisms.designing.menu_tables import (
    MenuTable,
    Rivals,
    Sheet,
    TableGroup,
    is_best,
    sorted_profiles,
)
from outbid.mechanisms.optimal import profiles
from outbid.mechanisms.optimal.feasibility import sets_needed
from outbid.mechanisms.optimal.incentives import Goal
from outbid.mechanisms.optimal.optimum import is_within

QUICK_SIZE = 40_000  # Variables and constraints of an LP that takes a few seconds.
_VANISHING = 1e-12  # The risk of a bill that is there only to deter.


def lp_is_quick(market: Market, objective: str) -> bool:
    return is_within(market, Goal(objective, "dominant"), QUICK_SIZE)


def solve_lp(market: Market, objective: str) -> profiles.Solution:
    return profiles.solve(market, Goal(objective, "dominant"), sets_needed(market))


def menu_table(solution: profiles.Solution) -> MenuTable:
    classes, market = solution.kept.classes, solution.market
    sizes = [(len(members), len(solution.types[members[0]].odds)) for members in classes]
    seats = [i for members in classes for i in members]
    firsts = list(accumulate((len(members) for members in classes), initial=0))
    # By class and rivals: each type's chance and payment.
    outcomes: list[dict[Rivals, Floats]] = [{} for _ in classes]
    for types in sorted_profiles(sizes):
        win, pay = solution.outcome([own for _, own in sorted(zip(seats, types))])
        for k, members in enumerate(classes):
            for seat, i in enumerate(members, firsts[k]):
                rivals = types[:seat] + types[seat + 1 :]
                known = outcomes[k].setdefault(rivals, np.zeros((sizes[k][1], 2)))
                known[types[seat]] = win[i, 0], pay[i]
    groups = []
    for members, against in zip(classes, outcomes):
        own = tuple(Type((v,), b) for v, b in solution.types[members[0]].rows.tolist())
        numbers: dict[Sheet, int] = {}
        sheet_against = {
            rivals: numbers.setdefault(_sheet(own, outcome, market.private), len(numbers))
            for rivals, outcome in against.items()
        }
        groups.append(TableGroup(tuple(members), own, tuple(numbers), sheet_against))
    return MenuTable(tuple(groups))


def _sheet(types: Sequence[Type], outcomes: Floats, private: bool) -> Sheet:
    """From each type's chance and payment against some rivals."""
    terms = zip(outcomes.tolist(), types)
    deals = {own: Deal.tidy(win, pay, min(own.value, own.budget)) for (win, pay), own in terms}
    sharing = [deals]
    if not private:
        budgets = sorted({own.budget for own in types})
        sharing = [{own: deals[own] for own in types if own.budget == b} for b in budgets]
    menus = []
    for given in sharing:
        menu = _with_sure_prices(DealMenu.sound(given.values()), given)
        listed = {deal[:2]: deal for deal in menu.deals}
        taken = {own: listed.get(deal[:2], NO_DEAL) for own, deal in given.items()}
        if not all(is_best(deal, menu, own) for own, deal in taken.items()):
            guarded = {own: _guarded(deal, own) for own, deal in given.items()}
            menu = DealMenu.of(guarded.values())
            listed = {deal[:2]: deal for deal in menu.deals}
            taken = {own: listed.get(deal[:2], NO_DEAL) for own, deal in guarded.items()}
        menus.append(menu)
        deals |= taken
    return Sheet(tuple(menus), tuple(deals[own] for own in types))


def _with_sure_prices(menu: DealMenu, given: dict[Type, Deal]) -> DealMenu:
    """With each bill lowered to its price, unless that would tempt a type from her own deal."""

    def tempts(deal: Deal) -> bool:
        alone = DealMenu((deal,))
        return not all(is_best(mine, alone, own) for own, mine in given.items())

    sure = (deal._replace(bill=deal.price) for deal in menu.deals)
    return DealMenu.sound(old if tempts(new) else new for old, new in zip(menu.deals, sure))


def _guarded(deal: Deal, own: Type) -> Deal:
    """A free deal gets a vanishing risk of a bill, which keeps it from poorer types."""
    bid = min(own.value, own.budget)
    return Deal(deal.chance, bid * _VANISHING, bid) if deal.chance and not deal.price else deal
