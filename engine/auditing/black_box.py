"""The mechanism as the audit sees it: reports go in and outcomes come out."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from outbid.engine.auditing.limits import Limits
from outbid.engine.auditing.support import Support
from outbid.market import MechanismError, Type, UnstableMechanismError
from outbid.market.coins import Coins, Enumerated, Shared, TooManyCoins
from outbid.market.money import Flags, Floats, Indices
from outbid.market.outcomes import Outcomes
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.runtime.memory import keep_freed_blocks
from outbid.market.tolerance import TOLERANCE

# Past this many ways for one auction's coins to land, all reports share a few sampled ways.
_MOST_COIN_PATHS, _SHARED_RUNS = 5_000, 16
# A mechanism that has failed this often will show nothing more, and each failure is slow.
_MOST_FAILURES = 3_000
# Loading a kernel takes longer than playing a market with fewer profiles.
_FEWEST_PROFILES_FOR_A_KERNEL = 1_000
# To catch hidden state, a plug-in repeats one auction in 16, up to about 200, of a larger batch.
# Of a run of small batches, only one in every so many auctions is repeated.
_SMALLEST_REPEATED_BATCH, _REPEAT_ONE_IN, _MOST_REPEATS, _BETWEEN_REPEATS = 64, 16, 200, 3_000
_SAME_ANSWER = 1e-12


class GiveUp(Exception):
    """The mechanism fails on so many reports that more would show nothing."""


@dataclass(frozen=True)
class Played:
    """Auctions with their outcomes. Where the mechanism `failed`, nothing is sold."""

    profiles: Profiles
    outcomes: Outcomes
    failed: Flags

    @staticmethod
    def joined(parts: Sequence[Played]) -> Played:
        return Played(
            Profiles.joined(part.profiles for part in parts),
            Outcomes.joined([part.outcomes for part in parts]),
            np.concatenate([part.failed for part in parts]),
        )

    @cached_property
    def largest(self) -> Floats:
        """The largest value in each auction."""
        by_pair = self.profiles.values.reshape(len(self.profiles), -1).T
        return np.ascontiguousarray(by_pair).max(axis=0)


@dataclass
class Log:
    """All that changes in a black box as it plays."""

    coins: Enumerated | Shared
    limits: Limits
    auctions: int = 0
    next_repeat: int = 0  # The count of auctions at which to test for hidden state again.
    failures: int = 0
    failure: MechanismError | None = None  # The first that was not excused.
    failed_in_priors: bool = False


class BlackBox:
    """Plays auctions for the searches, and logs how many they were and what went wrong."""

    def __init__(self, game: Game, seed: int, tolerance: float = TOLERANCE) -> None:
        self.game, self.market, self.seed = game, game.market, seed
        self.support, self.tolerance = Support(self.market), tolerance
        self.preferences = (
            self.market.preferences
            if tolerance == TOLERANCE
            else self.market.preferences_within(tolerance)
        )
        self.log = Log(Enumerated(_MOST_COIN_PATHS), Limits.of(self.market))
        self._fixed_coins: Shared | None = None
        budgets = {bidder.budget for bidder in set(self.market.bidders)}
        self.must_take_infinity = any(math.inf in prior.atoms[-1:] for prior in budgets)
        self._by_kernel = self.market.profile_count > _FEWEST_PROFILES_FOR_A_KERNEL
        keep_freed_blocks()

    @property
    def coins(self) -> Enumerated | Shared:
        """The coins on which cases are measured."""
        return self.log.coins

    @property
    def search_coins(self) -> Enumerated | Shared:
        """The coins on which searches play: the same, unless they have been fixed."""
        return self._fixed_coins or self.log.coins

    @property
    def exact(self) -> bool:
        """Whether every coin so far has been enumerated."""
        return isinstance(self.coins, Enumerated)

    @property
    def blurred(self) -> bool:
        """Whether rounding could hide a flaw that matters to some bidder."""
        return any(each.tolerance.blurred for each in self.preferences)

    def share_coins(self) -> None:
        """Stop enumerating the coins."""
        self.log.coins = Shared(self.seed, _SHARED_RUNS)

    def fix_coins(self, seed: str) -> None:
        """Search on one sequence of coins, which is quick. Cases are still measured on all."""
        self._fixed_coins = Shared(seed, 1, most_forced=0)
        self._fixed_coins.forced.clear()

    def branch(self, log: Log) -> BlackBox:
        """A box that goes on from this log, and leaves it as it is."""
        box = copy.copy(self)
        box.log = Log(Enumerated(_MOST_COIN_PATHS), log.limits, failures=log.failures)
        if isinstance(log.coins, Shared):
            box.log.coins = Shared(self.seed, _SHARED_RUNS, log.coins)
        return box

    def merge(self, branch: Log, failures_before: int, keep_coins: bool) -> None:
        """Take in what a branch learned. `keep_coins`: a case may rest on its rare coins."""
        log = self.log
        log.auctions += branch.auctions
        log.failures += branch.failures - failures_before
        if branch.failure and not log.failure:
            log.failure, log.failed_in_priors = branch.failure, branch.failed_in_priors
        if branch.limits.unlimited_budget < log.limits.unlimited_budget:
            log.limits = branch.limits
        if isinstance(branch.coins, Shared):
            if self.exact:
                self.share_coins()
            assert isinstance(log.coins, Shared)
            log.coins.take_forced(branch.coins, keep_coins)

    @property
    def worn_out(self) -> bool:
        return self.log.failures > _MOST_FAILURES

    def play(self, profiles: Profiles, tolerant: bool = False) -> Played:
        """Play reports that the mechanism must be able to handle, unless this is `tolerant`."""
        count, log = len(profiles), self.log
        play = partial(self.game.play, profiles, judge_supply=True, tolerant=tolerant)
        try:
            outcomes = play(self.search_coins, by_kernel=self._by_kernel and count > 2)
        except TooManyCoins:
            self.share_coins()
            outcomes = play(self.search_coins)
        failed = np.zeros(count, dtype=bool)
        if outcomes.failed:
            failed[outcomes.failed] = True
            count -= len(outcomes.failed)
        due = log.auctions + count >= log.next_repeat
        if due and not self.game.mechanism.builtin and count >= _SMALLEST_REPEATED_BATCH:
            log.next_repeat = log.auctions + count + _BETWEEN_REPEATS
            step = max(_REPEAT_ONE_IN, count // _MOST_REPEATS)
            self.require_stable(profiles, outcomes, np.flatnonzero(~failed)[::-step])
        log.auctions += count
        return Played(profiles, outcomes, failed)

    def require_stable(self, profiles: Profiles, outcomes: Outcomes, which: Indices) -> None:
        """Raise unless these auctions come out the same a second time."""
        if isinstance(self.search_coins, Enumerated):
            win, pay = outcomes.win[which], outcomes.pay[which]
            again = self.game.play(profiles[which], self.coins)
            if self.game.seller.batched and not np.array_equal(
                (win[..., 0], pay), (again.win[..., 0], again.pay)
            ):
                # In float32 the last bits depend on the size of the batch, so compare like sizes.
                once = self.game.play(profiles[which], self.coins)
                win, pay = once.win, once.pay
        else:  # Rare runs may have joined the shared coins since, so play twice on fresh ones.
            once = self.game.play(profiles[which], Shared(self.seed, 2))
            win, pay = once.win, once.pay
            again = self.game.play(profiles[which], Shared(self.seed, 2))
        if np.array_equal(win, again.win) and np.array_equal(pay, again.pay):
            return
        same_winners = np.allclose(win, again.win, rtol=0, atol=_SAME_ANSWER)
        money = _SAME_ANSWER * self.market.scale
        if not (same_winners and np.allclose(pay, again.pay, rtol=_SAME_ANSWER, atol=money)):
            raise UnstableMechanismError(self.game.mechanism.name)

    def attempt(self, wanted: Profiles) -> Played:
        """Play the nearest reports within the limits. They may make the mechanism fail."""
        limits = self.log.limits
        played = self.play(limits.clip(wanted), tolerant=True)
        for auction in np.flatnonzero(played.failed).tolist():
            reports = played.profiles.profile(auction)
            if self.log.failure and not self._excused(reports):
                self._count_failure()  # Only the first is reported, so only that needs its words.
            elif not self._fails(reports):
                raise UnstableMechanismError(self.game.mechanism.name)
            if self.log.limits != limits:  # It cannot take an infinite budget, so go without.
                return self.attempt(wanted)
        return played

    def attempt_on(self, coins: Coins, wanted: Profiles) -> Played | None:
        """As `attempt`, on these coins. None if the mechanism fails on any of the reports."""
        limits = self.log.limits
        if not self.must_take_infinity:  # Failing on that would be excused, and waste the batch.
            limits = limits.without_infinity(self.support.top_amount)
        profiles = limits.clip(wanted)
        with self.noting_failure((), lies=profiles.profile(0)):
            outcomes = self.game.play(profiles, coins, judge_supply=True)
            self.log.auctions += len(profiles)
            return Played(profiles, outcomes, np.zeros(len(profiles), dtype=bool))
        return None

    def _fails(self, reports: Sequence[Type]) -> bool:
        with self.noting_failure(reports):
            for _ in self.game.paths(reports, self.search_coins):
                pass
            return False
        return True

    @contextmanager
    def noting_failure(self, reports: Sequence[Type], lies: Iterable[Type] = ()) -> Iterator[None]:
        """If the mechanism fails on these reports or lies, log it and go on after the block.

        Failing on an infinite budget that no prior allows is excused.
        """
        try:
            yield
        except UnstableMechanismError:
            raise
        except MechanismError as error:
            log, lies = self.log, list(lies)
            if self._excused([*reports, *lies]):
                log.limits = log.limits.without_infinity(self.support.top_amount)
                return
            if not log.failure:
                natural = not lies and bool(self.support.natural(Profiles.of(reports))[0])
                log.failure, log.failed_in_priors = error, natural
            self._count_failure()

    def _excused(self, reports: Iterable[Type]) -> bool:
        return not self.must_take_infinity and any(said.budget == math.inf for said in reports)

    def _count_failure(self) -> None:
        self.log.failures += 1
        if self.worn_out:
            raise GiveUp from None
