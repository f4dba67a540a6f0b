"""Lotteries, the menus that offer them, and a bidder's best response.

Affordability (payment ≤ budget) and participation (price ≤ value) are exact comparisons. Among
acceptable lotteries whose utilities agree within tolerance, a bidder takes the higher expected
payment, then the higher probability. At zero utility she buys.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

from outbid.market.errors import MechanismError

INDIFFERENCE = 1e-12


class _Terms(NamedTuple):
    probability: float = 1.0
    price: float = 0.0
    item: int = 0
    fee: float = 0.0


class Lottery(_Terms):
    """Win `quantity` of `item` with `probability` and then pay `price`; pay `fee` in any case.

    The price is for the whole quantity. A lottery of quantity 1 is a tuple of the other four terms.
    """

    __slots__ = ()
    quantity = 1.0

    def __new__(
        cls,
        probability: float = 1.0,
        price: float = 0.0,
        item: int = 0,
        fee: float = 0.0,
        quantity: float = 1.0,
    ) -> Lottery:
        if quantity == 1:
            return tuple.__new__(cls, (probability, price, item, fee))
        return tuple.__new__(_Bundle, (probability, price, item, fee, quantity))

    def _replace(self, /, **terms: Any) -> Lottery:
        return Lottery(**{**self._asdict(), **terms})

    @property
    def expected_payment(self) -> float:
        return self.probability * self.price + self.fee

    @property
    def largest_payment(self) -> float:
        probability = self.probability
        if probability == 0 or (self.price < 0 and probability < 1):
            return self.fee
        return self.price + self.fee

    def utility(self, values: Sequence[float]) -> float:
        """Expected value less expected payment, budget and demand aside."""
        return self.probability * (values[self.item] * self.quantity - self.price) - self.fee

    def up_to(self, demand: float) -> Lottery:
        """The same terms, for only as much as a bidder with this demand can use."""
        return self if self.quantity <= demand else self._replace(quantity=demand)


class _Bundle(Lottery):
    """A lottery whose quantity is not 1, and is the tuple's fifth entry."""

    __slots__ = ()
    quantity = property(itemgetter(4))

    def _asdict(self) -> dict[str, Any]:
        return {**super()._asdict(), "quantity": self.quantity}

    def __repr__(self) -> str:
        return f"Lottery({', '.join(f'{k}={v!r}' for k, v in self._asdict().items())})"


def checked(lottery: Lottery) -> Lottery:
    """The lottery in plain numbers, unless it makes no sense."""
    if not isinstance(lottery, Lottery):
        raise MechanismError(f"a menu holds Lottery objects, not {lottery!r}")
    probability, price, item, fee = lottery[:4]
    quantity = lottery.quantity
    if not 0 <= probability <= 1:
        raise MechanismError(f"a probability must be from 0 to 1, not {probability}")
    if not math.isfinite(price + fee):
        raise MechanismError(f"a payment must be a finite number, not {price + fee}")
    if item != int(item) or item < 0:
        raise MechanismError(f"there is no item {item}")
    if not 0 <= quantity < math.inf:
        raise MechanismError(f"a quantity must be a finite number from 0 up, not {quantity}")
    plain = type(probability) is type(price) is type(fee) is type(quantity) is float
    if plain and type(item) is int:
        return lottery
    return Lottery(float(probability), float(price), int(item), float(fee), float(quantity))


@dataclass(frozen=True, init=False)
class Menu:
    """A list of lotteries. The bidder takes one, or walks away unless the menu is binding."""

    options: tuple[Lottery, ...]
    binding: bool

    def __init__(self, options: Iterable[Lottery], binding: bool = False) -> None:
        object.__setattr__(self, "options", tuple(map(checked, options)))
        object.__setattr__(self, "binding", bool(binding))
        if binding and not self.options:
            raise MechanismError("a binding menu needs at least one lottery")

    def best_response(self, values: Sequence[float], budget: float) -> Lottery | None:
        """The best affordable lottery, or None to walk away."""
        options = [option for option in self.options if option.largest_payment <= budget]
        if not self.binding:
            options = [option for option in options if _acceptable(option, values)]
        elif not options:
            return min(self.options, key=lambda option: option.largest_payment)
        if len(options) < 2:
            return options[0] if options else None
        utilities = [option.utility(values) for option in options]
        most = max([option.quantity for option in options])
        enough = max(utilities) - INDIFFERENCE * max(values) * most
        best = [option for option, utility in zip(options, utilities) if utility >= enough]
        return max(best, key=_keenness)


def _keenness(lottery: Lottery) -> tuple[float, float]:
    return lottery.expected_payment, lottery.probability * lottery.quantity


def _acceptable(lottery: Lottery, values: Sequence[float]) -> bool:
    worth = values[lottery.item] * lottery.quantity
    if lottery.fee == 0:
        return lottery.price <= worth
    if lottery.probability == 1:
        return lottery.price + lottery.fee <= worth
    return lottery.utility(values) >= -INDIFFERENCE * worth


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
        """The price from `low` to `most` of greatest utility. Override it with a closed form."""
        low, high = self.low, most
        for _ in range(12):  # Each round narrows to the best of 33 prices and its neighbours.
            prices = [min(low + (high - low) * k / 32, high) for k in range(32)] + [high]
            k = max(range(33), key=lambda k: (self.probability(prices[k]) * (value - prices[k]), k))
            low, high = prices[max(k - 1, 0)], prices[min(k + 1, 32)]
        return prices[k]

    def at(self, price: float) -> Lottery:
        return checked(Lottery(self.probability(price), price, self.item))

    @property
    def options(self) -> tuple[Lottery, ...]:
        """The cheapest, the middle and the dearest lottery."""
        return tuple(map(self.at, (self.low, (self.low + self.high) / 2, self.high)))

    def best_response(self, values: Sequence[float], budget: float) -> Lottery | None:
        """The best affordable lottery, or None to walk away."""
        value = values[self.item]
        most = min(self.high, value, budget)
        return self.at(self.best_price(value, most)) if most >= self.low else None


Offer = Menu | Family


def best_choice(
    menu: Offer, values: Sequence[float], budget: float, demand: float
) -> Lottery | None:
    """The best response of a bidder who has no use for more than `demand`."""
    if isinstance(menu, Family):
        return menu.best_response([v * demand for v in values] if demand < 1 else values, budget)
    for option in menu.options:
        if option.quantity > demand:
            break
    else:
        return menu.best_response(values, budget)
    useful = [option.up_to(demand) for option in menu.options]
    pick = Menu(useful, menu.binding).best_response(values, budget)
    if pick is None:
        return None
    alike = (option for option, part in zip(menu.options, useful) if part == pick)
    return min(alike, key=lambda option: option.quantity)
