"""A user's preferences, checked and kept apart from what the engine adds to them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from outbid.market.errors import OutbidError
from outbid.market.money import Floats, show
from outbid.market.preferences import HardBudget, Preferences
from outbid.market.priors.base import Prior

_LEVELS = np.linspace(0, 0.999, 9)  # Of her budget's prior.
_PAYMENTS = np.linspace(0, 2, 33)  # As multiples of a high value.
_ROUNDING = 1 - 1e-9
_RUINOUS = 1e200  # A cost that overflows counts as this, which can still be averaged.


class OwnPreferences(Preferences):
    """Asks the user's object each time, so that a change to its attributes counts at once."""

    def __init__(self, given: Preferences) -> None:
        self._given = given

    def cost(self, payment: Any, budget: Any) -> Any:
        costs = self._ask("cost", payment, budget)
        if not costs.ndim and abs(float(costs)) < _RUINOUS:  # Menus ask for many single costs.
            return float(costs)
        # A payment of 0 is free even at a budget that a search has put outside her prior.
        costs = np.where(payment == 0, 0.0, costs)
        return self._checked("cost", np.clip(costs, -_RUINOUS, _RUINOUS), payment, budget)

    def spending_limit(self, budget: Any) -> Any:
        return self._checked("spending_limit", self._ask("spending_limit", budget), budget)

    def _checked(self, method: str, answer: Floats, *amounts: Any) -> Any:
        """No comparison holds with NaN, so it would pass every check. A failed probe's is ours."""
        if np.isnan(answer).any():
            answers, *given = (each.ravel() for each in np.broadcast_arrays(answer, *amounts))
            for k in np.flatnonzero(np.isnan(answers) & ~np.isnan(given).any(axis=0))[:1]:
                call = f"{method}({', '.join(f'{each[k]:g}' for each in given)})"
                raise OutbidError(f"{type(self._given).__name__}.{call} is not a number")
        return answer if any(map(np.ndim, amounts)) else answer.item()

    def _ask(self, method: str, *amounts: Any) -> Floats:
        """It gets copies, which it may change, and single amounts divide by zero as arrays do."""
        copies = [np.array(each, dtype=float)[()] for each in amounts]
        try:
            with np.errstate(all="ignore"):
                return np.asarray(getattr(self._given, method)(*copies), dtype=float)
        except Exception as error:
            raise OutbidError(
                f"{type(self._given).__name__}.{method} raised {type(error).__name__}: {error}. "
                "It must take arrays and floats, so use np.maximum and np.where for max and if"
            ) from error

    def fault(self, payments: Floats, budgets: Floats) -> str | None:
        """What is wrong with them on these rising amounts, of which the first payment is 0."""
        lower = 0.0
        for budget in budgets.tolist():
            self._ask("cost", 0.0, budget)  # They must take floats too.
            costs = self._ask("cost", payments, np.full(payments.shape, budget)) + 0 * payments
            limit, where = self.spending_limit(budget), f"at a budget of {show(budget)}"
            if not np.isfinite(costs).all():
                return f"cost must be finite, even past her limit, and is not {where}"
            if costs[0] != 0:
                return f"cost must be 0 for a payment of 0, and is {show(costs[0])} {where}"
            if (costs[1:] < costs[:-1] * _ROUNDING).any():
                return f"cost must rise with the payment, and falls {where}"
            if limit < lower * _ROUNDING:
                return f"spending_limit must not be negative or fall, and is {limit:g} {where}"
            lower = limit
        self.limits(budgets)  # It must take arrays too.
        return None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, OwnPreferences) or type(other._given) is not type(self._given):
            return False
        own, others = self._given, other._given
        try:  # The state has both attributes and slots.
            return own is others or object.__getstate__(own) == object.__getstate__(others)
        except Exception:  # Such as arrays. To keep like bidders apart only costs time.
            return False

    def __hash__(self) -> int:
        rates = frozenset(x for x in vars(self._given).values() if isinstance(x, int | float))
        return hash((type(self._given), rates))


def checked_preferences(given: object, values: Sequence[Prior], budget: Prior) -> Preferences:
    """What the engine asks in place of `given`, if that makes sense for these priors."""
    if isinstance(given, HardBudget):
        return given
    if not isinstance(given, Preferences):
        raise OutbidError(f"give an object of a subclass of Preferences, not {given!r}")
    own = OwnPreferences(given)
    top = max(float(prior.quantile(_LEVELS[-1])) for prior in values) or 1.0
    # The audit also tries reports without a budget.
    budgets = np.unique(np.append(budget.quantile(_LEVELS), np.inf))
    if fault := own.fault(top * _PAYMENTS, budgets):
        raise OutbidError(f"{type(given).__name__}.{fault}")
    return own
