"""What a bidder wants. Agents, the audit, the equilibrium solver and the views all ask here.

Her utility is the worth of what she gets, less the cost of what she pays, and minus infinity if
she cannot pay. Two rules say when she can:

- She never chooses a payment past her limit. That comparison is exact. Her deals in one auction
  add up as decimals, so three at 1.10 fit 3.30.
- A bill past the limit for the budget that she *reported*, by no more than the tolerance, is the
  seller's rounding and counts as that limit. So it harms nobody who told the truth about her
  budget, while one who overstated it is ruined by a single float. Tied budgets rely on that.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Any, Self, final

import numpy as np

from outbid.market.deals import Deal, Lottery, Summary
from outbid.market.decimals import added
from outbid.market.errors import OutbidError
from outbid.market.money import Floats
from outbid.market.tolerance import Tolerance

_OVERRIDABLE = ("cost", "spending_limit")


class Preferences:
    """How a bidder weighs her payments. Subclass it, and override `cost` or `spending_limit`.

    Both must take floats and NumPy arrays alike. Bidders whose preferences are of one class, with
    equal attributes, count as alike.

    >>> class Taxed(Preferences):
    ...     def cost(self, payment, budget):
    ...         return 1.25 * payment
    >>> Taxed().utility([10.0], 5.0, Deal(item=0, payment=4.0, quantity=1.0))
    5.0
    """

    quasilinear = False  # Whether it is `HardBudget`, for which a mean payment tells all.
    # The market sets these two for each bidder, and never on a user's object.
    demand = math.inf
    tolerance = Tolerance()

    def cost(self, payment: Any, budget: Any) -> Any:
        """What paying `payment` costs her when she has `budget`. It rises, from 0 for nothing."""
        return payment

    def spending_limit(self, budget: Any) -> Any:
        """The most that she can pay when she has `budget`. It does not fall as that rises."""
        return budget

    def __init_subclass__(cls) -> None:
        """The solver and the searches would pass over another override, and so be wrong."""
        for name in vars(cls).keys() & vars(Preferences).keys():
            if callable(vars(Preferences)[name]) and name[0] != "_" and name not in _OVERRIDABLE:
                raise OutbidError(
                    f"{cls.__name__} overrides {name}; override cost or spending_limit"
                )

    def fitted(self, demand: float, tolerance: Tolerance) -> Self:
        """A copy for a bidder who wants at most `demand`, and has this `tolerance`."""
        fitted = copy.copy(self)
        vars(fitted).update(demand=demand, tolerance=tolerance)
        return fitted

    def after(self, paid: float, got: float) -> Preferences:
        """How she weighs a further deal, once she has `paid` for a quantity that she has `got`."""
        return _AfterDeals(self, paid).fitted(self.demand - got, self.tolerance)

    def worth(self, values: Sequence[float], item: int | None, quantity: float) -> float:
        """What `quantity` of `item` is worth at her `values`, as far as her demand goes."""
        if item is None:
            return 0.0
        return values[item] * (quantity if quantity < self.demand else self.demand)

    def limits(self, budgets: Floats) -> Floats:
        """Her limit for each of these `budgets`, even if `spending_limit` gives one for all."""
        return np.broadcast_to(self.spending_limit(budgets), budgets.shape)

    def affords(self, payment: Any, budget: Any) -> Any:
        """Whether `payment` is within her limit when she has `budget`, exactly."""
        return payment <= self.spending_limit(budget)

    def billed(self, payment: Any, reported: Any, value: Any = 0.0, largest: Any = 0.0) -> Any:
        """`payment`, less any rounding that takes it past the limit for her `reported` budget.

        The tolerance grows with her `value`, and with the `largest` value in the auction.
        """
        limit = self.spending_limit(reported)
        within = payment <= limit
        if within is True or np.all(within):
            return payment
        rounded = payment <= limit + self.tolerance.slack(value, largest, limit)
        return np.where(rounded, np.minimum(payment, limit), payment)

    def is_ruined(
        self,
        values: Sequence[float],
        budget: float,
        payment: float,
        reported: float | None = None,
        largest: float = 0.0,
    ) -> bool:
        """Whether a bidder with `values` and `budget` cannot meet `payment`.

        `reported` is the budget that she gave, if not the true one. `largest` is as in `billed`.
        """
        if self.affords(payment, budget):
            return False
        bill = self.billed(payment, budget if reported is None else reported, max(values), largest)
        return not self.affords(bill, budget)

    def utility(
        self,
        values: Sequence[float],
        budget: float,
        *deals: Deal,
        reported: float | None = None,
        largest: float = 0.0,
    ) -> float:
        """What her `deals` on one outcome bring a bidder with `values` and `budget`.

        `reported` and `largest` are as in `is_ruined`.
        """
        paid = sum(deal.payment for deal in deals)
        if self.is_ruined(values, budget, paid, reported, largest):
            return -math.inf
        worth = sum(self.worth(values, deal.item, deal.quantity) for deal in deals)
        return float(worth - self.cost(paid, budget))

    def surplus(self, values: Any, budget: Any, lottery: Lottery) -> Any:
        """Her expected utility from `lottery`, at her `values` and `budget`, if she can pay."""
        probability, price, item, fee = lottery[:4]
        worth = self.worth(values, item, lottery.quantity)
        if not fee:
            return probability * (worth - self.cost(price, budget))
        on_winning, on_losing = worth - self.cost(price + fee, budget), -self.cost(fee, budget)
        return probability * on_winning + (1 - probability) * on_losing

    def expected_cost(self, budgets: Any, summary: Summary) -> Any:
        """What each outcome in `summary` costs her on average, with these `budgets`."""
        if summary.bills is None:
            return self.cost(summary.pay, budgets)
        bills = np.moveaxis(summary.bills, (-2, -1), (0, 1))
        return sum(chance * self.cost(payment, budgets) for payment, chance in bills)

    def expected_surplus(self, types: Floats, summary: Summary) -> Floats:
        """As `expected_utility`, but supposing that these `types` can pay for all of `summary`."""
        surplus = types[..., 0] * summary.win[..., 0]
        surplus -= self.expected_cost(types[..., -1], summary)
        for item in range(1, summary.win.shape[-1]):
            surplus += types[..., item] * summary.win[..., item]
        return surplus

    def expected_utility(self, types: Floats, summary: Summary) -> Floats:
        """For `types`, whose last axis has the values and the budget, broadcast with `summary`.

        Its largest payments are compared exactly, so pass them through `billed` first.
        """
        utility, limits = self.expected_surplus(types, summary), self.spending_limit(types[..., -1])
        if not summary.most.max() <= np.min(limits):
            np.copyto(utility, -np.inf, where=~(summary.most <= limits))
        return utility


@final
class HardBudget(Preferences):
    """The usual bidder: a payment costs what it says, and she cannot pass her budget."""

    quasilinear = True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HardBudget)

    def __hash__(self) -> int:
        return 0


HARD_BUDGET = HardBudget()


class _AfterDeals(Preferences):
    def __init__(self, before: Preferences, paid: float) -> None:
        self._before, self._paid, self.quasilinear = before, paid, before.quasilinear

    def cost(self, payment: Any, budget: Any) -> Any:
        if self.quasilinear:  # Adding and subtracting would round it.
            return payment
        cost = self._before.cost
        return cost(self._paid + payment, budget) - cost(self._paid, budget)

    def spending_limit(self, budget: Any) -> Any:
        limit = self._before.spending_limit(budget)
        return added(limit, -self._paid) if isinstance(limit, float) else limit - self._paid
