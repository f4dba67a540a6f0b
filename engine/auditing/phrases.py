"""The phrases from which checks build a witness's sentence.

Types and reports are written in full, so that typing them in gives the same auction. What follows
from them is rounded.
"""

from __future__ import annotations

import math

from outbid.engine.auditing.cases import Case, Falls
from outbid.market import Deviation, Market, Slots, Type
from outbid.market.auction import WALK_AWAY
from outbid.market.money import exactly, rounded
from outbid.market.words import joined

_MOST_REPORTS_LISTED, _MOST_RIVALS_NAMED = 8, 16
_DIGITS, _MOST_DIGITS, SAMPLED_DIGITS = 6, 12, 3
_CERTAIN = 1 - 1e-13  # Weights that sum to 1 on paper may fall short by rounding.


def sentence(market: Market, words: str) -> str:
    named = any(bidder.name and words.startswith(f"{bidder.name} (") for bidder in market.bidders)
    return (words if named else words[0].upper() + words[1:]) + "."  # A name stays as it was typed.


def typed(own: Type) -> str:
    values = ", ".join(map(exactly, own.values))
    said = f"value {values}" if len(own.values) == 1 else f"values ({values})"
    budget = f"budget {exactly(own.budget)}" if own.budget < math.inf else "no budget limit"
    return f"{said} and {budget}"


def scene(market: Market, case: Case) -> str:
    """What the other bidders report, as the opening of a sentence."""
    alike: dict[Type, list[int]] = {}
    for bidder, own in enumerate(case.types):
        if bidder not in case.bidders:
            alike.setdefault(own, []).append(bidder)
    if not alike:
        return ""
    *named, (commonest, most) = sorted(alike.items(), key=lambda each: len(each[1]))
    if len(alike) > _MOST_REPORTS_LISTED or sum(len(g) for _, g in named) > _MOST_RIVALS_NAMED:
        return f"when the other {len(case.types) - len(case.bidders)} report as the witness lists, "
    parts = [f"{_report(market, group)} {typed(own)}" for own, group in named]
    last = _report(market, most) if len(most) == 1 else "the others report"
    return f"when {', and '.join([*parts, f'{last} {typed(commonest)}'])}, "


def _report(market: Market, group: list[int]) -> str:
    if len(group) == 1:
        return f"{market.label(group[0])} reports"
    if any(market.bidders[bidder].name for bidder in group):
        return f"{joined([market.label(bidder) for bidder in group])} report"
    return f"bidders {joined([str(bidder) for bidder in group])} report"


def who(market: Market, case: Case, bidder: int) -> str:
    return f"{market.label(bidder)}, with {typed(case.types[bidder])},"


def moves(own: Type, plan: Deviation) -> str:
    """How she deviates, in words that follow "by"."""
    said, parts = plan.report, []
    if said.values != own.values and len(own.values) > 1:
        parts.append(f"reporting the values ({', '.join(map(exactly, said.values))})")
    for what, true, claimed in (
        ("value", own.value, said.value),
        ("budget", own.budget, said.budget),
    ):
        if claimed != true and (what == "budget" or len(own.values) == 1):
            parts.append(
                f"{'under' if claimed < true else 'over'}stating her {what} as {exactly(claimed)}"
            )
    for turn, choice in enumerate(plan.choices):
        offer = "her offer" if len(plan.choices) == 1 else f"offer {turn + 1}"
        if isinstance(choice, tuple):
            parts.append(f"answering {offer} by what she has seen")
        elif choice is not None:
            parts.append(
                f"refusing {offer}"
                if choice == WALK_AWAY
                else f"taking option {choice + 1} of {offer}"
            )
    return joined(parts) if parts else "telling the truth"


def digits_to_show(difference: float, case: Case) -> int:
    """Enough for payments in this case to show a difference of that size."""
    if difference == math.inf:  # A bill may pass a budget by very little.
        return _MOST_DIGITS - 2
    decades = math.log10(max(*case.own.values, difference) / difference)
    return max(_DIGITS, min(_MOST_DIGITS, math.ceil(decades) + 3))


def pays(amount: float, digits: int = _DIGITS) -> str:
    return f"{'pays' if amount >= 0 else 'is paid'} {rounded(abs(amount), digits)}"


def fate(market: Market, found: Falls, digits: int) -> str:
    """What she gets and pays, over all her names."""
    bills = {sum(deal.payment for deal in result) for result in found}
    expected = sum(deal.payment * each.weight for result, each in found.items() for deal in result)
    wins = (
        _quantity_won(market, found, digits)
        if market.in_quantities
        else _won(market, found, digits)
    )
    got = wins or "gets nothing"
    if bills == {0.0}:
        return f"{got} for free" if wins else got
    if len(bills) == 1:
        return f"{got} and {pays(bills.pop(), digits)}"
    return f"{got} and {pays(expected, digits)} on average"


def _won(market: Market, found: Falls, digits: int) -> str:
    chances: dict[int, float] = {}
    for result, outcome in found.items():
        for item in {deal.item for deal in result if deal.item is not None}:
            chances[item] = chances.get(item, 0.0) + outcome.weight
    wins = [
        (f"item {item}" if market.items > 1 else "") + with_probability(chance, digits)
        for item, chance in sorted(chances.items())
    ]
    return " ".join(f"wins {' or '.join(wins)}".split()) if wins else ""


def _quantity_won(market: Market, found: Falls, digits: int) -> str:
    got = {result: sum(deal.quantity for deal in result) for result in found}
    mean = sum(got[result] * outcome.weight for result, outcome in found.items())
    if len(set(got.values())) > 1:
        return f"gets {goods(market, mean, digits)} on average"
    return f"gets {goods(market, max(got.values()), digits)}" if mean else ""


def goods(market: Market, quantity: float, digits: int = _DIGITS) -> str:
    """A quantity with its unit."""
    shown = rounded(quantity, digits)
    unit = "click" if isinstance(market.supply, Slots) else "unit"
    return f"{shown} {unit}{'s' * (shown != '1')}"


def with_probability(odds: float, digits: int = _DIGITS) -> str:
    shown = min(digits, _DIGITS) if odds < 0.999 else _MOST_DIGITS  # Never "with probability 1".
    return "" if odds > _CERTAIN else f" with probability {rounded(odds, shown)}"


def size(gain: float, margin: float = 0.0) -> str:
    """A gain without its rounding noise, and with its margin if it was sampled."""
    return f"{rounded(gain, SAMPLED_DIGITS)} ± {margin:.2g}" if margin else rounded(gain)


def gains(gain: float, margin: float = 0.0) -> str:
    return f"gains {size(gain, margin)}" if gain < math.inf else "escapes a bill past her budget"
