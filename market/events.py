"""What happens in an auction, in order: types, reports, offers and choices, coins, settlement."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from outbid.market.deals import Lottery
from outbid.market.menus import Offer
from outbid.market.setting import Type


class Drawn(NamedTuple):
    """The bidders' true types."""

    types: Sequence[Type]


class Reported(NamedTuple):
    """What the seller was told."""

    reports: Sequence[Type]


class Explained(NamedTuple):
    """Something that the seller worked out."""

    label: str
    facts: Any


class Ticked(NamedTuple):
    """A clock stands at `price`. The rest is by bidder, after all that was clinched so far."""

    price: float
    demands: Sequence[float]
    held: Sequence[float]
    paid: Sequence[float]


class Offered(NamedTuple):
    bidder: int
    menu: Offer


class Chose(NamedTuple):
    """A bidder's choice from the menu just offered; None if she walked away."""

    bidder: int
    lottery: Lottery | None


class Assigned(NamedTuple):
    """An outcome that binds the bidder."""

    bidder: int
    lottery: Lottery


class Tossed(NamedTuple):
    """A coin: the seller's own, or that of a `bidder`'s lottery, where side 1 wins."""

    side: int
    sides: int
    probability: float
    bidder: int | None


class Delivered(NamedTuple):
    """Each bidder's quantity. It comes just before `Settled`, unless each got one or nothing."""

    quantities: Sequence[float]


class Settled(NamedTuple):
    """Each bidder's item (None if she got none) and payment."""

    items: Sequence[int | None]
    payments: Sequence[float]


SellersEvent = Explained | Ticked | Offered | Chose | Assigned
Event = Drawn | Reported | SellersEvent | Tossed | Delivered | Settled
