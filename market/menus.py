"""Menus of lotteries, and a bidder's best response.

Affordability (payment ≤ budget) and participation (price ≤ value) are exact comparisons, except
that a value times a quantity may be rounded. Among acceptable lotteries whose utilities agree
within tolerance, a bidder takes the higher expected payment, then the higher probability. At zero
utility she buys.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from outbid.market.deals import Lottery, checked
from outbid.market.errors import MechanismError
from outbid.market.preferences import HARD_BUDGET, Preferences
from outbid.market.tolerance import at_most

INDIFFERENCE = 1e-12


@dataclass(frozen=True, init=False)
class Menu:
    """Lotteries as `options`. The bidder takes one, or walks away unless it is `binding`."""

    options: tuple[Lottery, ...]
    binding: bool

    def __init__(self, options: Iterable[Lottery], binding: bool = False) -> None:
        object.__setattr__(self, "options", tuple(map(checked, options)))
        object.__setattr__(self, "binding", bool(binding))
        if binding and not self.options:
            raise MechanismError("a binding menu needs at least one lottery")

    def best_response(self, values: Sequence[float], budget: float) -> Lottery | None:
        """The best lottery at these `values` within a hard `budget`, or None to walk away."""
        return _best_option(self, HARD_BUDGET, values, budget)


def _best_option(
    menu: Menu, preferences: Preferences, values: Sequence[float], budget: float
) -> Lottery | None:
    limit, demand = preferences.spending_limit(budget), preferences.demand
    options = [option for option in menu.options if option.largest_payment <= limit]
    if not menu.binding:
        options = [each for each in options if _acceptable(each, preferences, values, budget)]
    elif not options:
        return min(menu.options, key=lambda option: option.largest_payment)
    if len(options) < 2:
        return options[0] if options else None
    utilities = [preferences.surplus(values, budget, option) for option in options]
    most = min(max([option.quantity for option in options]), demand)
    enough = max(utilities) - INDIFFERENCE * max(values) * most

    def keenness(option: Lottery) -> tuple[float, float, float]:
        useful = min(option.quantity, demand)
        return option.expected_payment, option.probability * useful, useful - option.quantity

    return max((x for x, utility in zip(options, utilities) if utility >= enough), key=keenness)


def _acceptable(
    lottery: Lottery, preferences: Preferences, values: Sequence[float], budget: float
) -> bool:
    worth = preferences.worth(values, lottery.item, lottery.quantity)
    if lottery.fee == 0 or lottery.probability == 1:
        cost = preferences.cost(lottery.price + lottery.fee, budget)
        return bool(cost <= worth if lottery.quantity == 1 else at_most(cost, worth))
    return bool(preferences.surplus(values, budget, lottery) >= -INDIFFERENCE * worth)


class Family(ABC):
    """A continuous menu: one lottery for every price from `low` to `high`."""

    low: float
    high: float
    item = 0
    binding = False

    @abstractmethod
    def probability(self, price: float) -> float:
        """The probability of winning that goes with `price`."""

    def best_price(self, value: float, most: float) -> float:
        """The best price for this `value`, from `low` to `most`. Override it with a closed form."""
        return _peak(lambda price: self.probability(price) * (value - price), self.low, most)

    def at(self, price: float) -> Lottery:
        return checked(Lottery(self.probability(price), price, self.item))

    @property
    def options(self) -> tuple[Lottery, ...]:
        """The cheapest, the middle and the dearest lottery."""
        return tuple(map(self.at, (self.low, (self.low + self.high) / 2, self.high)))

    def best_response(self, values: Sequence[float], budget: float) -> Lottery | None:
        """The best lottery at these `values` within a hard `budget`, or None to walk away."""
        value = values[self.item]
        most = min(self.high, value, budget)
        return self.at(self.best_price(value, most)) if most >= self.low else None


Offer = Menu | Family


def best_choice(
    menu: Offer, preferences: Preferences, values: Sequence[float], budget: float
) -> Lottery | None:
    """What she takes. For the usual bidder, a subclass's own `best_response` has its say."""
    limit = preferences.spending_limit(budget)
    if isinstance(menu, Menu):
        usual = type(menu) is not Menu and preferences.quasilinear
        if usual and all(option.quantity <= preferences.demand for option in menu.options):
            return menu.best_response(values, limit)
        return _best_option(menu, preferences, values, budget)
    if preferences.quasilinear:
        worths = [preferences.worth(values, item, 1.0) for item in range(len(values))]
        return menu.best_response(worths, limit)
    if limit < menu.low:
        return None
    most = min(menu.high, limit)
    best = menu.at(_peak(lambda p: preferences.surplus(values, budget, menu.at(p)), menu.low, most))
    return best if _acceptable(best, preferences, values, budget) else None


def _peak(utility: Callable[[float], float], low: float, high: float) -> float:
    """The best price. Each round narrows to the best of 33 prices and its neighbours."""
    for _ in range(12):
        prices = [min(low + (high - low) * k / 32, high) for k in range(32)] + [high]
        k = max(range(33), key=lambda k: (utility(prices[k]), k))
        low, high = prices[max(k - 1, 0)], prices[min(k + 1, 32)]
    return prices[k]
