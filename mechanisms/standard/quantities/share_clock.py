"""The clinching clock for a divisible good, which runs from one event to the next.

A bidder's demand is *on budget* when it is her money over the price, and otherwise *capped* by what
she still wants. She clinches once the others' demand no longer covers the supply, and from then on
she buys just what their demand gives up. All who are clinching have the same demand.

With unlimited demands, the k clinching bidders each have money h, the supply is S = S₀(p₀/p)^k,
and dh/dp = −S. There are then at most 2n events, all in closed form. Caps add an event for each
bidder, at which her budget starts to bind, and two kinds of event are then found by bisection.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate

from outbid.market.supply.polymatroids import Pool
from outbid.market.supply.solvers.work import spend

NO_MONEY = 1e-150  # With less, a price could round to zero.
LARGEST_EXPONENT = 700.0  # Of e, in a float.
_HALVINGS = 64
Event = tuple[float, Callable[[], None]]  # A price, and what happens there.


class ShareClock:
    """One auction's clock. `demands`, `held` and `paid` are by bidder."""

    def __init__(self, values: Sequence[float], budgets: Sequence[float], pool: Pool) -> None:
        self._values, self.price, self._left = values, 0.0, pool.amount
        self.held, self.paid = [0.0] * len(values), [0.0] * len(values)
        self._wants = list(pool.demands)
        # More money than the whole good is worth to her would change nothing.
        self._money = [min(budget, value * pool.amount) for value, budget in zip(values, budgets)]
        self._active = [i for i, money in enumerate(self._money) if money > NO_MONEY]
        unlimited = min(pool.demands) == pool.amount and len(self._active) > 1
        self._on_budget = set(self._active if unlimited else ())
        self._clinching: set[int] = set()
        self._over = False

    @property
    def demands(self) -> list[float]:
        shown = {i: min(self._demand(i), self._wants[i]) for i in self._active if not self._over}
        return [shown.get(i, 0.0) for i in range(len(self.held))]

    def run(self) -> Iterator[None]:
        """Yields at the start and after each event."""
        self._clinch()
        if self._over:
            self._give_away_the_rest()
        yield
        while not self._over:
            leaver = min(self._active, key=lambda i: (self._values[i], -i))
            stretch = self._stretch()
            price, happen = self._next_event(
                stretch, (self._values[leaver], partial(self._leave, leaver))
            )
            self._rise_to(max(price, self.price), stretch)
            happen()
            spend(10 + len(self._active))
            yield

    def _demand(self, bidder: int) -> float:
        if bidder not in self._on_budget:
            return self._wants[bidder]
        return self._money[bidder] / self.price if self.price else math.inf

    def _buy(self, bidder: int, share: float, cost: float) -> None:
        self.held[bidder] += share
        self.paid[bidder] += cost
        self._left -= share
        self._wants[bidder] = max(self._wants[bidder] - share, 0.0)
        self._money[bidder] = max(self._money[bidder] - cost, 0.0)

    def _clinch(self) -> None:
        """Each takes at once what the others' demand leaves over."""
        demands, left = list(map(self._demand, self._active)), self._left
        # The others are summed, since taking her demand from a total could lose every digit.
        before = accumulate(demands, initial=0.0)
        after = [*accumulate(reversed(demands), initial=0.0)][-2::-1]
        for bidder, demand, *others in zip(self._active, demands, before, after):
            if (share := min(demand, left - sum(others))) > 0:
                self._buy(bidder, share, share * self.price)
                self._clinching.add(bidder)
        self._over |= len(demands) < 2 or sum(demands) <= left

    def _give_away_the_rest(self) -> None:
        """What nobody would pay for goes to those who want it and have no money."""
        for bidder, value in enumerate(self._values):
            if value > 0 and bidder not in self._clinching:
                self._buy(bidder, max(min(self._wants[bidder], self._left), 0.0), 0.0)

    def _leave(self, bidder: int) -> None:
        """If she was clinching, the others' demand is just the supply, and they take it."""
        self._active.remove(bidder)
        self._over = bidder in self._clinching
        self._clinch()

    def _stretch(self) -> _Stretch:
        spenders = [self._money[i] for i in self._clinching if i in self._on_budget]
        waiting = (i for i in self._active if i in self._on_budget and i not in self._clinching)
        reserves = math.fsum(self._money[i] for i in waiting)
        return _Stretch(self.price, len(spenders), min(spenders, default=0.0), reserves)

    def _rise_to(self, price: float, stretch: _Stretch) -> None:
        for bidder in self._clinching if price > self.price else ():
            buys = stretch.on_budget if bidder in self._on_budget else stretch.capped
            self._buy(bidder, *buys(price))
        self.price = price

    def _next_event(self, stretch: _Stretch, first: Event) -> Event:
        """Each search looks only as far as the earliest event so far, where the formulas hold."""

        def sooner(price: float, change: set[int], bidder: int) -> Event:
            return (price, partial(change.add, bidder)) if price < first[0] else first

        money, wants = self._money, self._wants
        waiting = [i for i in self._active if i not in self._clinching]
        capped = [i for i in waiting if i not in self._on_budget]
        for i in capped:
            first = sooner(money[i] / wants[i], self._on_budget, i)
        if spenders := [i for i in waiting if i in self._on_budget]:
            i = max(spenders, key=money.__getitem__)
            price = stretch.money_falls_to(money[i]) if stretch.count else self._first_gap(i)
            first = sooner(price, self._clinching, i)
        if capped:
            i = max(capped, key=wants.__getitem__)
            price = (
                stretch.demand_falls_to(wants[i], first[0]) if stretch.count else self._first_gap(i)
            )
            first = sooner(price, self._clinching, i)
        if sated := [i for i in self._active if i in self._clinching and i not in self._on_budget]:
            i = min(sated, key=money.__getitem__)
            first = sooner(stretch.budget_binds(money[i], wants[i], first[0]), self._on_budget, i)
        return first

    def _first_gap(self, bidder: int) -> float:
        """Where the others' demand falls to the supply, while none on budget is clinching."""
        others = [i for i in self._active if i != bidder]
        room = self._left - math.fsum(self._wants[i] for i in others if i not in self._on_budget)
        money = math.fsum(self._money[i] for i in others if i in self._on_budget)
        return money / room if room > 0 else math.inf


class _Stretch:
    """The clock from the price `start` until the next event.

    `count` bidders on budget are clinching, each with `money`. Those on budget who are not yet
    clinching have `reserves` between them.
    """

    def __init__(self, start: float, count: int, money: float, reserves: float) -> None:
        self.start, self.count, self.money, self.reserves = start, count, money, reserves
        self._rivals = (count - 1) * money + reserves  # What one clincher's rivals have.

    def _rise(self, price: float) -> float:
        return math.log1p((price - self.start) / self.start)

    def on_budget(self, price: float) -> tuple[float, float]:
        """The share that a clincher on budget has bought by that price, and its cost."""
        rise = self._rise(price)
        share = self._rivals / self.start * decayed(rise, self.count)
        return share, self._rivals * decayed(rise, self.count - 1)

    def capped(self, price: float) -> tuple[float, float]:
        """The same for a capped one, who also buys what a clincher on budget gives up."""
        if not self.count and not self.reserves:
            return 0.0, 0.0
        rise = self._rise(price)
        if not self.count:
            return self.reserves / self.start * decayed(rise, 1), self.reserves * rise
        _, cost = self.on_budget(price)
        if self.count == 1:
            more = rise * (self.money - self.reserves * rise / 2)
        else:
            more = (cost - self.reserves * rise) / (self.count - 1)
        return self.money / self.start - (self.money - cost) / price, cost + more

    def money_falls_to(self, target: float) -> float:
        if self.money <= target:
            return self.start
        part = (self.money - target) / self._rivals if self._rivals else math.inf
        if self.count == 1:
            return self.start * math.exp(min(part, LARGEST_EXPONENT))
        remaining = 1 - part * (self.count - 1)
        return self.start * remaining ** (-1 / (self.count - 1)) if remaining > 0 else math.inf

    def demand_falls_to(self, target: float, stop: float) -> float:
        return self._first(lambda p: self.money - self.on_budget(p)[1] <= target * p, stop)

    def budget_binds(self, money: float, wants: float, stop: float) -> float:
        """For a capped clincher."""
        if not self.count and not self.reserves:
            return money / wants if wants else math.inf

        def binds(price: float) -> bool:
            share, cost = self.capped(price)
            return money - cost <= price * (wants - share)

        return self._first(binds, stop)

    def _first(self, holds: Callable[[float], bool], stop: float) -> float:
        """The price from which a test holds; infinity if that is past `stop`."""
        low, high = self.start, stop
        if high <= low or not holds(high):
            return math.inf
        for _ in range(_HALVINGS):
            middle = low * math.sqrt(high / low)
            if not low < middle < high:
                break
            low, high = (low, middle) if holds(middle) else (middle, high)
        spend(_HALVINGS)
        return high


def decayed(rise: float, rate: int) -> float:
    """The integral of exp(−rate × t), from 0 to `rise`."""
    return -math.expm1(-rate * rise) / rate if rate else rise
