"""Lists and amounts in words, and with them priors, supplies and bidders."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from outbid.market import supply as kinds
from outbid.market.grouping import grouped
from outbid.market.money import rounded
from outbid.market.priors.base import Finite, Prior
from outbid.market.priors.continuous import Exponential, Uniform
from outbid.market.priors.mixture import Mixture

_MOST_LISTED = 6


def short(x: float, digits: int = 4) -> str:
    """A computed amount, which may be a budget without a limit."""
    return "no limit" if x == math.inf else rounded(x, digits)


def plural(thing: str, count: float) -> str:
    return thing if count == 1 else f"{thing}s"


def joined(parts: Sequence[str], last: str = "and") -> str:
    """As in "a, b and c"."""
    return f"{', '.join(parts[:-1])} {last} {parts[-1]}" if len(parts) > 1 else "".join(parts)


def first_few(parts: Sequence[str], most: int, last: str = "and") -> str:
    """As in "a, b, c", or past `most` of them "a, b and 7 more"."""
    more = f" {last} {len(parts) - most:,} more" * (len(parts) > most)
    return ", ".join(parts[:most]) + more


def _listed(parts: Iterable[str], last: str = "and") -> str:
    words = list(parts)
    if len(words) > _MOST_LISTED:
        return first_few(words, _MOST_LISTED - 1, last)
    return joined(words, last)


def _counted(count: float, thing: str) -> str:
    return f"{short(count)} {plural(thing, count)}"


def prior_words(prior: Prior) -> str:
    """As in "uniform from 0 to 10", or "4 or 8, equally likely"."""
    if prior.low == prior.high:
        return short(prior.low)
    if isinstance(prior, Finite) and len(prior.support) <= _MOST_LISTED:
        points, odds = map(short, prior.support.tolist()), prior.probabilities
        if odds.min() == odds.max():
            return f"{_listed(points, 'or')}, equally likely"
        return _listed((f"{x} ({rounded(100 * p, 3)}%)" for x, p in zip(points, odds)), "or")
    if isinstance(prior, Uniform):
        return f"uniform from {short(prior.low)} to {short(prior.high)}"
    if isinstance(prior, Exponential):
        return f"exponential with mean {short(prior.mean)}"
    family = getattr(getattr(getattr(prior, "distribution", None), "dist", None), "name", "")
    kind = "a mixture" if isinstance(prior, Mixture) else family or "a distribution"
    kind = f"{len(prior.support):,} amounts" if isinstance(prior, Finite) else kind
    top = "up" if prior.high == math.inf else f"to {short(prior.high)}"
    return f"{kind} from {short(prior.low)} {top}, with median {short(float(prior.quantile(0.5)))}"


def supply_words(supply: Any) -> str:
    """What is for sale, as a sentence."""
    match supply:
        case kinds.Units():
            return f"For sale: {_counted(supply.count, 'unit')}."
        case kinds.Divisible():
            amount = _counted(supply.amount, "unit")
            return f"For sale: {amount} of a good that can be cut into any shares."
        case kinds.Slots():
            slots = _counted(len(supply.rates), "ad slot")
            rates = _listed(map(short, supply.rates))
            return f"For sale: {slots}, with click rates {rates}. A bidder gets one at most."
        case kinds.Items():
            copies = _listed(f"{count:,} of item {j}" for j, count in enumerate(supply.copies))
            return f"For sale: {copies}. A bidder gets one at most."
        case kinds.Pairs():
            items = _counted(supply.items, "item")
            return f"For sale: {items}, one at most for a bidder. A matroid limits the pairings."
        case kinds.Groups():
            groups = zip(supply.limits, supply.groups)
            limits = _listed(f"{limit:,} of {bidder_numbers(group)}" for limit, group in groups)
            return f"The winners may include at most {limits}." if limits else "Everybody can win."
        case kinds.Forest():
            return "Each bidder wants one edge of a graph, and the edges sold may hold no cycle."
        case kinds.Matching():
            return "Each winner needs a slot of her own, from those that suit her."
        case kinds.Conflicts():
            return (
                f"Two bidders who conflict cannot both win: {_counted(len(supply.pairs), 'pair')}."
            )
        case kinds.Knapsack():
            sizes = _listed(map(short, supply.sizes))
            return f"The winners must fit in {short(supply.capacity)}. The sizes are {sizes}."
        case kinds.Sets():
            sets = _listed((f"({bidder_numbers(each)})" for each in supply.maximal), "or")
            return f"The winners must all be in one set: {sets}." if sets else "Nobody can win."
    return f"The supply is of kind {type(supply).__name__}."


def bidder_numbers(numbers: Sequence[int]) -> str:
    """As in "bidder 2", "bidders 0 to 4", or "bidders 1 and 5"."""
    ordered = sorted(numbers)
    if len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1:
        return f"bidders {ordered[0]} to {ordered[-1]}"
    return f"{plural('bidder', len(ordered))} {_listed(map(str, ordered))}" if ordered else "nobody"


def alike(bidders: Sequence[Any]) -> dict[Any, str]:
    """Each distinct bidder, with words for all who are like her."""
    groups = {bidders[group[0]]: group for group in grouped(bidders)}
    return {
        bidder: f"{bidder.name} ({bidder_numbers(group)})" if bidder.name else bidder_numbers(group)
        for bidder, group in groups.items()
    }


def bidder_table(bidders: Sequence[Any], most: int = 20) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each of the first `most` kinds of bidder."""
    groups = alike(bidders)
    demands = any(bidder.demand for bidder in groups)
    rows = []
    for bidder, who in list(groups.items())[:most]:
        values = [prior_words(prior) for prior in bidder.values[:_MOST_LISTED]]
        if len(bidder.values) > 1:
            values = [f"item {j}: {words}" for j, words in enumerate(values)]
        value = "; ".join(values) + "; and more" * (len(bidder.values) > len(values))
        budget = prior_words(bidder.budget) + "; correlated with the value" * (
            not bidder.independent
        )
        demand = short(bidder.demand) if bidder.demand else "as usual"
        rows.append([who, value, budget, *[demand] * demands])
    header = ["who", "value", "budget", *["demand"] * demands]
    if len(groups) > most:
        rows.append([f"and {len(groups) - most:,} more kinds", *[""] * (len(header) - 1)])
    return header, rows
