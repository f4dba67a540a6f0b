"""A list that notes the operations that would mean something else on a NumPy array."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

# As in `values + [reserve]` or `values[:i] + values[i + 1 :]`, which are written for lists.
JOINED = "joined"
# As in `values == max(values)`, which is always false for a list.
EQUALS_A_NUMBER = "== with a number"


class TracingList(list[float]):
    """Behaves as a list. Its slices and copies write to the same set of operations `seen`."""

    def __init__(
        self, amounts: Iterable[float] = (), seen: set[str] | None = None, whole: bool = True
    ) -> None:
        super().__init__(amounts)
        self.seen = set() if seen is None else seen
        self.whole = whole  # Whether it has an entry for every bidder.

    def __getitem__(self, which: Any) -> Any:
        found = super().__getitem__(which)
        if not isinstance(which, slice):
            return found
        return TracingList(found, self.seen, self.whole and len(found) == len(self))

    def copy(self) -> TracingList:
        return TracingList(self, self.seen, self.whole)

    def _added(self, other: Any) -> list[float]:
        if isinstance(other, list):
            alike = self.whole and len(other) == len(self)
            alike = alike and (isinstance(other, TracingList) or len(other) > 1)
            self.seen.add("+" if alike else JOINED)
        return list(self)

    def __add__(self, other: Any) -> Any:
        return self._added(other) + other

    def __radd__(self, other: Any) -> Any:
        return other + self._added(other)

    def __iadd__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return operator.iadd(list(self), other)
        self._added(other)
        return super().__iadd__(other)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, int | np.integer):
            self.seen.add("*")
        return list(self) * other

    __rmul__ = __imul__ = __mul__


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[TracingList, Any], Any]:
    def noting(traced: TracingList, other: Any) -> Any:
        if isinstance(other, list):
            traced.seen.add("a comparison")
        elif isinstance(other, int | float) and compare in (operator.eq, operator.ne):
            traced.seen.add(EQUALS_A_NUMBER)
        return compare(list(traced), other)

    return noting


for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    setattr(TracingList, f"__{_name}__", _comparison(getattr(operator, _name)))
