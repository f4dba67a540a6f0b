"""What one bidder gets and pays: by a lottery, on one outcome, or on average over the coins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from outbid.market.errors import MechanismError
from outbid.market.money import Floats


class Deal(NamedTuple):
    """What she ends with. `item` is None if she gets nothing."""

    item: int | None = None
    payment: float = 0.0
    quantity: float = 0.0


NO_DEAL = Deal()


class Summary(NamedTuple):
    """Many of her outcomes, each averaged over the coins. The arrays share their first axes."""

    win: Floats  # The expected quantity within her demand, with a last axis for the item.
    pay: Floats  # The expected payment.
    most: Floats  # The largest payment.
    # Each payment with its chance, along two more axes. None if it is sure, or its mean will do.
    bills: Floats | None = None

    def at(self, *index: Any) -> Summary:
        bills = None if self.bills is None else self.bills[index]
        return Summary(self.win[index], self.pay[index], self.most[index], bills)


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
        return tuple.__new__(_WithQuantity, (probability, price, item, fee, quantity))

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
        """For these `values`, expected value less expected payment, budget and demand aside."""
        return self.probability * (values[self.item] * self.quantity - self.price) - self.fee


class _WithQuantity(Lottery):
    """A lottery whose quantity is not 1, and is the tuple's fifth entry."""

    __slots__ = ()
    quantity = property(itemgetter(4))

    def _asdict(self) -> dict[str, Any]:
        return {**super()._asdict(), "quantity": self.quantity}

    def __repr__(self) -> str:
        return f"Lottery({', '.join(f'{k}={v!r}' for k, v in self._asdict().items())})"


def checked(lottery: Lottery) -> Lottery:
    """The lottery in plain numbers, unless it makes no sense."""
    if type(lottery) is Lottery:  # The usual case, with nothing to convert.
        probability, price, item, fee = lottery
        plain = type(probability) is type(price) is type(fee) is float and type(item) is int
        if plain and 0 <= probability <= 1 and item >= 0 and math.isfinite(price + fee):
            return lottery
    elif not isinstance(lottery, Lottery):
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
    return Lottery(float(probability), float(price), int(item), float(fee), float(quantity))
