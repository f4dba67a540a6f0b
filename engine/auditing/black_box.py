"""The mechanism as the audit sees it: reports go in and outcomes come out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from outbid.engine.auditing.support import Support
from outbid.engine.auditing.tolerance import Tolerance
from outbid.market.errors import MechanismError, UnstableMechanismError
from outbid.market.money import Flags, Indices
from outbid.market.play.coins import Enumerated, Shared, TooManyCoins
from outbid.market.play.game import Game
from outbid.market.play.profiles import Profiles
from outbid.market.play.table import Table
from outbid.market.runtime.memory import keep_freed_blocks
from outbid.market.setting import Type

# Past this many ways for one auction's coins to land, all reports share a few sampled ways.
_MOST_COIN_PATHS, _SHARED_RUNS = 5_000, 16
# A mechanism that has failed this often will show nothing more, and each failure is slow.
_MOST_FAILURES = 3_000
# Loading a kernel takes longer than playing a market with fewer profiles.
_FEWEST_PROFILES_FOR_A_KERNEL = 1_000
# To catch hidden state, a plug-in repeats one auction in 16, up to about 200, of a larger batch.
_SMALLEST_REPEATED_BATCH, _REPEAT_ONE_IN, _MOST_REPEATS = 64, 16, 200
_SAME_ANSWER = 1e-12


class GiveUp(Exception):
    """The mechanism fails on so many reports that more would show nothing."""


class Played(NamedTuple):
    """Auctions with their outcomes. Where the mechanism `failed`, the table shows no sale."""

    profiles: Profiles
    table: Table
    failed: Flags

    @staticmethod
    def joined(parts: Sequence[Played]) -> Played:
        profiles, tables, failed = zip(*parts)
        return Played(Profiles.joined(profiles), Table.joined(tables), np.concatenate(failed))


class BlackBox:
    """Plays auctions for the searches, and keeps count of them and of what went wrong."""

    def __init__(self, game: Game, seed: int) -> None:
        self.game, self.market, self.seed = game, game.market, seed
        self.support, self.tolerance = Support(self.market), Tolerance(self.market)
        self.coins: Enumerated | Shared = Enumerated(_MOST_COIN_PATHS)
        self.auctions = 0
        self.failure: MechanismError | None = None  # The first that was not excused.
        self.takes_infinity = True  # Until it fails on an infinite budget.
        self._failures = 0
        budgets = {bidder.budget for bidder in set(self.market.bidders)}
        self._must_take_infinity = any(math.inf in prior.atoms[-1:] for prior in budgets)
        exact = game.mechanism.builtin and vars(type(game.seller)).get("kernel_is_exact")
        worthwhile = self.market.profile_count > _FEWEST_PROFILES_FOR_A_KERNEL
        self._kernel = game.kernel if exact and worthwhile else None
        keep_freed_blocks()

    @property
    def exact(self) -> bool:
        """Whether every coin so far has been enumerated."""
        return isinstance(self.coins, Enumerated)

    def share_coins(self) -> None:
        """Stop enumerating the coins."""
        self.coins = Shared(self.seed, _SHARED_RUNS)

    def play(self, profiles: Profiles) -> Played:
        """Play reports that the mechanism must be able to handle."""
        self.auctions += len(profiles)
        return Played(profiles, self._tabulate(profiles), np.zeros(len(profiles), dtype=bool))

    def _tabulate(self, profiles: Profiles) -> Table:
        count = len(profiles)
        if self._kernel and count > 2:
            wins, pays = self._kernel(*profiles.block())
            return self.game.sure_table(profiles, wins.T.astype(float), pays.T)
        try:
            table = self.game.tabulate(profiles, self.coins)
        except TooManyCoins:
            self.share_coins()
            table = self.game.tabulate(profiles, self.coins)
        if not self.game.mechanism.builtin and count >= _SMALLEST_REPEATED_BATCH:
            step = max(_REPEAT_ONE_IN, count // _MOST_REPEATS)
            self.require_stable(profiles, table, np.arange(count)[::-step])
        return table

    def require_stable(self, profiles: Profiles, table: Table, which: Indices) -> None:
        """Raise unless these auctions come out the same a second time."""
        if self.exact:
            win, pay = table.win[which], table.pay[which]
            again = self.game.tabulate(profiles[which], self.coins)
        else:  # Rare runs may have joined the shared coins since, so play twice on fresh ones.
            once = self.game.tabulate(profiles[which], Shared(self.seed, 2))
            win, pay = once.win, once.pay
            again = self.game.tabulate(profiles[which], Shared(self.seed, 2))
        same_winners = np.allclose(win, again.win, rtol=0, atol=_SAME_ANSWER)
        money = _SAME_ANSWER * self.market.scale
        if not (same_winners and np.allclose(pay, again.pay, rtol=_SAME_ANSWER, atol=money)):
            raise UnstableMechanismError(self.game.mechanism.name)

    def attempt(self, profiles: Profiles) -> Played:
        """Play reports that may be odd enough to make the mechanism fail."""
        try:
            return self.play(profiles)
        except UnstableMechanismError:
            raise
        except MechanismError:
            self.auctions -= len(profiles)
        failed = np.array([self._fails(types) for types in profiles.types()])
        if failed.all():
            raise GiveUp
        kept = np.flatnonzero(~failed)
        table = self.play(profiles[kept]).table.spread_over(kept, len(profiles))
        return Played(profiles, table, failed)

    def _fails(self, reports: Sequence[Type]) -> bool:
        with self.noting_failure(reports):
            for _ in self.game.paths(reports, self.coins):
                pass
            return False
        return True

    @contextmanager
    def noting_failure(self, reports: Iterable[Type] = ()) -> Iterator[None]:
        """If the mechanism fails on these reports, remember it and go on after the block.

        Failing on an infinite budget that no prior allows is excused.
        """
        try:
            yield
        except UnstableMechanismError:
            raise
        except MechanismError as error:
            if not self._must_take_infinity and any(said.budget == math.inf for said in reports):
                self.takes_infinity = False
                return
            self.failure = self.failure or error
            self._failures += 1
            if self._failures > _MOST_FAILURES:
                raise GiveUp from None
