"""Playing a mechanism as a black box: by its kernel where that is enough, else by its definition.

Profiles are arrays of (auction, bidder, coordinate), with the budget as the last coordinate.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from outbid.engine.equilibria.samples import types_at, varying
from outbid.market import Chance, MechanismError, UnstableMechanismError
from outbid.market.chance import Odds, side_at
from outbid.market.coins import Coins, Enumerated, TooManyCoins, enumerated_or
from outbid.market.deals import Summary
from outbid.market.money import Flags, Floats
from outbid.market.outcomes import Outcomes
from outbid.market.play.cost import auction_cost
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.runtime.memory import keep_freed_blocks

T = TypeVar("T")
_BillRule = Callable[[Floats, Floats], Floats]
_PROBES = 96
# Coins are enumerated if they fall in this few ways on average, and never in more than the most.
_USUAL_FALLS, _MOST_FALLS = 12, 256
# Nominal seconds for each (bidder, item) pair of one auction. Sizes follow these and never the
# clock, so that a seed gives one result.
_BY_KERNEL, _BY_ARRAYS, _BY_FUNCTION, _BY_DEFINITION = 2e-8, 8e-8, 1.5e-6, 8e-6
_PIECE = 65_536  # Amounts in one call of a kernel, so that they stay in the processor's cache.
_GOLDEN = (5**0.5 - 1) / 2
_JUST_ABOVE_ZERO = 1e-9  # Of a typical value: the lowest report, where a report of 0 fails.


class Tapes(Chance):
    """Sampled coins that fall alike in each run of `repeats` auctions, so that these compare."""

    def __init__(self, first: int, repeats: int) -> None:
        self._first, self._repeats, self._played = first, repeats, 0

    def paths(self, play: Callable[[Chance], T]) -> Iterator[tuple[float, tuple[int, ...], T]]:
        runs, within = divmod(self._played, self._repeats)
        if not within:
            number = self._first + runs
            self._source = random.Random(number)
            self._tape = [(0.5 + number * _GOLDEN) % 1]  # The first coin is spread evenly.
        self._played += 1
        self._fallen: list[int] = []
        result = play(self)
        yield 1.0, tuple(self._fallen), result

    def toss(self, sides: int, odds: Odds) -> int:
        if len(self._fallen) == len(self._tape):
            self._tape.append(self._source.random())
        self._fallen.append(side_at(self._tape[len(self._fallen)], sides, odds))
        return self._fallen[-1]


class Player:
    """A game, and what some trial auctions show about how to play it.

    `menus` is whether it offers any, and `watches` whether a choice from one can affect others.
    `sampled` is whether its coins are too many to enumerate. `cost` is one auction's, in nominal
    seconds. `lowest` is the lowest report to try, and `top` a value that is seldom passed.
    `auctions` counts those that have been played. A whole search draws from the one `rng`.
    """

    def __init__(self, game: Game, seed: int) -> None:
        self.game, self.rng = game, np.random.default_rng(seed)
        self.market = market = game.market
        level = 1 - 0.01 / market.size
        self.top = max(bidder.typical_value(level) for bidder in set(market.bidders)) or 1.0
        self.lowest, self.sampled = market.reports.low, False
        self._bill: _BillRule | None = None
        self.auctions = 0
        self._tapes = int(self.rng.integers(2**30))
        keep_freed_blocks()
        self._find_lowest()
        self._try_out()

    def drawn(self, count: int) -> Floats:
        """Profiles from the priors."""
        bidders = self.market.bidders
        types = [types_at(bidder, self.rng.random((count, varying(bidder)))) for bidder in bidders]
        return np.stack(types, axis=1)

    def heard(self, reports: Floats, types: Floats) -> Floats:
        """Reports as the seller takes them: inside her limits, and with public budgets true."""
        heard = np.clip(reports, self.lowest, self.market.reports.high)
        if not self.market.private:
            heard[..., -1] = types[..., -1]
        return heard

    def scattered(self, count: int) -> Floats:
        """Profiles of reports off the priors, on scales that differ from auction to auction."""
        types = self.drawn(count)
        scales = self.top * self.rng.random((count, 1, 1)) ** 2
        return self.heard(scales * self.rng.random(types.shape), types)

    def _find_lowest(self) -> None:
        types = self.drawn(1)
        try:
            self._defined(self.heard(np.zeros(types.shape), types), None, 1)
        except UnstableMechanismError:
            raise
        except MechanismError:  # As a rule that divides by the sum of the bids does.
            self.lowest = max(self.lowest, _JUST_ABOVE_ZERO * self.market.scale)

    def _try_out(self) -> None:
        game, pairs = self.game, self.market.size * self.market.items
        slow = auction_cost(game, kernel=False)
        count = int(np.clip(0.2 / (slow + _BY_DEFINITION * pairs), 8, _PROBES))
        drawn, apart = self.drawn(count), self.scattered(count)
        tied = self.heard(
            apart[: count // 8, :1].repeat(self.market.size, axis=1), apart[: count // 8]
        )
        probes = np.concatenate([drawn, apart, tied])
        try:
            found = game.play(Profiles(probes), Enumerated(_MOST_FALLS))
            self.sampled = found.runs > _USUAL_FALLS * len(probes) and not game.kernel
        except TooManyCoins:
            self.sampled = True
        if self.sampled:
            found, again = (game.play(Profiles(probes), Tapes(0, 1)) for _ in range(2))
        else:
            again = game.play(Profiles(probes), Enumerated(_MOST_FALLS))
        if not self.close(found.pay, again.pay).all() or not np.allclose(found.win, again.win):
            raise UnstableMechanismError(game.mechanism.name)
        turns = [own for paths in found.paths.values() for p in paths for own in p.turns.values()]
        self.menus = bool(turns)
        self.watches = any(turn.watched for own in turns for turn in own)
        if game.kernel and not self.menus and not self.sampled:
            self._bill = self._bill_rule(probes, found)
        if self._bill:
            self.cost = _BY_KERNEL * pairs + auction_cost(game, kernel=True)
        else:
            plain = _BY_FUNCTION if game.seller.in_bulk else _BY_DEFINITION
            each = _BY_ARRAYS if game.seller.batched else plain
            self.cost = (each * pairs + slow) * found.runs / len(probes)

    @property
    def quick(self) -> bool:
        """Whether auctions are played many at a time."""
        return self._bill is not None or self.game.seller.batched

    def close(self, first: Floats, second: Floats) -> Flags:
        """Whether amounts of money agree, but for rounding."""
        return np.isclose(first, second, rtol=1e-6, atol=1e-9 * self.market.scale)

    def _bill_rule(self, probes: Floats, true: Outcomes) -> _BillRule | None:
        """How the largest bill follows from the kernel's averages; None if it does not."""
        win, pay = self._by_kernel(probes)
        if not (self.close(pay, true.pay).all() and np.allclose(win, true.win)):
            raise MechanismError(
                f"{self.game.mechanism.name}: "
                "its batch kernel and its sell() give different results"
            )
        # Without ties, a rule that fits reaches every bill that a random tie can lead to.
        for rows in (np.ones(len(probes), dtype=bool), untied(probes)):
            for rule in (_whole_payment, _price_on_winning):
                fits = self.close(rule(win, np.maximum(pay, 0)), true.most)[rows]
                if rows.sum() > len(rows) / 8 and fits.all():
                    return rule
        return None

    def _by_kernel(self, reports: Floats) -> tuple[Floats, Floats]:
        win, pay = self.game.seller.batch(*Profiles(reports).block())
        win = np.asarray(win, dtype=float).reshape(self.market.size, self.market.items, -1)
        return win.transpose(2, 0, 1), np.asarray(pay).T

    def play(self, reports: Floats, types: Floats | None = None) -> Summary:
        """By (auction, bidder). Menus are answered by `types`, or else by the reports."""
        self.auctions += len(reports)
        if self._bill:
            win, pay = self._by_kernel(reports)
            return Summary(win, pay, self._bill(win, pay))
        found = self._defined(reports, types if self.menus else None, 1)
        return Summary(found.win, found.pay, found.most)

    def against(
        self, seat: int, own: Floats, rivals: Floats, types: tuple[Floats, Floats] | None = None
    ) -> Summary:
        """One bidder's outcomes by (profile of rivals, own report).

        `own` is by (report, coordinate), or has a first axis for the profile. `types` are those
        who answer menus, shaped like `own` and `rivals`.
        """
        count = own.shape[-2]
        self.auctions += count * len(rivals)
        if not self._bill:
            answering = seated(seat, *types) if types and self.menus else None
            played = self._defined(seated(seat, own, rivals), answering, count)
            auctions = np.arange(count * len(rivals)).reshape(-1, count)
            return played.summary(seat, self.market.preferences[seat], auctions)
        size, items = self.market.size, self.market.items
        own = np.broadcast_to(own, (len(rivals), count, items + 1))
        win, pay = np.empty((len(rivals), count, items)), np.empty((len(rivals), count))
        step = max(1, _PIECE // (count * size * items))
        for start in range(0, len(rivals), step):
            rows = slice(start, start + step)
            block = np.empty((items + 1, size, len(rivals[rows]), count))
            block[...] = rivals[rows].transpose(2, 1, 0)[..., None]
            block[:, seat] = own[rows].transpose(2, 0, 1)
            values = block[:-1].swapaxes(0, 1).reshape(size * items, -1)
            wins, pays = self.game.seller.batch(values, block[-1].reshape(size, -1))
            win[rows] = wins[seat * items : (seat + 1) * items].T.reshape(-1, count, items)
            pay[rows] = pays[seat].reshape(-1, count)
        return Summary(win, pay, self._bill(win, pay))

    def with_coins(self, work: Callable[[Coins], T], auctions: int, repeats: int) -> T:
        """Work over all falls of the coins, or else over one for each `repeats` auctions."""

        def tapes() -> Tapes:
            first, self._tapes = self._tapes, self._tapes + auctions // repeats
            return Tapes(first, repeats)

        return work(tapes()) if self.sampled else enumerated_or(work, _MOST_FALLS, tapes)

    def _defined(self, reports: Floats, types: Floats | None, repeats: int) -> Outcomes:
        answering = None if types is None else Profiles(types)
        play = partial(self.game.play, Profiles(reports), types=answering)
        return self.with_coins(play, len(reports), repeats)


def seated(seat: int, own: Floats, rivals: Floats) -> Floats:
    """A profile for each profile of rivals and, within it, each of one bidder's own reports."""
    profiles = rivals[:, None].repeat(own.shape[-2], axis=1)
    profiles[:, :, seat] = own
    return profiles.reshape(-1, *rivals.shape[1:])


def untied(profiles: Floats) -> Flags:
    """The auctions in which no two bidders have the same min(value, budget)."""
    bids = np.sort(np.minimum(profiles[..., 0], profiles[..., -1]), axis=1)
    return np.asarray((np.diff(bids, axis=1) > 0).all(axis=1))


def _whole_payment(win: Floats, pay: Floats) -> Floats:
    return pay


def _price_on_winning(win: Floats, pay: Floats) -> Floats:
    chance = win[..., 0] if win.shape[-1] == 1 else win.sum(axis=-1)
    return pay / np.where(chance > 0, chance, 1.0)
