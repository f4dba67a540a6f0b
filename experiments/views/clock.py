"""A rising clock as a table: the price, the demands, who clinches what, and the budgets left."""

from __future__ import annotations

from collections.abc import Sequence

from outbid.market.events import Ticked
from outbid.market.money import rounded
from outbid.market.words import short

_MOST_LISTED = 6  # Bidders, for a row to list each one's demand and budget.
_DIGITS = 3


def clock_table(
    ticks: Sequence[Ticked], budgets: Sequence[float]
) -> tuple[list[str], list[list[str]], str]:
    """The header, the rows, and a sentence on how to read them. `budgets` are the reported ones."""
    few, rows = len(budgets) <= _MOST_LISTED, []
    nothing = [0.0] * len(budgets)
    for before, tick in zip([Ticked(0.0, nothing, nothing, nothing), *ticks], ticks):
        left = [max(budget - paid, 0.0) for budget, paid in zip(budgets, tick.paid)]
        demands, money = (each if few else [sum(each)] for each in (tick.demands, left))
        price = rounded(tick.price, _DIGITS + 1)
        rows.append([price, _listed(demands), _clinches(before, tick), _listed(money)])
    header = ["price", "demands", "who clinches", "budgets left"]
    order = "are in the order of the bidders" if few else "are totals"
    return header, rows, f"Demands and budgets {order}, after what was clinched up to that price."


def _listed(amounts: Sequence[float]) -> str:
    return ", ".join(short(x, _DIGITS) for x in amounts)


def _clinches(before: Ticked, tick: Ticked) -> str:
    gains = [(i, now - then) for i, (then, now) in enumerate(zip(before.held, tick.held))]
    buyers = [(i, gain) for i, gain in gains if gain > 0]
    if len(buyers) > _MOST_LISTED:
        return f"{len(buyers)} bidders get {rounded(sum(gain for _, gain in buyers), _DIGITS)}"
    return "; ".join(
        f"{i} gets {rounded(gain, _DIGITS)} for {rounded(tick.paid[i] - before.paid[i], _DIGITS)}"
        for i, gain in buyers
    )
