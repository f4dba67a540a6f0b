"""Each witness in one sentence."""

from __future__ import annotations

import math

from outbid.engine.checks.cases import Case, Outcomes, Result
from outbid.market.auction import WALK_AWAY, Deviation
from outbid.market.money import show
from outbid.market.play.table import Path
from outbid.market.setting import Market, Type


def _sentence(market: Market, words: str) -> str:
    named = any(bidder.name and words.startswith(f"{bidder.name} (") for bidder in market.bidders)
    return (words if named else words[0].upper() + words[1:]) + "."  # A name stays as it was typed.


def joined(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def _scene(market: Market, case: Case) -> str:
    others = [i for i in range(len(case.types)) if i not in case.bidders]
    if not others:
        return ""
    active = [i for i in others if any(case.types[i].values)]
    if len(active) > 4:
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


def _who(market: Market, case: Case, bidder: int) -> str:
    return f"{market.label(bidder)}, with {case.types[bidder]},"


def _moves(own: Type, plan: Deviation) -> str:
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


def _fate(market: Market, found: Outcomes) -> str:
    """What she gets and pays, over all her names."""
    chances: dict[int, float] = {}
    bills, expected = set(), 0.0
    for result, outcome in found.items():
        for item in {item for item, _ in result if item is not None}:
            chances[item] = chances.get(item, 0.0) + outcome.weight
        bills.add(paid := sum(payment for _, payment in result))
        expected += outcome.weight * paid
    wins = [
        (f"item {item}" if market.items > 1 else "")
        + ("" if chance > 1 - 1e-13 else f" with probability {show(chance)}")
        for item, chance in sorted(chances.items())
    ]
    got = " ".join(f"wins {' or '.join(wins)}".split()) if wins else "gets nothing"
    if bills == {0.0}:
        return f"{got} for free" if wins else got
    return (
        f"{got} and pays {show(bills.pop()) if len(bills) == 1 else show(expected) + ' on average'}"
    )


def lie(market: Market, case: Case, truthful: Outcomes, lying: Outcomes, gain: float) -> str:
    bidder, scene = case.bidders[0], _scene(market, case)
    gains = (
        f"gains {show(float(f'{gain:.9g}'))}"
        if gain < math.inf
        else "escapes a bill past her budget"
    )
    if case.check == "coalition":
        moves = [
            f"{_who(market, case, i)} {_moves(case.types[i], case.deviations[i])}"
            for i in case.bidders
        ]
        gains = gains.replace("her budget", "a budget")
        how = (
            " in total, to share by side payments"
            if case.side_payments
            else " or more each, with no side payment"
        )
        pair = f"{scene}a pair" if scene else "A pair"
        return _sentence(
            market, f"{pair} {gains}{how * (gain < math.inf)}: {moves[0]}, and {moves[1]}"
        )
    if case.check == "false-name":
        first, second = (plan.report for plan in case.deviations.values())
        moves = [f"bidding under two names, one with {first} and one with {second}"]
    else:
        moves = [_moves(case.types[bidder], case.deviations[bidder])]
    fates = f"she {_fate(market, lying)}, where with the truth she {_fate(market, truthful)}"
    return _sentence(market, f"{scene}{_who(market, case, bidder)} {gains} by {moves[0]}: {fates}")


def overcharge(market: Market, case: Case, result: Result, odds: float | None) -> str:
    (item, paid), own = result[0], case.types[case.bidders[0]]
    if case.check == "budget":
        wrong = f"{show(paid - own.budget)} more than her budget"
    else:
        wrong = (
            "and gets nothing"
            if item is None
            else f"{show(paid - own.values[item])} more than what she gets is worth"
        )
    when = (
        " on some coins"
        if odds is None
        else ""
        if odds > 1 - 1e-13
        else f" with probability {show(odds)}"
    )
    who = _who(market, case, case.bidders[0])
    return _sentence(
        market, f"{_scene(market, case)}{who} tells the truth and{when} pays {show(paid)}, {wrong}"
    )


def oversale(market: Market, case: Case, path: Path) -> str:
    served = [
        f"{i}" + (f" (item {deal.item})" if market.items > 1 else "")
        for i, deal in sorted(path.ledger.items())
        if deal.probability > 0
    ]
    listed = joined(served if len(served) <= 8 else [*served[:7], f"{len(served) - 7} more"])
    wrong = f"serves bidder{'s' * (len(served) > 1)} {listed}, which the supply does not allow"
    cause = "".join(
        f"{_who(market, case, i)} by {_moves(case.types[i], plan)} brings it about that "
        for i, plan in case.deviations.items()
    )
    ending = "serves one bidder twice" if path.served_twice else wrong
    return _sentence(market, f"{_scene(market, case)}{cause}the mechanism {ending}")


def average(market: Market, case: Case, gain: float, margin: float) -> str:
    bidder = case.bidders[0]
    size = show(float(f"{gain:.9g}")) + (f" ± {margin:.2g}" if margin else "")
    if case.check == "iir":
        fate = f"loses {size} on average" if gain < math.inf else "risks a bill past her budget"
        return _sentence(market, f"{_who(market, case, bidder)} tells the truth and {fate}")
    fate = f"gains {size} on average" if gain < math.inf else "escapes a bill past her budget"
    moves = _moves(case.types[bidder], case.deviations[bidder])
    return _sentence(
        market, f"{_who(market, case, bidder)} {fate} against truthful rivals by {moves}"
    )
