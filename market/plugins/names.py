"""Reports as a dict by name, and the way back from the names in an answer to bidders' numbers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from outbid.market.setting import Market

_NEWCOMERS = 2  # The trial calls may add so many bidders.


class NamedBidder(int):
    """The number of a bidder whom an answer names. It is never taken for a flag or an amount."""

    name: str

    def __repr__(self) -> str:
        return repr(self.name)


def unique_names(market: Market) -> list[str]:
    """Each bidder's name. If she has none, or somebody before her has it, her label serves."""
    names: dict[str, None] = {}
    for i in range(market.size + _NEWCOMERS):
        own, label = (market.bidders[i].name, market.label(i)) if i < market.size else ("", "")
        name = own if own and own not in names else label or f"bidder {i}"
        while name in names:
            name += "'"
        names[name] = None
    return list(names)


class Names:
    """Makes a function's inputs into dicts, whose keys are of type `key`: names, or numbers."""

    def __init__(self, market: Market, key: type) -> None:
        names = unique_names(market)
        self.keys = names if key is str else range(len(names))
        self._numbers = {name: NamedBidder(i) for i, name in enumerate(names)}
        for name, number in self._numbers.items():
            number.name = name

    def __call__(self, amounts: Iterable[float]) -> dict[Any, float]:
        return dict(zip(self.keys, amounts))

    def numbered(self, answer: Any) -> Any:
        """A `snapshot`, with a `NamedBidder` for each name. Any other text stays as it is."""
        kind = type(answer)
        if kind is float:
            return answer
        if isinstance(answer, str):
            return self._numbers.get(answer, answer)
        if kind in (tuple, list, set):
            return kind(map(self.numbered, answer))
        if kind is dict:
            by_name = answer.keys() <= self._numbers.keys()  # If not, it may be a dict of parts.
            keys = map(self.numbered, answer) if by_name else answer
            return dict(zip(keys, map(self.numbered, answer.values())))
        if hasattr(kind, "_make"):
            return kind._make(map(self.numbered, answer))
        series = hasattr(answer, "iloc") and hasattr(answer, "tolist")
        if series and any(label in self._numbers for label in answer.index):
            return self.numbered(dict(zip(answer.index, answer.tolist())))
        if (series or kind is np.ndarray) and answer.dtype.kind in "OU":
            return self.numbered(answer.tolist())
        return answer
