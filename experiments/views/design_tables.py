"""A design's menus, and what each type gets and pays, as rows of text."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from outbid.experiments.results.design import Averages
from outbid.experiments.views.summaries import who
from outbid.market import Finite, Market, Prior
from outbid.market.money import Floats, rounded
from outbid.market.words import short
from outbid.mechanisms.designing.deals import Deal, DealMenu
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.menu_tables import MenuTable, Rivals, TableGroup
from outbid.mechanisms.designing.prices_in_turn import PricesInTurn
from outbid.mechanisms.designing.threshold_menus import ThresholdMenus

T = TypeVar("T")
_DIGITS = 4
_ITEMS_SHOWN = 6


class Section(NamedTuple):
    """A table with a title. If its rows are `menus`, they can be drawn too, each with its label."""

    title: str
    header: list[str]
    rows: list[list[str]]
    menus: list[tuple[str, DealMenu]]


def spread(entries: Sequence[T], most: int) -> list[T]:
    """At most so many, evenly spaced from the first to the last."""
    places = np.linspace(0, len(entries) - 1, min(most, len(entries))).round().astype(int)
    return [entries[k] for k in places]


def _deal_text(deal: Deal) -> str:
    chance = "sure" if deal.chance == 1 else f"{100 * deal.chance:.{_DIGITS}g}%"
    price = deal.price if deal.price > deal.bill * 1e-9 else 0.0
    text = f"{chance} at {short(price)}" + f" (bill {short(deal.bill)})" * (deal.bill > deal.price)
    return text.replace(" ", "\u00a0")  # A deal stays on one line.


def _is_redundant(deal: Deal, menu: DealMenu) -> bool:
    """Whether the menu has the same terms, but for rounding, with a lower bill."""
    return any(
        other.bill < deal.bill and all(map(math.isclose, other[:2], deal[:2]))
        for other in menu.deals
    )


def menu_text(menu: DealMenu) -> str:
    listed = (deal for deal in sorted(menu.deals) if not _is_redundant(deal, menu))
    deals = list(dict.fromkeys(map(_deal_text, listed)))
    return ", ".join(deals + ["blends"] * menu.blends) or "nothing"


def menu_sections(design: Designed) -> list[Section]:
    rule, market = design.rule, design.market
    if isinstance(rule, ThresholdMenus):
        return list(_ladders(rule, market))
    if isinstance(rule, MenuTable):
        return [_sheets(rule, group, market) for group in rule.groups]
    if not isinstance(rule, PricesInTurn):
        return []
    header = [f"item {j}" for j in range(market.items)] if market.unit_demand else ["for a unit"]
    rows = [[market.label(i), *map(short, own)] for i, own in enumerate(rule.prices)]
    return [
        Section("Prices", ["who", *header[cut]], [[row[0], *row[1:][cut]] for row in rows], [])
        for cut in (slice(j, j + _ITEMS_SHOWN) for j in range(0, market.items, _ITEMS_SHOWN))
    ]


def _ladders(rule: ThresholdMenus, market: Market) -> Iterator[Section]:
    for bidders, ladders in rule.groups:
        for ladder in ladders:
            title = f"Menus for {who(bidders, market)}"
            if len(ladders) > 1:
                first, second = ladder is ladders[0], short(ladders[1].least_budget)
                limit = f"under {second}" if first else f"from {short(ladder.least_budget)}"
                title += f", with a budget {limit}"
            rows = [[short(s.threshold), short(s.score), menu_text(s.menu)] for s in ladder.steps]
            menus = [(f"threshold {short(step.threshold)}", step.menu) for step in ladder.steps]
            yield Section(
                title, ["threshold", "score", "menu"], rows or [["", "", "nothing"]], menus
            )


def _sheets(rule: MenuTable, group: TableGroup, market: Market) -> Section:
    """The sheets that most lists of rivals lead to come first."""
    owners = [other for other in rule.groups for _ in other.bidders[other is group :]]
    example: dict[int, Rivals] = {}
    for rivals, k in sorted(group.sheet_against.items()):
        example.setdefault(k, rivals)
    rows, menus = [], []
    for k, count in Counter(group.sheet_against.values()).most_common():
        types = [owner.types[own] for owner, own in zip(owners, example[k])]
        against = ", ".join(f"{short(t.value)}:{short(t.budget)}" for t in types) or "nobody"
        for budget, menu in zip(group.budgets, group.sheets[k].menus):
            own = f"with budget {short(budget)}: " * (len(group.sheets[k].menus) > 1)
            more = f" (and {count - 1:,} more)" * (count > 1)
            rows.append([against + more, own + menu_text(menu)])
            menus.append((f"{own}against {against}", menu))
    title = f"Menus for {who(group.bidders, market)}"
    return Section(title, ["rivals' value:budget", "menu"], rows, menus)


def average_section(found: Averages, market: Market) -> Section:
    """A row for each range of values, and a column for each range of budgets."""
    own = market.bidders[found.bidders[0]]

    quantity, payment = _to_one_scale(found.win), _to_one_scale(found.pay)

    def cell(win: float, pay: float) -> str:
        if math.isnan(win):
            return ""
        return f"{quantity(win) if market.in_quantities else format(win, '.0%')}/{payment(pay)}"

    rows = [
        [label, *map(cell, wins, pays)]
        for label, wins, pays in zip(_ranges(found.values, own.values), found.win, found.pay)
    ]
    gets = "Quantity" if market.in_quantities else "Chance of winning"
    title = f"{gets}/payment for {who(found.bidders, market)}, on average over the rivals"
    budgets = [f"budget {label}" for label in _ranges(found.budgets, [own.budget])]
    header = ["highest value" if market.items > 1 else "value", *budgets]
    return Section(title + " (sampled)" * (not found.exact), header, rows, [])


def _to_one_scale(figures: Floats) -> Callable[[float], str]:
    """Rounds to the third digit of the largest, so that a tiny figure is a plain 0."""
    largest = float(np.nan_to_num(figures).max())
    places = 2 - math.floor(math.log10(largest)) if largest > 0 else 0
    return lambda figure: rounded(round(float(figure), places), 3)


def _ranges(starts: Floats, priors: Sequence[Prior]) -> list[str]:
    least = max(prior.low for prior in priors)  # Of her highest value, if there are several.
    each = all(
        isinstance(p, Finite) and np.isin(p.support[p.support >= least], starts).all()
        for p in priors
    )
    return [short(x) if each or x == math.inf else f"≥{rounded(x, 3)}" for x in starts.tolist()]
