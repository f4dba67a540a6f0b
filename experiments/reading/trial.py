"""A user's own numbers for one auction: the true types, and what some bidders say in their place.

In text, a type is VALUE:BUDGET, with a slash between the values of several items.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from outbid.market import Market, OutbidError, Type
from outbid.market.errors import at
from outbid.market.money import show, whole

GivenTypes = str | Iterable[Any]
GivenReports = str | Iterable[str] | Mapping[Any, Any]
_NO_LIMIT = ("inf", "infinity", "none", "∞")


def read_types(market: Market, given: GivenTypes) -> tuple[Type, ...]:
    """From "30:30,20:5", or a list of pairs. A budget that the prior fixes may be left out."""
    if not isinstance(given, Iterable):
        raise OutbidError(f"give a value and a budget for each bidder, not {given!r}")
    entries = given.strip().rstrip(",").split(",") if isinstance(given, str) else list(given)
    if len(entries) != market.size:
        raise OutbidError(
            f"the market has {market.size} bidder(s), but {len(entries)} type(s) are given; "
            f"write {_form(market)} for each, with commas between them"
        )
    types = []
    for number, (entry, bidder) in enumerate(zip(entries, market.bidders)):
        known = bidder.budget.low if bidder.budget.low == bidder.budget.high else None
        with at(market.label(number)):
            types.append(_type(market, entry, None, known))
    return tuple(types)


def read_reports(market: Market, types: Sequence[Type], given: GivenReports) -> dict[int, Type]:
    """From texts such as "0=30:5", or a mapping by bidder. What is left out is reported truly."""
    if isinstance(given, Mapping):
        entries = list(given.items())
    else:
        texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        entries = [_sides(market, text) for text in texts]
    reports = {}
    for who, entry in entries:
        bidder = _bidder(market, who)
        own = types[bidder]
        with at(market.label(bidder)):
            if bidder in reports:
                raise OutbidError("she is given two reports")
            reports[bidder] = _type(market, entry, own.values, own.budget)
            if not market.private and reports[bidder].budget != own.budget:
                raise OutbidError(
                    f"budgets are public here, so the seller knows that hers is {show(own.budget)}"
                    "; give only a value"
                )
    return dict(sorted(reports.items()))


def _form(market: Market) -> str:
    values = "VALUE" if market.items == 1 else "VALUE/VALUE" + "/..." * (market.items > 2)
    return f"{values}:BUDGET"


def _sides(market: Market, text: Any) -> tuple[str, str]:
    who, equals, report = str(text).rpartition("=")
    if not equals or "," in report or re.search(r"=.*,\s*\d+$", who):
        raise OutbidError(f"write BIDDER={_form(market)}, once for each bidder, not {text!r}")
    return who.strip(), report


def _bidder(market: Market, who: Any) -> int:
    """By her number, or by a name that only she has."""
    if isinstance(who, str) and not (who.isdecimal() and len(who) < 20):
        named = [i for i, bidder in enumerate(market.bidders) if bidder.name == who]
        if len(named) == 1:
            return named[0]
        count = f"{len(named)} bidders are" if named else "no bidder is"
        raise OutbidError(f"{count} named {who!r}; give a number from 0 to {market.size - 1}")
    number = whole(int(who) if isinstance(who, str) else who, "a bidder's number")
    if number >= market.size:
        raise OutbidError(f"there is no bidder {number}; they run from 0 to {market.size - 1}")
    return number


def _type(market: Market, entry: Any, values: Any, budget: float | None) -> Type:
    """`values` and `budget` stand in for the parts that the entry leaves out."""
    if isinstance(entry, str):
        parts = [part.strip() for part in entry.split(":")]
        if len(parts) > 2 or not any(parts):
            raise OutbidError(f"write {_form(market)}, not {entry!r}")
        values = [_number(part, "value") for part in parts[0].split("/")] if parts[0] else values
        budget = _number(parts[1], "budget") if any(parts[1:]) else budget
    elif isinstance(entry, Real):
        values = entry
    elif isinstance(entry, Iterable) and len(pair := list(entry)) == 2:
        values, budget = pair
    else:
        raise OutbidError(f"give a (value, budget) pair, not {entry!r}")
    if values is None or budget is None:
        missing = "value" if values is None else "budget"
        raise OutbidError(
            f"{entry!r} has no {missing}; write {_form(market)}, with inf for no limit"
        )
    found = Type.of(values, budget)
    if len(found.values) != market.items:
        raise OutbidError(
            f"{entry!r} has {len(found.values)} value(s), but the market needs {market.items}; "
            f"write {_form(market)}"
        )
    if market.heard(found) != found:
        low, high = map(show, market.reports)
        raise OutbidError(f"the seller accepts only amounts from {low} to {high}, not {found}")
    return found


def _number(text: str, what: str) -> float:
    try:
        return math.inf if text.lower() in _NO_LIMIT else float(text)
    except ValueError:
        raise OutbidError(f"her {what} must be a number, not {text!r}") from None
