"""The phrases from which checks build a witness's sentence."""

from __future__ import annotations

import math

from outbid.engine.auditing.cases import Case, Outcomes
from outbid.market.auction import WALK_AWAY, Deviation
from outbid.market.money import show
from outbid.market.setting import Market, Type

_MOST_RIVALS_NAMED = 4
_CERTAIN = 1 - 1e-13  # Weights that sum to 1 on paper may fall short by rounding.


def sentence(market: Market, words: str) -> str:
    named = any(bidder.name and words.startswith(f"{bidder.name} (") for bidder in market.bidders)
    return (words if named else words[0].upper() + words[1:]) + "."  # A name stays as it was typed.


def joined(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def scene(market: Market, case: Case) -> str:
    """What the other bidders report, as the opening of a sentence."""
    others = [i for i in range(len(case.types)) if i not in case.bidders]
    if not others:
        return ""
    active = [i for i in others if any(case.types[i].values)]
    if len(active) > _MOST_RIVALS_NAMED:
        return f"when the other {len(others)} report as the witness lists, "
    alike: dict[str, list[int]] = {}
    for i in sorted(others, key=lambda i: i not in active):
        alike.setdefault(str(case.types[i]) if i in active else "value 0", []).append(i)
    parts = []
    for said, group in alike.items():
        if len(group) == 1:
            parts.append(f"{market.label(group[0])} reports {said}")
        elif len(parts) == len(alike) - 1:
            parts.append(f"the others report {said}")
        else:
            parts.append(f"{joined([market.label(i) for i in group])} report {said}")
    return f"when {', and '.join(parts)}, "


def who(market: Market, case: Case, bidder: int) -> str:
    return f"{market.label(bidder)}, with {case.types[bidder]},"


def moves(own: Type, plan: Deviation) -> str:
    """How she deviates, in words that follow "by"."""
    said, parts = plan.report, []
    if said.values != own.values and len(own.values) > 1:
        parts.append(f"reporting the values ({', '.join(map(show, said.values))})")
    for what, true, claimed in (
        ("value", own.value, said.value),
        ("budget", own.budget, said.budget),
    ):
        if claimed != true and (what == "budget" or len(own.values) == 1):
            shown = show(claimed) if show(claimed) != show(true) else repr(claimed)
            parts.append(f"{'under' if claimed < true else 'over'}stating her {what} as {shown}")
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


def fate(market: Market, found: Outcomes) -> str:
    """What she gets and pays, over all her names."""
    chances: dict[int, float] = {}
    bills, expected = set(), 0.0
    for result, outcome in found.items():
        for item in {item for item, _ in result if item is not None}:
            chances[item] = chances.get(item, 0.0) + outcome.weight
        bills.add(paid := sum(payment for _, payment in result))
        expected += outcome.weight * paid
    wins = [
        (f"item {item}" if market.items > 1 else "") + with_probability(chance)
        for item, chance in sorted(chances.items())
    ]
    got = " ".join(f"wins {' or '.join(wins)}".split()) if wins else "gets nothing"
    if bills == {0.0}:
        return f"{got} for free" if wins else got
    return (
        f"{got} and pays {show(bills.pop()) if len(bills) == 1 else show(expected) + ' on average'}"
    )


def with_probability(odds: float) -> str:
    return "" if odds > _CERTAIN else f" with probability {show(odds)}"


def size(gain: float, margin: float = 0.0) -> str:
    """A gain without its rounding noise, and with its margin if it was sampled."""
    return show(float(f"{gain:.9g}")) + (f" ± {margin:.2g}" if margin else "")


def gains(gain: float, margin: float = 0.0) -> str:
    return f"gains {size(gain, margin)}" if gain < math.inf else "escapes a bill past her budget"
