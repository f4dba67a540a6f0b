"""The seller protocol: how to run one auction, and every shortcut that a seller can declare."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

from outbid.market.auction import Auction
from outbid.market.coins import Coins
from outbid.market.money import Floats
from outbid.market.outcomes import Outcomes
from outbid.market.profiles import Profiles
from outbid.market.user_code import UserCode

# What a kernel returns: the expected quantities (floats or booleans), and the expected payments.
Expected = tuple[NDArray[Any], Floats]


@dataclass(frozen=True)
class Guarantee:
    """The `share` of the optimal `objective` that is proved, and its `statement` in words.

    `assumptions` says whether each one holds. `against` names a narrower class of mechanisms, such
    as "deterministic", if the share is of the best among those only.
    """

    objective: str
    share: float | None
    statement: str
    assumptions: Mapping[str, bool] = field(default_factory=dict)
    against: str = ""

    @property
    def applies(self) -> bool:
        return all(self.assumptions.values())


class Kernel(IntEnum):
    """How much a seller's `batch` tells of an auction. Each level includes those before it."""

    NONE = 0
    MEANS = 1  # The expected quantities and payments, over the coins.
    SURE_QUANTITIES = 2  # No coin affects a quantity.
    EXACT = 3  # There is no coin and no menu, and it matches `sell` to the last bit.


class Seller(Protocol):
    """A mechanism that has seen the priors. It needs only `sell`; the rest have defaults.

    Our sellers inherit from this class. A user's function or object gets an adapter that does.
    """

    promises: tuple[str, ...] = ()  # The names of the checks that it should pass.
    guarantee: Guarantee | None = None
    kernel: Kernel = Kernel.NONE
    # Set if a bidder's deal depends on the others only through her threshold. With "bill", she is
    # bound to a deal whose payment involves no coin. With "menu", she gets a menu that has no price
    # under her threshold.
    deals_by_threshold: Literal["bill", "menu"] | None = None
    stands_for: type[Seller] | None = None  # The seller to whom it hands every auction.
    seconds_an_auction: float | None = None  # Nominal, if it plays another seller many times.
    user_code: UserCode | None = None  # What supervision must watch.
    in_bulk: bool = False  # Whether it has a `play_many`, which is quicker than `sell`.
    batched: bool = False  # Whether many auctions take one call of the user's code.
    uses_generators: bool = False  # Whether that code draws from the global random generators.

    def sell(self, auction: Auction) -> None:
        """Run one auction."""

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        """The kernel: many truthful auctions at once, one in each column.

        `values` and the quantities have a row for each (bidder, item) pair. `budgets` and the
        payments have one for each bidder.
        """
        raise TypeError(f"{type(self).__name__} declares no kernel")

    def play_many(
        self, profiles: Profiles, coins: Coins, judge_supply: bool, tolerant: bool = False
    ) -> Outcomes | None:
        """What `Game.play` should return, if it is `in_bulk`. None asks for `sell` on each."""
        return None

    def calibrate(self) -> None:
        """Make any trial calls now, which would otherwise wait for an auction that needs them."""
        return None
