"""Where a model gets each auction's types: from the priors, or from rows that a user gives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from outbid.market.blame import short
from outbid.market.errors import OutbidError, at
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import Draws
from outbid.market.setting import Market, Type


class DrawnTypes:
    """The stream as each auction's types. Unlike a generator, it can be copied with a model."""

    def __init__(self, market: Market, seed: int) -> None:
        self._draws, self._block = Draws(market, seed), 0
        self._drawn = Profiles(np.empty((0, 0, 0)))
        self._waiting: list[list[Type]] = []

    def next(self) -> Sequence[Type]:
        if not self._waiting:
            if not len(self._drawn):
                self._drawn = Profiles.from_block(*next(self._draws.blocks(self._block)))
                self._block += 1
            # A few at a time, so that they are gone before the garbage collector looks.
            self._waiting, self._drawn = self._drawn[:32].types()[::-1], self._drawn[32:]
        return self._waiting.pop()

    def has_more(self) -> bool:
        return True


class GivenTypes:
    """Each auction's types from a user's rows, such as a log."""

    def __init__(self, market: Market, rows: Iterable[Any]) -> None:
        if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
            raise OutbidError(f"types must have a row for each auction, not {short(rows)}")
        self._market, self._rows, self._used = market, iter(rows), 0
        self._ahead: list[Any] = []

    def has_more(self) -> bool:
        self._ahead = self._ahead or list(islice(self._rows, 1))
        return bool(self._ahead)

    def next(self) -> Sequence[Type]:
        if not self.has_more():
            raise OutbidError(f"types ran out after {self._used:,} auction(s)")
        self._used += 1
        with at(f"types, row {self._used - 1}"):
            return self._market.checked_types(self._ahead.pop())
