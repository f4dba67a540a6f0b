"""A copy of a function's answer that can be read many times, and that later calls cannot change.

An iterator is empty the second time it is read, and an empty answer means no sale. A generator's
body also runs only as it is read, so the copy must be made while its auction's coins are in place.
"""

from __future__ import annotations

from collections.abc import Generator, ItemsView, Iterator, Mapping, Sequence, Set, ValuesView
from itertools import islice
from typing import Any

import numpy as np

from outbid.market.blame import short
from outbid.market.errors import MechanismError
from outbid.market.plugins.names import NamedBidder
from outbid.market.setting import MOST_BIDDERS

_WHO = (
    *("served", "winner", "winners", "allocation", "allocations", "alloc", "won", "wins"),
    *("allocated", "shares", "winner_index", "winner_idx", "winner_id", "x", "quantities"),
)
_PAY = ("payments", "payment", "pay", "pays", "paid", "prices", "price", "clearing_price", "p")
_RANKED = "ranking", "prices_per_click"
_BUILT_IN = {list, tuple, set, bool, int, float, type(None), np.ndarray}  # These have no fields.
_FIXED = frozenset({bool, int, float, str, type(None), np.bool_, np.int64, np.float64, NamedBidder})


def snapshot(answer: Any) -> Any:
    """The answer as it is now, with a list for each iterator and a dict for a dict's items."""
    kind = type(answer)
    if kind in _FIXED:
        return answer
    if kind is tuple or kind is list:
        return kind(answer if _FIXED.issuperset(map(type, answer)) else map(snapshot, answer))
    if isinstance(answer, np.ndarray):
        return answer.copy()
    if isinstance(answer, Iterator):
        return _drained(answer)
    if isinstance(answer, tuple) and hasattr(kind, "_make"):
        return kind._make(map(snapshot, answer))
    if named := named_parts(answer):
        who = "quantities" if names_quantities(answer) else "served"
        return {who: snapshot(named[0]), "payments": snapshot(named[1])}
    if ranked := ranked_parts(answer):
        return dict(zip(_RANKED, map(snapshot, ranked)))
    if isinstance(answer, Mapping | ItemsView):
        return {key: snapshot(entry) for key, entry in dict(answer).items()}
    if isinstance(answer, list | ValuesView):
        return snapshot(list(answer))
    if isinstance(answer, Set):
        return set(answer)
    if hasattr(answer, "iloc"):
        return answer.copy()
    return without_tensor(answer).tolist() if hasattr(answer, "tolist") else answer


def _drained(entries: Iterator[Any]) -> list[Any]:
    """Each entry is copied as it comes, since a generator may fill one list again and again."""
    if isinstance(entries, Generator):
        entries = _only_yielding(entries)
    listed = [snapshot(entry) for entry in islice(entries, MOST_BIDDERS + 1)]
    if len(listed) > MOST_BIDDERS:
        raise MechanismError(f"its answer has an iterator that does not end: {short(listed[:3])}")
    return listed


def _only_yielding(entries: Generator[Any, None, Any]) -> Iterator[Any]:
    if (returned := (yield from entries)) is not None:
        raise MechanismError(
            f"it is a generator, so its answer is what it yields, but it returns {short(returned)}"
            ". Use only yield, or only return"
        )


def without_tensor(part: Any) -> Any:
    """A tensor's numbers, apart from its gradients and its device."""
    if hasattr(part, "detach"):
        part = part.detach()
    return part.cpu() if hasattr(part, "cpu") else part


def named_parts(answer: Any) -> tuple[Any, Any] | None:
    """The two parts of a dict, named tuple or other record, if its names say which is which."""
    if type(answer) in _BUILT_IN:
        return None
    who = _fields(answer, _WHO)
    return (who[0], pay[0]) if who and (pay := _fields(answer, _PAY)) else None


def names_quantities(answer: Any) -> bool:
    """Whether the first of its `named_parts` is called quantities."""
    return bool(_fields(answer, _WHO[-1:])) and not _fields(answer, _WHO[:-1])


def ranked_parts(answer: Any) -> tuple[Any, Any] | None:
    """The `ranking` and the `prices_per_click` of a record that has no `named_parts`."""
    parts = _fields(answer, _RANKED)
    return (parts[0], parts[1]) if len(parts) == 2 and not named_parts(answer) else None


def _fields(record: Any, names: Sequence[str]) -> list[Any]:
    if isinstance(record, Mapping):
        return [record[name] for name in names if name in record]
    return [getattr(record, name) for name in names if hasattr(record, name)]
