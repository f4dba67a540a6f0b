"""Where a model gets each auction's types: from the priors, or from rows that a user gives."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from outbid.market.blame import short
from outbid.market.errors import OutbidError, at
from outbid.market.priors.missing import is_series
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import Draws
from outbid.market.setting import Market, Type
from outbid.market.supply.base import listed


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
        if is_series(rows) and rows.ndim == 2:  # type: ignore[attr-defined]
            raise OutbidError(
                "types must have a row for each auction; from a DataFrame with a row for each bid, "
                f'give frame[["value", "budget"]].to_numpy().reshape(-1, {market.size}, 2)'
            )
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
            row = listed(self._ahead.pop(), "the types")
            for own, bidder in zip(row, self._market.bidders):
                if isinstance(own, Real) and bidder.budget.low < math.inf:
                    raise OutbidError(f"give each bidder a (value, budget) pair, not just {own}")
            return self._market.checked_types(row)
