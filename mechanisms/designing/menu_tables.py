"""A table of menus: each bidder faces a menu that depends on her rivals' reports alone.

The table has a menu for every list of rivals' types in the priors. Any report gets its best deal on
that menu, which makes the truth best: for any type if the menu is sound, and otherwise for the
types in the priors, which are checked one by one. It remains to keep within the supply when reports
are off the priors. Her rivals take such a report for a type that wins at least as often on every
one of her menus. If no type does, they get nothing.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations_with_replacement, compress, product
from typing import NamedTuple

import numpy as np

from outbid.market import Auction, CannotRunError, Groups, Market, OutbidError, Type
from outbid.market.errors import at
from outbid.market.money import Floats
from outbid.market.sampling.draws import every_type
from outbid.market.seller import Expected, Kernel, Seller
from outbid.market.supply import SetSystem
from outbid.market.supply.indivisible import Indivisible
from outbid.mechanisms.common import TRUTHFUL, single_value
from outbid.mechanisms.designing.deals import NO_DEAL, TIE, Deal, DealMenu, best_deals, bind
from outbid.mechanisms.designing.rules import group_numbers

Rivals = tuple[int, ...]  # The others' types by number: group by group, ascending within each.
_ROUNDING = 1e-12  # By how much a chance may exceed that of the type that stands in for it.
_TIES = 4  # Making a menu sound can cost a type a tie at each of a few deals.
_REMEMBERED = 50_000


class Sheet(NamedTuple):
    """What a bidder faces against some rivals, and the deal of each of her types.

    There is one menu, or with public budgets one for each of her budgets, from the lowest up.
    """

    menus: tuple[DealMenu, ...]
    deals: tuple[Deal, ...]


@dataclass(frozen=True)
class TableGroup:
    """Interchangeable bidders with their types, and the sheet for each list of rivals."""

    bidders: tuple[int, ...]
    types: tuple[Type, ...]
    sheets: tuple[Sheet, ...]
    sheet_against: dict[Rivals, int]

    @property
    def budgets(self) -> list[float]:
        return sorted({own.budget for own in self.types})

    @property
    def is_sound(self) -> bool:
        return all(menu.is_sound for sheet in self.sheets for menu in sheet.menus)

    def menu_number(self, budget: float) -> int:
        if len(self.sheets[0].menus) == 1:
            return 0
        return bisect_right(self.budgets[1:], budget)


def is_best(deal: Deal, menu: DealMenu, own: Type) -> bool:
    """Whether she can have the deal, and none that she can afford is better beyond rounding."""
    enough = menu.best(own.value, own.budget).utility(own.value) - _TIES * TIE * own.value
    return deal.bill <= min(own.value, own.budget) and deal.utility(own.value) >= enough


def sorted_profiles(sizes: Sequence[tuple[int, int]]) -> Iterator[tuple[int, ...]]:
    """For groups of (so many bidders, so many types), one profile of each permutation."""
    lists = (combinations_with_replacement(range(types), bidders) for bidders, types in sizes)
    return (tuple(chain(*parts)) for parts in product(*lists))


@dataclass(frozen=True)
class MenuTable:
    """The rule, as data."""

    groups: tuple[TableGroup, ...]
    method = "a table of menus"

    @property
    def is_truthful_off_the_priors(self) -> bool:
        return all(group.is_sound for group in self.groups)

    def flaws_off_the_priors(self) -> Iterator[str]:
        """The place and cause for each menu that is truthful only for the listed types."""
        for g, group in enumerate(self.groups):
            for k, sheet in enumerate(group.sheets):
                yield from (f"groups[{g}]: sheets[{k}]: {m.flaw}" for m in sheet.menus if m.flaw)

    def seller(self, market: Market) -> TableSeller:
        supply = single_value(market)
        group_numbers([group.bidders for group in self.groups], market)
        for k, group in enumerate(self.groups):
            with at(f"groups[{k}]"):
                self._check_rivals(group)
                _check_sheets(group, market.private)
                _check_supply(group, supply)
                _check_priors(group, market)
        # Shares that float32 can hold get room to overrun, in which a lie would pay.
        if (oversold := market.stock.oversold(self._chances() * (1 - _ROUNDING))).any():
            sizes = [(len(group.bidders), len(group.types)) for group in self.groups]
            types = next(compress(sorted_profiles(sizes), oversold))
            raise CannotRunError(
                f"for the types {list(types)}, its chances of winning are more than the supply "
                "can serve"
            )
        return TableSeller(market, self.groups)

    def _check_rivals(self, own: TableGroup) -> None:
        sizes = [(len(group.bidders) - (group is own), len(group.types)) for group in self.groups]
        count = math.prod(math.comb(max(types + n - 1, 0), n) for n, types in sizes)
        listed = own.sheet_against
        if not own.types or count != len(listed) or listed.keys() != set(sorted_profiles(sizes)):
            raise OutbidError("it needs types, and a sheet for every list of rivals' types")

    def _chances(self) -> Floats:
        """By (profile, bidder)."""
        seats = [(i, group) for group in self.groups for i in group.bidders]
        profiles = sorted_profiles([(len(g.bidders), len(g.types)) for g in self.groups])
        by_seat = [
            [
                group.sheets[group.sheet_against[types[:k] + types[k + 1 :]]].deals[types[k]].chance
                for k, (_, group) in enumerate(seats)
            ]
            for types in profiles
        ]
        return np.array(by_seat)[:, np.argsort([i for i, _ in seats])]


def _check_sheets(group: TableGroup, private: bool) -> None:
    counts = {len(sheet.menus) for sheet in group.sheets}
    if counts not in ({1}, {len(group.budgets)}):
        raise OutbidError("its sheets must all have one menu, or all one for each budget")
    if private and counts != {1}:
        raise CannotRunError("its menus depend on budgets, and these are private")
    numbers = [group.menu_number(own.budget) for own in group.types]
    for k, (menus, deals) in enumerate(group.sheets):
        with at(f"sheets[{k}]"):
            for menu in menus:
                menu.check()
            if len(deals) != len(group.types) or any(menu.blends for menu in menus):
                raise OutbidError("it needs a deal for each type, and menus that do not blend")
            for own, deal, number in zip(group.types, deals, numbers):
                menu = menus[number]
                if deal not in (*menu.deals, NO_DEAL) or not is_best(deal, menu, own):
                    raise OutbidError(f"a bidder with {own} does not get her best deal")


def _check_supply(group: TableGroup, supply: SetSystem) -> None:
    members = set(group.bidders)
    same_limits = isinstance(supply, Groups) and all(
        members.isdisjoint(limited) or members <= set(limited) for limited in supply.groups
    )
    if not (len(members) == 1 or supply.identical_units is not None or same_limits):
        raise CannotRunError("it treats bidders alike whom the supply tells apart")
    offers = any(menu.deals for sheet in group.sheets for menu in sheet.menus)
    if offers and not supply.feasible(group.bidders[:1]):
        raise CannotRunError("it offers a deal to a bidder whom the supply cannot serve")


def _check_priors(group: TableGroup, market: Market) -> None:
    listed = {(own.value, own.budget) for own in group.types}
    for bidder in () if group.is_sound else (market.bidders[i] for i in group.bidders):
        fits = bidder.type_count <= len(listed)
        if not (fits and listed.issuperset(map(tuple, every_type(bidder)[0].tolist()))):
            raise CannotRunError("it is truthful only for the types that it lists")


class _StandIns:
    """For each report of one group's bidders, the type that her rivals take it for."""

    def __init__(self, group: TableGroup) -> None:
        self._group = group
        self.numbers = {own: k for k, own in enumerate(group.types)}
        self._chances = np.array([[deal.chance for deal in sheet.deals] for sheet in group.sheets])
        self._weakest_first = np.argsort(self._chances.sum(axis=0), kind="stable")
        self._columns = [_padded(menus) for menus in zip(*(sheet.menus for sheet in group.sheets))]
        self.of = lru_cache(_REMEMBERED)(self._find)

    def _find(self, report: Type) -> int | None:
        if report in self.numbers:
            return self.numbers[report]
        value, bid = report.value, min(report.value, report.budget)
        columns = self._columns[self._group.menu_number(report.budget)]
        taken, _ = best_deals(columns, value, bid)
        own = columns[0, taken, np.arange(len(taken))]
        covers = (self._chances >= own[:, None] - _ROUNDING).all(axis=0)[self._weakest_first]
        return int(self._weakest_first[covers.argmax()]) if covers.any() else None


def _padded(menus: Sequence[DealMenu]) -> Floats:
    """Chances, prices and bills by (deal, menu), filled out with no deal."""
    columns = np.zeros((3, 1 + max(len(menu.deals) for menu in menus), len(menus)))
    for k, menu in enumerate(menus):
        columns[:, : len(menu.deals) + 1, k] = menu.columns
    return columns


class TableSeller(Seller):
    """Plays a table of menus."""

    promises = TRUTHFUL
    kernel = Kernel.MEANS

    def __init__(self, market: Market, groups: tuple[TableGroup, ...]) -> None:
        assert isinstance(market.stock, Indivisible)
        self._groups, self._stock = groups, market.stock
        self._stand_ins = list(map(_StandIns, groups))
        self._group_of = group_numbers([group.bidders for group in groups], market)
        self._lottery = lru_cache(_REMEMBERED)(self._stock.lottery)

    def _deals(self, reports: Sequence[Type]) -> list[Deal]:
        taken_for = [self._stand_ins[k].of(said) for k, said in zip(self._group_of, reports)]
        unmatched = {i for i, own in enumerate(taken_for) if own is None}
        seated = sorted(zip(self._group_of, (own or 0 for own in taken_for), range(len(reports))))
        types, deals = tuple([own for _, own, _ in seated]), [NO_DEAL] * len(reports)
        for seat, (k, own, i) in enumerate(seated):
            if unmatched - {i}:
                continue
            group, said = self._groups[k], reports[i]
            sheet = group.sheets[group.sheet_against[types[:seat] + types[seat + 1 :]]]
            if said == group.types[own]:
                deals[i] = sheet.deals[own]
            else:
                menu = sheet.menus[group.menu_number(said.budget)]
                deals[i] = menu.best(said.value, min(said.value, said.budget))
        return deals

    def sell(self, auction: Auction) -> None:
        deals = self._deals(auction.reports)
        hopeful = {i: deal for i, deal in enumerate(deals) if deal.chance}
        auction.explain("chance of winning", [deal.chance for deal in deals])
        auction.explain("average price on winning", {i: d.price for i, d in hopeful.items()})
        if not self._stock.fit_together(tuple(hopeful)):
            won = self._lottery(tuple([deal.chance for deal in deals])).winners(auction.chance)
            hopeful = {i: deal._replace(chance=1.0) for i, deal in hopeful.items() if won[i]}
            auction.explain("selected set", set(hopeful))
        bind(auction, hopeful)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        # Finite priors repeat their profiles, so each is played once.
        distinct, which = np.unique(np.vstack([values, budgets]), axis=1, return_inverse=True)
        profiles = zip(*(part.T.tolist() for part in np.split(distinct, 2)))
        deals = [self._deals([Type((v,), b) for v, b in zip(*profile)]) for profile in profiles]
        chances, prices, _ = np.array(deals).T[:, :, which.ravel()]
        return chances, chances * prices
