"""The global generators of `random` and NumPy, as a coin that is too large to enumerate.

A plug-in runs as it is until it is seen to have drawn from one. Then a seed is tossed through the
auction's chance, and the plug-in starts again with both generators seeded. So an auction that draws
nothing tosses nothing, and a list of coins replays an auction in any process.

Another thread may draw from them too, as Dask's and Jupyter's do. So a draw is blamed on a plug-in
only once it has been seen to come again when the same auction is repeated.
"""

from __future__ import annotations

import ctypes
import random
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from outbid.market.auction import Auction
from outbid.market.chance import SEEDS, Chance, Odds

T = TypeVar("T")
_LOOKS = 3  # Another thread would have to draw during each of so many calls in a row.


def _memory(generator: object, kind: type) -> Any:
    """A live view of the bytes in which a generator keeps its state. It is only ever read."""
    header = object.__basicsize__
    return (ctypes.c_char * (kind.__basicsize__ - header)).from_address(id(generator) + header)


class GlobalGenerators:
    """Tells whether the global generators have been used, and puts their state back.

    Asking them for their state takes longer than most auctions. So it is asked for only when their
    bytes have changed, which takes a hundredth of that time to see.
    """

    def __init__(self) -> None:
        self._noted: object = None
        self._looks = _LOOKS
        self._find()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()  # Another process has other generators.

    def _find(self) -> None:
        self._python: Any = random.seed.__self__  # type: ignore[attr-defined]
        self._bits = np.random.get_bit_generator()  # type: ignore[attr-defined]
        numpy = np.random.normal.__self__  # type: ignore[attr-defined]
        self._views = (
            _memory(self._python, random.Random.__mro__[1]),
            _memory(numpy, type(numpy)),
            _memory(self._bits, type(self._bits)),
        )

    def mark(self) -> object:
        """Something that changes with every draw."""
        python, numpy, bits = self._views
        return python.raw, numpy.raw, bits.raw, self._python.gauss_next

    def note(self) -> None:
        """Remember the present state, as the user's."""
        if self.mark() != self._noted:
            self._find()
            self._states = random.getstate(), np.random.get_state(legacy=False)
            self._noted = self.mark()

    def used(self) -> bool:
        """Whether anything was drawn since `note`."""
        return self.mark() != self._noted

    def restore(self) -> None:
        """Go back to the state at `note`."""
        if self.used():
            random.setstate(self._states[0])
            np.random.set_state(self._states[1])
            self._noted = self.mark()

    @staticmethod
    def seed(seed: int) -> None:
        # Both are Mersenne Twisters, but they spread a seed differently, so their draws differ.
        random.seed(seed)
        np.random.seed(seed)

    def without_drawing(self, call: Callable[[], T]) -> tuple[T, bool]:
        """The answer of a call that has no other coins, and whether it stands without a seed."""
        for _ in range(self._looks):
            before = self.mark()
            answer = call()
            if self.mark() == before:
                return answer, True
        self._looks = 1
        return answer, False

    def sell(self, sell: Callable[[Auction], T], auction: Auction) -> T:
        """Call a plug-in's `sell`, with any use of the global generators made into a coin."""
        chance = auction.chance

        def run(coins: Rehearsal) -> T:
            if coins.repeated:
                auction.start_again()
            auction.chance, auction.before_offer = coins, coins.stop_if_unseeded
            return sell(auction)

        try:
            return self.play(run, chance)
        finally:
            auction.chance, auction.before_offer = chance, None

    def play(self, run: Callable[[Rehearsal], T], chance: Chance) -> T:
        """One auction. `run` is called again, on the same coins, if it uses the generators."""
        self.note()
        coins = Rehearsal(chance, self.used)
        for _ in range(self._looks):
            try:
                result = run(coins)
                if not self.used():
                    return result
            except (Exception, _Unseeded):
                if not self.used():
                    raise
            except BaseException:
                self.restore()
                raise
            self.restore()
            coins.rewind()
        self._looks = 1
        own = self._states  # An agent may play auctions of her own in the middle of this one.
        try:
            self.seed(int(chance.toss(SEEDS, None)))
            coins.seeded = True
            return run(coins)
        finally:
            self._states, self._noted = own, None
            self.restore()


class _Unseeded(BaseException):
    """Stops a plug-in that acts on an unseeded draw. Not an Exception, which it may catch."""


class Rehearsal(Chance):
    """Coins that are remembered, so that they fall the same way if the auction starts again."""

    def __init__(self, chance: Chance, used: Callable[[], bool]) -> None:
        self._chance, self._used = chance, used
        self._fallen: list[int] = []
        self._tosses = 0
        self.seeded = self.repeated = False

    def stop_if_unseeded(self) -> None:
        if not self.seeded and self._used():
            raise _Unseeded

    def rewind(self) -> None:
        self._tosses, self.repeated = 0, True

    def toss(self, sides: int, odds: Odds) -> int:
        self.stop_if_unseeded()
        if self._tosses == len(self._fallen):
            self._fallen.append(self._chance.toss(sides, odds))
        self._tosses += 1
        return self._fallen[self._tosses - 1]
