"""One auction, as the seller sees it: reports in, offers and assignments out."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from outbid.market.chance import Chance, Odds
from outbid.market.deals import Deal, Lottery, checked
from outbid.market.decimals import added
from outbid.market.errors import MechanismError
from outbid.market.events import (
    Assigned,
    Chose,
    Event,
    Explained,
    Offered,
    SellersEvent,
    Ticked,
    Tossed,
)
from outbid.market.menus import Family, Menu, Offer, best_choice
from outbid.market.preferences import Preferences
from outbid.market.setting import Market, Type

WALK_AWAY = -1
_NOTHING = Lottery(0.0)
_CONTAINERS = (list, dict, set)
_make = tuple.__new__  # Builds a named tuple in half the time, which counts in a Mesa step.
# An option's index, WALK_AWAY, None for her best response, or an index for each thing she may see.
Choice = int | tuple[tuple[str, int], ...] | None


class Deviation(NamedTuple):
    """A `report`, and the choices after it.

    `choices[k]` answers her k-th offer: an index into its options, -1 to walk away, or None for her
    best response with her true type, which is also what she does when the list runs out. Where her
    answer depends on what she has seen, it is pairs of (that sight, an index).
    """

    report: Type
    choices: tuple[Choice, ...] = ()


class Sale:
    """The result of an offer. Its coin is tossed when the seller first asks how it fell."""

    __slots__ = ("_auction", "_lottery", "_won", "bidder", "menu", "watched")

    def __init__(
        self, auction: Auction, bidder: int, menu: Offer | None, lottery: Lottery | None
    ) -> None:
        self._auction, self.bidder, self._lottery = auction, bidder, lottery
        self.menu = menu  # None if the lottery was assigned.
        self.watched = False  # Whether anyone has looked at what she took, or at how it ended.
        self._won: bool | None = None

    @property
    def lottery(self) -> Lottery | None:
        """What the bidder took; None if she walked away."""
        self.watched = True
        return self._lottery

    @property
    def tossed(self) -> bool:
        """Whether the lottery's coin has fallen yet."""
        return self._won is not None

    @property
    def won(self) -> bool:
        self.watched = True
        if self._won is None:
            lottery = self._lottery or _NOTHING
            self._won = lottery.probability == 1 or self._auction.toss_for(self.bidder, lottery)
        return self._won

    @property
    def deal(self) -> Deal:
        lottery = self._lottery or _NOTHING
        if not self.won:
            return Deal(None, lottery.fee, 0.0)
        quantity = lottery.quantity
        return _make(
            Deal, (lottery.item if quantity else None, lottery.fee + lottery.price, quantity)
        )

    @property
    def item(self) -> int | None:
        """The item that she won, or None."""
        return self.deal.item

    @property
    def quantity(self) -> float:
        """How much she got."""
        return self.deal.quantity

    @property
    def payment(self) -> float:
        return self.deal.payment


# Asks a bidder to choose from a menu, given her earlier sales in this auction.
Chooser = Callable[[int, Offer, Sequence[Sale]], Lottery | None]


def sight(menu: Offer, earlier: Sequence[Sale]) -> str:
    """All that a bidder has seen when she must choose: her earlier deals, and this menu."""

    def terms(offer: Offer | None) -> list[tuple[float, ...]]:
        return [tuple(option) for option in offer.options] if offer else []

    return repr([*((terms(sale.menu), sale.item, sale.payment) for sale in earlier), terms(menu)])


def respond(
    menu: Offer,
    own: Type,
    preferences: Preferences,
    earlier: Sequence[Sale],
    choices: Sequence[Choice] = (),
) -> Lottery | None:
    """What a bidder of type `own` takes: her planned choice if she has one, else the best."""
    turn = sum(sale.menu is not None for sale in earlier) if earlier else 0
    planned = choices[turn] if turn < len(choices) else None
    if isinstance(planned, tuple):
        planned = dict(planned).get(sight(menu, earlier))
    if planned == WALK_AWAY and not menu.binding:
        return None
    if planned is not None and 0 <= planned < len(menu.options):
        return menu.options[planned]
    if not earlier:
        return best_choice(menu, preferences, *own)
    paid = reduce(added, [sale.payment for sale in earlier])
    got = reduce(added, [sale.quantity for sale in earlier])
    if got >= preferences.demand:  # She wants no more, but may still be paid to take some.
        return best_choice(menu, preferences.after(paid, 0.0), [0.0] * len(own.values), own.budget)
    return best_choice(menu, preferences.after(paid, got), *own)


class _Announced(Chance):
    """Coins that are written into the record as they fall."""

    def __init__(self, chance: Chance, events: list[Event]) -> None:
        self._chance, self._events = chance, events
        self.owner: int | None = None

    def toss(self, sides: int, odds: Odds) -> int:
        side = self._chance.toss(sides, odds)
        self._events.append(Tossed(side, sides, odds[side] if odds else 1 / sides, self.owner))
        return side


class Auction:
    """What a mechanism's `sell` is given. It holds reports and priors, never a true type.

    `sales`, `toss_for`, `before_offer`, `start_again`, `ledger`, `quantities` and `settle` are for
    the referee.
    """

    __slots__ = (
        "_announced",
        "_choose",
        "_events",
        "before_offer",
        "budgets",
        "chance",
        "market",
        "reports",
        "sales",
        "values",
    )

    def __init__(
        self,
        market: Market,
        reports: Sequence[Type],
        chance: Chance,
        choose: Chooser,
        events: list[Event] | None = None,
    ) -> None:
        self.market, self.reports = market, reports
        self.values = [report[0][0] for report in reports]  # For item 0, if there are several.
        self.budgets = [report[1] for report in reports]
        self._announced = None if events is None else _Announced(chance, events)
        self.chance = self._announced or chance
        self.before_offer: Callable[[], None] | None = None
        self._choose, self._events = choose, events
        self.sales: dict[int, list[Sale]] = {}

    @property
    def bids(self) -> list[float]:
        """min(value, budget) for each bidder."""
        return [v if v < b else b for v, b in zip(self.values, self.budgets)]

    @property
    def demands(self) -> list[float]:
        """The most that each bidder wants."""
        return list(self.market.demands)

    @property
    def recording(self) -> bool:
        """Whether anything is kept of `explain` and `tick`, which may be dear to work out."""
        return self._events is not None

    def offer(self, bidder: int, menu: Offer) -> Sale:
        """Let the `bidder` with that number choose from `menu`, with her true type."""
        if not isinstance(menu, Menu | Family):
            raise MechanismError(f"an offer is a Menu or a Family, not {menu!r}")
        if isinstance(menu, Family) and not menu.low <= menu.high < math.inf:
            raise MechanismError(f"a family's prices cannot run from {menu.low} to {menu.high}")
        bidder = operator.index(bidder)
        earlier = self._earlier(bidder)
        for option in menu.options if isinstance(menu, Menu) else (menu,):
            self._check_item(option.item)
        if self.before_offer:
            self.before_offer()
        lottery = self._choose(bidder, menu, earlier)
        if self._events is not None:
            self._events += Offered(bidder, menu), Chose(bidder, lottery)
        earlier.append(Sale(self, bidder, menu, lottery))
        return earlier[-1]

    def assign(self, bidder: int, lottery: Lottery) -> Sale:
        """Bind the `bidder` with that number to `lottery`, as a direct mechanism does."""
        bidder, lottery = operator.index(bidder), checked(lottery)
        earlier = self._earlier(bidder)
        if lottery.item:
            self._check_item(lottery.item)
        if self._events is not None:
            self._events.append(_make(Assigned, (bidder, lottery)))
        earlier.append(Sale(self, bidder, None, lottery))
        return earlier[-1]

    def explain(self, label: str, facts: Any) -> None:
        """Put a step of the seller's working, under `label`, into the record, for replays.

        `facts` is a number, a text, a set of bidders, a list with an entry per bidder, or a dict
        keyed by bidder.
        """
        if self._events is not None:
            kept = facts.copy() if type(facts) in _CONTAINERS else copy.copy(facts)
            self._events.append(_make(Explained, (str(label), kept)))

    def tick(
        self, price: float, demands: Sequence[float], held: Sequence[float], paid: Sequence[float]
    ) -> None:
        """Record a clock at `price`, with what each bidder still `demands`, `held` and `paid`."""
        if self._events is not None:
            columns = [list(map(float, column)) for column in (demands, held, paid)]
            if any(len(column) != len(self.reports) for column in columns):
                raise MechanismError("tick needs three lists, each with an entry for every bidder")
            self._events.append(Ticked(float(price), *columns))

    def _check_item(self, item: int) -> None:
        if not 0 <= item < self.market.items:
            raise MechanismError(f"there is no item {item}")

    def _earlier(self, bidder: int) -> list[Sale]:
        if not 0 <= bidder < len(self.reports):
            raise MechanismError(f"there is no bidder {bidder}")
        earlier = self.sales.setdefault(bidder, [])
        if earlier:
            _ = earlier[-1].won  # She learns how one deal ended before she is offered the next.
        return earlier

    def toss_for(self, bidder: int, lottery: Lottery) -> bool:
        """Toss the coin of a bidder's lottery, and record it as hers."""
        if not self._announced:
            return self.chance.flip(lottery.probability)
        self._announced.owner = bidder
        try:
            return self.chance.flip(lottery.probability)
        finally:
            self._announced.owner = None

    def start_again(self) -> None:
        """Forget all that the seller has done. The coins that have fallen stay in the record."""
        self.sales.clear()
        self.values = [report[0][0] for report in self.reports]
        self.budgets = [report[1] for report in self.reports]
        if self._events is not None:
            self._events[:] = [e for e in self._events if not isinstance(e, SellersEvent)]

    def ledger(self) -> tuple[dict[int, Lottery], bool]:
        """Each bidder's deals as one lottery, and whether anyone is served twice.

        A coin that the seller never looked at stays a probability: it need not be enumerated.
        """
        ledger, twice = {}, False
        for bidder, sales in self.sales.items():
            last = sales[-1]
            if len(sales) == 1 and not last.tossed:
                if lottery := last.lottery:
                    ledger[bidder] = lottery
                continue
            item, paid, got = self._deal(sales)
            lost = Lottery(0.0, fee=paid)
            ledger[bidder] = lost if item is None else Lottery(1.0, paid, item, 0.0, got)
            twice |= not self.market.stock.adds_up and sum(bool(x.quantity) for x in sales) > 1
        return ledger, twice

    def _deal(self, sales: Sequence[Sale]) -> Deal:
        """What a bidder has from these sales. Where she can take only one, it is the first."""
        if len(sales) == 1:
            return sales[0].deal
        item, paid, got = sales[0].deal
        for sale in sales[1:]:
            paid = added(paid, sale.payment)
            if item is None or self.market.stock.adds_up:
                item, got = sale.item if item is None else item, added(got, sale.quantity)
        return Deal(item, paid, got)

    def quantities(self) -> list[float]:
        """How much each bidder got, once the auction is settled."""
        deals = self.settle()
        return [deals[i].quantity if i in deals else 0.0 for i in range(len(self.reports))]

    def settle(self) -> dict[int, Deal]:
        """Toss the coins that are left, in the order in which the seller first met the bidders."""
        for sales in self.sales.values():
            if len(sales) > 1:  # These coins fall first, as they do in `ledger`.
                _ = sales[-1].won
        return {bidder: self._deal(sales) for bidder, sales in self.sales.items()}
