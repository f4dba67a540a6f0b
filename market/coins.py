"""Ways to take an expectation over a mechanism's coins: all falls, a sample, or shared ones."""

from __future__ import annotations

import random
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

from outbid.market.chance import Chance, Odds, Seeded, side_at
from outbid.market.errors import UnstableMechanismError

T = TypeVar("T")


class Coins(Protocol):
    """A way to take an expectation over the coins."""

    def paths(self, play: Callable[[Chance], T]) -> Iterator[tuple[float, tuple[int, ...], T]]:
        """For each run of `play`: its weight, how its coins fell, and its result."""


class TooManyCoins(BaseException):
    """The coins fall in more ways than the limit. Not an Exception, which a plug-in may catch."""


class Enumerated(Chance):
    """Every way that the coins can fall, depth first."""

    def __init__(self, limit: int) -> None:
        self.limit, self.tosses = limit, 0
        self._rest = Seeded(0)

    def paths(self, play: Callable[[Chance], T]) -> Iterator[tuple[float, tuple[int, ...], T]]:
        fallen: list[int] = []
        coins: list[tuple[int, Odds]] = []
        self._fallen, self._coins, self._known = fallen, coins, 1
        most_tosses = self.tosses + 24 * self.limit + 5_000  # Few paths can still be long ones.
        while True:
            self._depth, self._weight = 0, 1.0
            result = play(self)
            if self._depth < len(fallen):
                raise UnstableMechanismError
            self.tosses += self._depth
            if self.tosses > most_tosses:
                raise TooManyCoins
            yield self._weight, tuple(fallen), result
            while fallen and fallen[-1] + 1 >= coins[-1][0]:
                del fallen[-1], coins[-1]
            if not fallen:
                return
            fallen[-1] += 1

    def toss(self, sides: int, odds: Odds) -> int:
        depth = self._depth
        self._depth += 1
        # A loop that tosses until it succeeds has endless paths; stop branching where none matter.
        negligible = depth > 40 and self._weight < 1e-18
        if depth == len(self._fallen):
            self._fallen.append(self._rest.toss(sides, odds) if negligible else 0)
            self._coins.append((0 if negligible else sides, odds))
            self._known += 0 if negligible else sides - 1
            if self._known > self.limit:
                raise TooManyCoins
        elif self._coins[depth] != (sides, odds):
            raise UnstableMechanismError
        side = self._fallen[depth]
        if not negligible:
            self._weight *= odds[side] if odds else 1 / sides
        return side


class Sampled(Chance):
    """`runs` fresh random runs for each play. How each one fell is added to any `history`."""

    def __init__(
        self, seed: int | str, runs: int = 1, history: list[list[int]] | None = None
    ) -> None:
        self._source, self._runs, self._history = Seeded(seed), runs, history
        self.widest = 1  # The largest product of sides in one run: a guess at the number of paths.

    def paths(self, play: Callable[[Chance], T]) -> Iterator[tuple[float, tuple[int, ...], T]]:
        for _ in range(self._runs):
            self._fallen: list[int] = []
            self._ways = 1
            result = play(self)
            self.widest = max(self.widest, self._ways)
            if self._history is not None:
                self._history.append(self._fallen)
            yield 1 / self._runs, tuple(self._fallen), result

    def toss(self, sides: int, odds: Odds) -> int:
        self._ways *= sides
        self._fallen.append(self._source.toss(sides, odds))
        return self._fallen[-1]


class Shared(Chance):
    """The same few random runs for every play, for coins too many to enumerate.

    Runs of small weight are added in which something rare is forced: a coin's unlikely side, the
    ends of a die with many sides, any side that the mechanism compared such a die with, and all
    coins on their first or last side together.
    """

    _RARE, _TOGETHER = 1e-6, 64

    def __init__(
        self, seed: int | str, runs: int, like: Shared | None = None, most_forced: int = 14
    ) -> None:
        self._sources = [random.Random(f"{seed}/{run}") for run in range(runs)]
        self._tapes: list[list[float]] = [[] for _ in range(runs)]
        self._most_forced, self.tosses = most_forced, 0
        # Sides by depth, and the runs on which to force them.
        self.forced: dict[tuple[tuple[int, int], ...], list[int]] = {
            tuple((depth, side) for depth in range(self._TOGETHER)): [0]
            for side in (0, sys.maxsize)
        }
        if like:
            self.forced |= {key: [run % runs for run in on] for key, on in like.forced.items()}

    def force(self, sides: Sequence[int]) -> None:
        """Add a run in which the coins fall just so."""
        self.forced[tuple(enumerate(sides))] = [0]

    def take_forced(self, other: Shared, every_one: bool) -> None:
        """Add the other's forced runs: all of them, or as many as there is room for."""
        for sides, runs in other.forced.items():
            if every_one or sides in self.forced or len(self.forced) < self._most_forced:
                own = self.forced.setdefault(sides, [])
                own += [run for run in runs if run not in own and (every_one or not own)]

    def paths(self, play: Callable[[Chance], T]) -> Iterator[tuple[float, tuple[int, ...], T]]:
        for run in range(len(self._tapes)):
            yield 1 / len(self._tapes), *self._play(play, run, {})
        for sides, runs in list(self.forced.items()):
            for run in runs[:]:
                yield self._RARE / len(runs), *self._play(play, run, dict(sides))

    def _play(
        self, play: Callable[[Chance], T], run: int, sides: dict[int, int]
    ) -> tuple[tuple[int, ...], T]:
        self._run, self._sides = run, sides
        self._fallen: list[int] = []
        result = play(self)
        self.tosses += len(self._fallen)
        return tuple(self._fallen), result

    def _note(self, depth: int, side: int, most_runs: int = 1) -> None:
        key = ((depth, side),)
        if not self._sides and (key in self.forced or len(self.forced) < self._most_forced):
            runs = self.forced.setdefault(key, [])
            if len(runs) < most_runs and self._run not in runs:
                runs.append(self._run)

    def toss(self, sides: int, odds: Odds) -> int:
        depth, tape = len(self._fallen), self._tapes[self._run]
        if depth == len(tape):
            tape.append(self._sources[self._run].random())
        forced = self._sides.get(depth)
        side = side_at(tape[depth], sides, odds) if forced is None else min(forced, sides - 1)
        self._fallen.append(side)
        if odds and min(odds) < 0.01:
            self._note(depth, odds.index(min(odds)), 1 if depth > 3 else 3)
        if odds or sides < 100:
            return side
        self._note(depth, 0)
        self._note(depth, sides - 1)
        return _Watched(side, lambda other: self._note(depth, other))


class _Watched(int):
    """A side of a die that tells which sides it is compared with."""

    tell: Callable[[int], None]

    def __new__(cls, side: int, tell: Callable[[int], None]) -> _Watched:
        watched = super().__new__(cls, side)
        watched.tell = tell
        return watched

    def __eq__(self, other: object) -> bool:
        if type(other) is int and other >= 0:
            self.tell(other)
        return int(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = int.__hash__


def enumerated_or(work: Callable[[Coins], T], limit: int, sample: Callable[[], Coins]) -> T:
    """`work` on every fall of the coins, or on a `sample` if they fall in over `limit` ways."""
    try:
        return work(Enumerated(limit))
    except TooManyCoins:
        return work(sample())
