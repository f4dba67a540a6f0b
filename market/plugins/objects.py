"""A user's object with `sell`, as a seller. This is the one place that asks what it has."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from outbid.market.auction import Auction
from outbid.market.blame import describe, describe_batch
from outbid.market.errors import MechanismError
from outbid.market.money import Floats
from outbid.market.plugins.global_generators import GlobalGenerators
from outbid.market.plugins.marks import name_of
from outbid.market.plugins.rng_adapter import RngAdapter
from outbid.market.seller import Expected, Guarantee, Kernel, Seller
from outbid.market.user_code import UserCode


def as_seller(prepared: Any) -> Seller:
    """What a mechanism's `prepare` returned, with an adapter unless it is one of our sellers."""
    return prepared if type(prepared).__module__.startswith("outbid.") else ObjectSeller(prepared)


class ObjectSeller(Seller):
    """The object may have `promises`, a `guarantee`, a `batch` kernel and `sure_quantities`."""

    user_code: UserCode

    def __init__(self, given: Any) -> None:
        self._given, self._generators = given, GlobalGenerators()
        self._dice = RngAdapter(name_of(given))
        self.promises = getattr(given, "promises", None) or ()
        functions: list[Callable[..., Any]] = [given.sell]
        if _has_own_kernel(given):
            sure = getattr(given, "sure_quantities", False)
            self.kernel = Kernel.SURE_QUANTITIES if sure else Kernel.MEANS
            functions.append(given.batch)
        self.user_code = UserCode(*functions)

    @cached_property
    def guarantee(self) -> Guarantee | None:  # type: ignore[override]
        declared = getattr(self._given, "guarantee", None)
        return declared if isinstance(declared, Guarantee) else None

    def sell(self, auction: Auction) -> None:
        self.user_code.announce(partial(describe, tuple(auction.reports)))
        answer = self._generators.sell(self._sell_with_dice, auction)
        if answer is not None and not isinstance(answer, bool) and not auction.sales:
            raise MechanismError("sell() returned a result; call auction.assign or auction.offer")

    def _sell_with_dice(self, auction: Auction) -> Any:
        """Its coins have all the draws that a function's have."""
        outer = self._dice.toss  # An agent may play auctions of her own in the middle of this one.
        auction.chance = self._dice.using(auction.chance)
        try:
            return self._given.sell(auction)
        finally:
            self._dice.toss = outer  # type: ignore[method-assign]

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        self.user_code.announce(partial(describe_batch, values, budgets))
        return self._given.batch(values.copy(), budgets.copy())  # It may change them.


def _has_own_kernel(given: Any) -> bool:
    """A kernel that was inherited past a new definition of `sell` is another auction's."""
    for kind in type(given).__mro__:
        if "batch" in vars(kind):
            return callable(given.batch) and kind is not Seller
        if "sell" in vars(kind):
            break
    return False
