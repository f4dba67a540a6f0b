"""Bidders who know their own type, report something, and choose from menus with the true type."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import mesa

from outbid.market import Lottery, OutbidError, Preferences, Sale, Type
from outbid.market.auction import Choice, respond
from outbid.market.deals import Deal
from outbid.market.menus import Offer
from outbid.market.money import amount


def _refuse_own_preferences(given: object) -> None:
    if isinstance(given, Preferences):  # Her what-ifs and the audit would not know of them.
        raise OutbidError("give preferences to her Bidder, as in Bidder(..., preferences=...)")


class BidderAgent(mesa.Agent):
    """A truthful bidder. Override `step`, `report`, `choose` or `learn` for another behaviour.

    The model deals her a `type` before each auction, which she may replace in `step`. After it she
    has her `item` (None for nothing), `quantity` and `payment`. Her `preferences` decide what she
    takes from a menu, and her `utility`. `number` is her place in the auction `model`.
    """

    def __init__(self, model: Any, number: int) -> None:
        super().__init__(model)
        self.number = number
        self.type = Type((0.0,) * model.market.items, 0.0)
        _refuse_own_preferences(type(self).preferences)
        self._preferences: Preferences = model.market.preferences[
            min(number, model.market.size - 1)
        ]
        self.item: int | None = None
        self.quantity = self.payment = 0.0

    @property
    def value(self) -> float:
        return self.type.value

    @property
    def budget(self) -> float:
        return self.type.budget

    @property
    def preferences(self) -> Any:
        """Her bidder's, unless a subclass keeps something else under this name."""
        if "preferences" in self.__dict__:
            return self.__dict__["preferences"]
        return self.model.market.bidders[self.number].preferences

    @preferences.setter
    def preferences(self, given: Any) -> None:
        _refuse_own_preferences(given)
        self.__dict__["preferences"] = given

    @property
    def utility(self) -> float:
        """In the last auction: worth less cost, and minus infinity if she cannot pay."""
        reports, deal = self.model.reports, Deal(self.item, self.payment, self.quantity)
        reported = reports[self.number].budget if reports else None
        return self._preferences.utility(*self.type, deal, reported=reported)

    def report(self) -> Type:
        """What she tells the seller. A public budget is known whatever she says."""
        return self.type

    def choose(self, menu: Offer, earlier: Sequence[Sale]) -> Lottery | None:
        """Her pick from `menu`, or None to walk away, given her `earlier` deals in this auction."""
        return respond(menu, self.type, self._preferences, earlier)

    def learn(self) -> None:
        """Called after each step's settlement."""


class DeviatingBidder(BidderAgent):
    """Reports the given `value` or `budget` in place of her own, and may choose otherwise.

    `choices[k]` answers her k-th offer: an index into its options, -1 to walk away, or None for her
    best response.
    """

    def __init__(
        self,
        model: Any,
        number: int,
        value: float | Iterable[float] | None = None,
        budget: float | None = None,
        choices: Iterable[Choice] = (),
    ) -> None:
        super().__init__(model, number)
        self.claimed_values = None if value is None else Type.of(value).values
        self.claimed_budget = None if budget is None else Type.of(0, budget).budget
        self.choices = tuple(choices)

    def report(self) -> Type:
        budget = self.budget if self.claimed_budget is None else self.claimed_budget
        return Type(self.claimed_values or self.type.values, budget)

    def choose(self, menu: Offer, earlier: Sequence[Sale]) -> Lottery | None:
        return respond(menu, self.type, self._preferences, earlier, self.choices)


def scaled(own: Type, value_factor: float, budget_factor: float) -> Type:
    budget = own.budget * budget_factor if budget_factor else 0.0
    return Type(tuple([value * value_factor for value in own.values]), budget)


class ShadingBidder(BidderAgent):
    """Multiplies her values by `value_factor` and her budget by `budget_factor`."""

    def __init__(
        self, model: Any, number: int, value_factor: float = 1.0, budget_factor: float = 1.0
    ) -> None:
        super().__init__(model, number)
        self.value_factor = amount(value_factor, "value_factor")
        self.budget_factor = amount(budget_factor, "budget_factor")

    def report(self) -> Type:
        return scaled(self.type, self.value_factor, self.budget_factor)
