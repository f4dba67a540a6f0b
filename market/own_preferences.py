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


class OwnPreferences(Preferences):
    """Asks the user's object each time, so that a change to its attributes counts at once."""

    def __init__(self, given: Preferences) -> None:
        self._given = given

    def cost(self, payment: Any, budget: Any) -> Any:
        return self._ask("cost", payment, budget)

    def spending_limit(self, budget: Any) -> Any:
        return self._ask("spending_limit", budget)

    def _ask(self, method: str, *amounts: Any) -> Any:
        """It gets copies, which it may change, and single amounts divide by zero as arrays do."""
        copies = [np.array(each, dtype=float)[()] for each in amounts]
        try:
            with np.errstate(all="ignore"):
                answer = np.asarray(getattr(self._given, method)(*copies), dtype=float)
        except Exception as error:
            raise OutbidError(
                f"{type(self._given).__name__}.{method} raised {type(error).__name__}: {error}. "
                "It must take arrays and floats, so use np.maximum and np.where for max and if"
            ) from error
        return answer if answer.ndim else float(answer)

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
    own = given if isinstance(given, OwnPreferences) else OwnPreferences(given)
    top = max(float(prior.quantile(_LEVELS[-1])) for prior in values) or 1.0
    # The audit also tries reports without a budget.
    budgets = np.unique(np.append(budget.quantile(_LEVELS), np.inf))
    if fault := _fault(own, top * _PAYMENTS, budgets):
        raise OutbidError(f"{type(given).__name__}.{fault}")
    return own


def _fault(own: Preferences, payments: Floats, budgets: Floats) -> str | None:
    lower = 0.0
    for budget, limit in zip(budgets.tolist(), own.limits(budgets).tolist()):
        own.utility([0.0], budget)  # With floats.
        costs = np.broadcast_to(own.cost(payments, np.full(payments.shape, budget)), payments.shape)
        where = f"at a budget of {show(budget)}"
        if not np.isfinite(costs).all():
            return f"cost must be finite, even past her limit, and is not {where}"
        if costs[0] != 0:
            return f"cost must be 0 for a payment of 0, and is {show(costs[0])} {where}"
        if (costs[1:] < costs[:-1] * _ROUNDING).any():
            return f"cost must rise with the payment, and falls {where}"
        if not limit >= lower * _ROUNDING:
            return f"spending_limit must not be negative or fall, and is {limit:g} {where}"
        lower = limit
    return None
