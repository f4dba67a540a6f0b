"""Exact heaviest sets and thresholds where greedy fails, by dynamic programming.

Deciding on bidders in order leads through states, such as the room left in a knapsack. The states
form a layered diagram whose paths are the feasible sets. One pass backward and one forward give the
heaviest set and every threshold. Sums are taken in integers, so no tie is lost to rounding.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from outbid.market.errors import TooLargeError
from outbid.market.money import Floats
from outbid.market.supply.base import Cutoffs, Supply, feasible_sets

MOST_STATES = 200_000
# A bidder's weight, followed by one bit that stands for her and breaks ties; None if negative.
Keys = Sequence[int | None]


class Diagram(NamedTuple):
    layers: list[int]  # Where each bidder's states start, and then the final state.
    skip: list[int]
    take: list[int]  # -1 where she does not fit.


class Packing(Supply):
    """A supply that is described by states."""

    # Past this many states, `_search` is quicker in Python than a pass over the diagram.
    _search_past = MOST_STATES

    @abstractmethod
    def _start(self, bidders: int) -> Hashable: ...

    @abstractmethod
    def _advance(self, state: Any, bidder: int, served: bool) -> Hashable | None:
        """The state after deciding on `bidder`; None if she cannot be served."""

    def _search(self, keys: Keys) -> int:
        """The greatest sum of keys over feasible sets, without the diagram."""
        raise TooLargeError(f"the supply's constraints tangle into over {MOST_STATES:,} states")

    @cached_property
    def _diagrams(self) -> dict[int, Diagram | None]:
        return {}

    def _diagram(self, bidders: int) -> Diagram | None:
        if bidders not in self._diagrams:
            self._diagrams[bidders] = self._build(bidders)
        return self._diagrams[bidders]

    def _build(self, bidders: int) -> Diagram | None:
        diagram = Diagram([0], [], [])
        states: dict[Hashable, int] = {self._start(bidders): 0}
        for bidder in range(bidders):
            first = diagram.layers[-1] + len(states)
            if first > MOST_STATES:
                return None
            following: dict[Hashable, int] = {}
            for state in states:
                for served, arcs in ((False, diagram.skip), (True, diagram.take)):
                    after = self._advance(state, bidder, served)
                    if after is None:
                        arcs.append(-1)
                    elif bidder == bidders - 1:
                        arcs.append(first)
                    else:
                        arcs.append(following.setdefault(after, first + len(following)))
            diagram.layers.append(first)
            states = following
        return diagram

    def _cutoffs(self, weights: Sequence[float]) -> Cutoffs:
        n = len(weights)
        ratios = [float(max(weight, 0)).as_integer_ratio() for weight in weights]
        unit = max(denominator for _, denominator in ratios)
        keys = [
            (top * (unit // bottom) << n) | 1 << (n - 1 - i) if weights[i] >= 0 else None
            for i, (top, bottom) in enumerate(ratios)
        ]
        diagram = self._diagram(n)
        if diagram and diagram.layers[-1] <= self._search_past:
            best, without = _passes(diagram, keys)
        else:
            best = self._search(keys)
            winners = [i for i in range(n) if best >> (n - 1 - i) & 1]
            without = {i: self._search([*keys[:i], None, *keys[i + 1 :]]) for i in winners}
        cutoffs, members = {}, (1 << n) - 1
        for i, rival in without.items():
            gap = (rival >> n) - (best >> n) + ((keys[i] or 0) >> n)
            top, bottom = (gap / unit).as_integer_ratio()
            rounding = top * unit - gap * bottom
            loses = rounding < 0 if rounding else rival & members > best & members
            cutoffs[i] = (gap / unit, loses)
        return cutoffs

    def batch_thresholds(self, weights: Floats, strict: bool) -> Floats:
        diagram = self._diagram(len(weights))
        if diagram is None or len(weights) > 62:  # The kernel keeps a set in one integer.
            return super().batch_thresholds(weights, strict)
        from outbid.market.supply.diagram_kernel import heaviest_paths

        layers, skip, take = (np.array(part, dtype=np.int64) for part in diagram)
        return heaviest_paths(weights, layers, skip, take, strict)

    def _has_exchange(self, bidders: int) -> bool:
        """Whether a small supply is a matroid. One too large to tell counts as none."""
        sets = list(islice(feasible_sets(self.feasible, bidders), 2000)) if bidders <= 24 else []
        bases = [frozenset(members) for members, maximal in sets if maximal]
        return 0 < len(sets) < 2000 and exchangeable(bases)


def exchangeable(bases: Sequence[frozenset[int]]) -> bool:
    """The matroid axiom: any member of one maximal set can be swapped for one of another."""
    if len({len(base) for base in bases}) > 1:
        return False
    completions: dict[frozenset[int], set[int]] = {}
    for base in bases:
        for member in base:
            completions.setdefault(base - {member}, set()).add(member)
    return all(not fits.isdisjoint(base) for fits in completions.values() for base in bases)


def _passes(diagram: Diagram, keys: Keys) -> tuple[int, dict[int, int]]:
    """The best sum, and for each winner the best sum without her."""
    layers, skip, take = diagram
    n = len(keys)
    after = [0] * (layers[-1] + 1)
    for i in reversed(range(n)):
        key = keys[i]
        for state in range(layers[i], layers[i + 1]):
            after[state] = after[skip[state]]
            if key is not None and take[state] >= 0:
                after[state] = max(after[state], key + after[take[state]])
    before, without = [0] + [-1] * layers[-1], {}
    for i, key in enumerate(keys):
        rival = 0
        for state in range(layers[i], layers[i + 1]):
            so_far = before[state]
            if so_far >= 0:
                rival = max(rival, so_far + after[skip[state]])
                before[skip[state]] = max(before[skip[state]], so_far)
                if key is not None and take[state] >= 0:
                    before[take[state]] = max(before[take[state]], so_far + key)
        if rival < after[0]:
            without[i] = rival
    return after[0], without
