"""The black box: plays rows of reports, and keeps count of what was tried and what went wrong.

Rows are arrays of (row, bidder, values and then the budget).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from outbid.market.errors import MechanismError, UnstableMechanismError
from outbid.market.money import Floats
from outbid.market.play.coins import Enumerated, Shared, TooManyCoins
from outbid.market.play.draws import runs
from outbid.market.play.game import Game
from outbid.market.play.profiles import Profiles, as_types
from outbid.market.play.table import Table
from outbid.market.priors.base import typical
from outbid.market.runtime.memory import keep_freed_blocks

Flags = NDArray[np.bool_]
MOST_COIN_PATHS = 5_000
_SHARED_RUNS = 16
_MOST_FAILURES = 3_000
# A difference counts above this share of the bidder's own money, plus what rounding can do to the
# largest amount in the auction.
TOLERANCE, _ROUNDING_EACH = 1e-9, 2e-15


class GiveUp(Exception):
    """The mechanism fails on so many probes that more would show nothing."""


class Probe:
    def __init__(self, game: Game, seed: int) -> None:
        self.game, self.market, self.seed = game, game.market, seed
        self.coins: Enumerated | Shared = Enumerated(MOST_COIN_PATHS)
        self.auctions = 0
        keep_freed_blocks()
        self.failure: MechanismError | None = None
        self.tries_infinity = True
        self._failures = 0
        self._kinds = runs(self.market.bidders)
        floors = {kind: kind.typical_value(0.25) or self.market.scale for _, kind in self._kinds}
        self.floors = np.array([floors[bidder] for bidder in self.market.bidders])
        purses = {kind: typical(kind.budget, 0.25) or math.inf for _, kind in self._kinds}
        self._budget_floors = [purses[bidder] for bidder in self.market.bidders]
        self.rounding = _ROUNDING_EACH * max(self.market.size, 4)
        least = min(*floors.values(), *purses.values())
        self.lopsided = self.rounding * self.market.scale > 1e-7 * least
        self._knows_infinity = any(math.inf in kind.budget.atoms[-1:] for _, kind in self._kinds)
        trusted = game.mechanism.builtin and vars(type(game.seller)).get("kernel_is_exact")
        self._kernel = game.kernel if trusted else None

    @property
    def exact(self) -> bool:
        """Whether every coin so far has been enumerated."""
        return isinstance(self.coins, Enumerated)

    def share_coins(self) -> None:
        self.coins = Shared(self.seed, _SHARED_RUNS)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Profiles from the priors, with every coordinate spread evenly."""
        rows = spread(rng, count, (self.market.size, self.market.items + 1))
        for bidders, kind in self._kinds:
            for coordinate, prior in enumerate(kind.priors):
                prior.draw_in_place(rows[:, bidders, coordinate])
        return rows

    def possible(self, bidder: int, types: Floats) -> Flags:
        """Whether each of these types can come from the bidder's priors."""
        priors = self.market.bidders[bidder].priors
        return np.logical_and.reduce([p.contains(types[..., c]) for c, p in enumerate(priors)])

    def inside(self, rows: Floats) -> Flags:
        """Whether each amount can come from its prior."""
        found = np.empty(rows.shape, dtype=bool)
        for bidders, kind in self._kinds:
            for coordinate, prior in enumerate(kind.priors):
                found[:, bidders, coordinate] = prior.contains(rows[:, bidders, coordinate])
        return found

    def all_possible(self, rows: Floats) -> Flags:
        return np.asarray(self.inside(rows).all(axis=(1, 2)))

    def slack(
        self,
        bidder: int,
        values: Floats | float,
        largest: Floats | float,
        budget: Floats | float = math.inf,
    ) -> Floats:
        """The least difference that counts, given her own money and the largest amount about."""
        own = np.minimum(
            np.maximum(values, self.floors[bidder]), np.maximum(budget, self._budget_floors[bidder])
        )
        return TOLERANCE * own + self.rounding * np.maximum(largest, self.market.scale)

    def table(self, rows: Floats) -> Table:
        """Play rows that the mechanism must be able to handle."""
        self.auctions += len(rows)
        if self._kernel and len(rows) > 2 and self.market.profile_count > 1_000:
            wins, pays = self._kernel(*Profiles(rows).block())
            return self.game.sure_table(Profiles(rows), wins.T.astype(float), pays.T)
        try:
            table = self.game.tabulate(Profiles(rows), self.coins)
        except TooManyCoins:
            self.share_coins()
            table = self.game.tabulate(Profiles(rows), self.coins)
        if not self.game.mechanism.builtin and len(rows) >= 64:
            self.repeat(rows, table, np.arange(len(rows))[:: -max(16, len(rows) // 200)])
        return table

    def repeat(self, rows: Floats, table: Table, which: NDArray[np.intp]) -> None:
        """Raise unless these rows come out the same a second time."""
        if self.exact:
            first, again = (
                (table.win[which], table.pay[which]),
                self.game.tabulate(Profiles(rows[which]), self.coins),
            )
        else:  # Rare runs may have joined the shared coins since, so play twice on fresh ones.
            once, again = (
                self.game.tabulate(Profiles(rows[which]), Shared(self.seed, 2)) for _ in range(2)
            )
            first = once.win, once.pay
        money = 1e-12 * self.market.scale
        same = np.allclose(first[0], again.win, 0, 1e-12) and np.allclose(
            first[1], again.pay, 1e-12, money
        )
        if not same:
            raise UnstableMechanismError(self.game.mechanism.name)

    def attempt(self, rows: Floats) -> tuple[Table, Flags]:
        """Play rows that may be odd. One that makes the mechanism fail is marked and left empty."""
        try:
            return self.table(rows), np.zeros(len(rows), dtype=bool)
        except UnstableMechanismError:
            raise
        except MechanismError:
            self.auctions -= len(rows)
        failed = np.zeros(len(rows), dtype=bool)
        for k, types in enumerate(as_types(rows)):
            try:
                for _ in self.game.paths(types, self.coins):
                    pass
            except UnstableMechanismError:
                raise
            except MechanismError as error:
                failed[k] = True
                self.note(error, rows[k, :, -1].tolist())
        if failed.all():
            raise GiveUp
        kept = np.flatnonzero(~failed)
        return self.table(rows[kept]).spread_over(kept, len(rows)), failed

    def note(self, error: MechanismError, budgets: Sequence[float] = ()) -> None:
        """Remember a failure, unless it came with an infinite budget that no prior allows."""
        if math.inf in budgets and not self._knows_infinity:
            self.tries_infinity = False
            return
        self.failure = self.failure or error
        self._failures += 1
        if self._failures > _MOST_FAILURES:
            raise GiveUp


def spread(rng: np.random.Generator, count: int, shape: tuple[int, ...] = ()) -> Floats:
    """Uniform numbers with one in each `count`-th of [0, 1), along the first axis."""
    cells = np.broadcast_to(np.arange(count).reshape(-1, *[1] * len(shape)), (count, *shape))
    return np.minimum(
        (rng.permuted(cells, axis=0) + rng.random((count, *shape))) / count, 1 - 2**-53
    )
