"""What a mechanism is: a seller for each market, with what it guarantees."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import NDArray

from outbid.market.auction import Auction
from outbid.market.blame import blame
from outbid.market.errors import (
    MechanismError,
    OutbidError,
    at,
)
from outbid.market.money import Floats
from outbid.market.runtime.activity import doing
from outbid.market.setting import Market

BUILT_IN_SOURCE = "built-in"
# What a kernel returns: the expected quantities (floats or booleans), and the expected payments.
Expected = tuple[NDArray[Any], Floats]


class Seller(Protocol):
    """A mechanism that has seen the priors.

    It may also have `promises` (names of checks), a `guarantee`, and a kernel
    `batch(values, budgets) -> (win, pay)` that gives expectations over the coins for many truthful
    auctions at once. There, `values` and `win` have a row for each (bidder, item) pair, `budgets`
    and `pay` one for each bidder, and each auction is a column. Where bidders get quantities, `win`
    holds those, and the kernel is used only if `sure_quantities` says that no coin affects them.
    """

    def sell(self, auction: Auction) -> None:
        """Run one auction."""


@dataclass(frozen=True)
class Guarantee:
    """The share of the optimal `objective` that is proved, and whether each assumption holds.

    `against` names a narrower class of mechanisms, such as "deterministic", if the share is of the
    best among those only.
    """

    objective: str
    share: float | None
    statement: str
    assumptions: Mapping[str, bool] = field(default_factory=dict)
    against: str = ""

    @property
    def applies(self) -> bool:
        return all(self.assumptions.values())


@dataclass(frozen=True)
class Mechanism:
    """A name, and a way to build the seller for a market."""

    name: str
    build: Callable[..., Seller]
    options: Mapping[str, Any] = field(default_factory=dict)
    origin: str = ""  # "built-in", "installed", or a digest of the file that it came from.

    @property
    def builtin(self) -> bool:
        return self.origin == BUILT_IN_SOURCE

    @property
    def label(self) -> str:
        """The name, with the options if there are any."""
        options = ", ".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}({options})" if options else self.name

    def prepare(self, market: Market) -> Seller:
        """Work out all that depends on the priors alone."""
        with at(self.name), doing(f"preparing {self.name}"):
            try:
                seller = self.build(market, **self.options)
            except OutbidError:
                raise
            except (Exception, SystemExit) as error:
                raise MechanismError(f"while preparing, it {blame(error)}") from error
            if not callable(getattr(seller, "sell", None)):
                raise MechanismError(f"prepare must return an object with sell(), not {seller!r}")
        return seller
