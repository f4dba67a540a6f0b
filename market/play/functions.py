"""A plain function as a seller."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from outbid.market.auction import Auction
from outbid.market.blame import short
from outbid.market.errors import CannotRunError, MechanismError, OutbidError
from outbid.market.menus import Lottery
from outbid.market.setting import Market


def takes_chance(function: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(function)
    except ValueError:
        return False
    for count in (3, 2) if "chance" in list(signature.parameters)[2:3] else (2, 3):
        try:
            signature.bind(*range(count))
        except TypeError:
            continue
        return count == 3
    raise OutbidError(
        f"it must take (values, budgets) or (values, budgets, chance), not {signature}"
    )


class FunctionSeller:
    """A plain function from reports to who is served and what each pays."""

    def __init__(
        self, function: Callable[..., Any], randomised: bool, market: Market, **options: Any
    ) -> None:
        if market.items > 1:
            raise CannotRunError("a plain function is for single-value bidders; write an object")
        self.function = partial(function, **options) if options else function
        self.randomised = randomised
        self.promises = getattr(function, "promises", ())

    def sell(self, auction: Auction) -> None:
        coins = (auction.chance,) if self.randomised else ()
        answer = self.function(list(auction.values), list(auction.budgets), *coins)
        for bidder, (served, payment) in enumerate(_checked(answer, len(auction.values))):
            if served or payment:
                auction.assign(
                    bidder, Lottery(1.0, payment) if served else Lottery(0.0, fee=payment)
                )


def _checked(answer: Any, bidders: int) -> list[tuple[bool, float]]:
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise MechanismError(f"it must return (served, payments), not {short(answer)}")
    for part, what in zip(answer, ("served", "payments")):
        if not isinstance(part, list | tuple) and not np.ndim(part) == 1:
            raise MechanismError(f"{what} must be a list of {bidders}, not {short(part)}")
        if len(part) != bidders:
            raise MechanismError(f"{what} has {len(part)} entries for {bidders} bidders")
    for bidder, (served, payment) in enumerate(zip(*answer)):
        if type(served) is bool and type(payment) is float and math.isfinite(payment):
            continue
        if not isinstance(served, Real | np.bool_) or served not in (0, 1):
            raise MechanismError(f"served[{bidder}] must be True or False, not {short(served)}")
        if not isinstance(payment, Real | np.bool_) or not math.isfinite(payment):
            shown = "NaN" if isinstance(payment, Real) and payment != payment else short(payment)
            raise MechanismError(f"payments[{bidder}] must be a finite number, not {shown}")
    return [(bool(served), float(payment)) for served, payment in zip(*answer)]
