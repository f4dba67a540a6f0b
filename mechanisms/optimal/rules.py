"""What an optimal mechanism gives and charges each type, on average over the others' types."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from outbid.market import Type
from outbid.market.money import Floats

Allocation = float | tuple[float, ...]  # A unit-demand bidder has a chance of each item.


def as_allocation(by_item: Floats) -> Allocation:
    return float(by_item[0]) if len(by_item) == 1 else tuple(by_item.tolist())


@dataclass(frozen=True, eq=False)
class InterimRule:
    """For `bidders` who are treated alike. Each array has a row for each of their types."""

    bidders: tuple[int, ...]
    rows: Floats  # The values, and then the budget.
    odds: Floats
    win: Floats  # By (type, item).
    pay: Floats

    @property
    def types(self) -> list[Type]:
        return [Type(tuple(values), budget) for *values, budget in self.rows.tolist()]

    def to_dict(self) -> dict[str, Any]:
        lines = zip(self.types, self.odds.tolist(), self.win.tolist(), self.pay.tolist())
        return {
            "bidders": list(self.bidders),
            "types": [
                {
                    "values": list(own.values),
                    "budget": own.budget,
                    "probability": odds,
                    "allocation": win,
                    "payment": pay,
                }
                for own, odds, win, pay in lines
            ],
        }
