"""Exact heaviest sets and thresholds where greedy fails, by dynamic programming.

Deciding on bidders in order leads through states, such as the room left in a knapsack. The states
form a layered diagram whose paths are the feasible sets. One pass backward and one forward give the
heaviest set and every threshold. Sums are taken in integers, so no tie is lost to rounding.
Where the states are too many, each kind of supply has a search that gives the same answers.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from outbid.market.decimals import written_ratio
from outbid.market.money import Flags, Floats, Indices
from outbid.market.supply.base import Cutoffs, SetSystem, feasible_sets
from outbid.market.supply.solvers.keys import Keys, Solved
from outbid.market.supply.solvers.work import spend

MOST_STATES = 500_000
_MOST_STATES_FOR_ONE_SET = 1_000  # Past this, a search ends before a diagram is built.
_FEW_STATES = 300  # A pass over so few costs about as much as the rest of an auction.
_WORK_A_STATE, _WORK_A_COMPILED_STATE, _WORK_TO_ADVANCE = 0.5, 0.02, 1.5
# The kernel keeps a set in one integer, and a sum in two floats, which are exact over this range.
_MOST_COMPILED_BIDDERS, _WIDEST_COMPILED_RANGE = 62, 2.0**30


class Diagram(NamedTuple):
    layers: list[int]  # Where each bidder's states start, and then the final state.
    skip: list[int]
    take: list[int]  # -1 where she does not fit.


class Packing(SetSystem):
    """A supply that is described by states."""

    # Past this many states, `_search` is quicker than a pass in Python, or a compiled one.
    _search_past, _compile_up_to = 20_000, 200_000

    @abstractmethod
    def _start(self, bidders: int) -> Hashable: ...

    @abstractmethod
    def _advance(self, state: Any, bidder: int, served: bool) -> Hashable | None:
        """The state after deciding on `bidder`; None if she cannot be served."""

    @abstractmethod
    def _search(self, keys: Keys, rivals: bool) -> Solved:
        """The best sum without the diagram, and if `rivals` the best without each winner."""

    @cached_property
    def _diagrams(self) -> dict[tuple[int, int], Diagram | None]:
        return {}

    def _diagram(self, bidders: int, most: int) -> Diagram | None:
        """None if it has over `most` states."""
        key = bidders, min(most, MOST_STATES)
        if key not in self._diagrams:
            self._diagrams[key] = self._build(*key)
        return self._diagrams[key]

    def _build(self, bidders: int, most: int) -> Diagram | None:
        diagram = Diagram([0], [], [])
        states: dict[Hashable, int] = {self._start(bidders): 0}
        for bidder in range(bidders):
            first = diagram.layers[-1] + len(states)
            if first > most:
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

    def first_come(self, willing: Sequence[bool]) -> list[int]:
        state, served = self._start(len(willing)), []
        for bidder, wants in enumerate(willing):
            if wants and (after := self._advance(state, bidder, True)) is not None:
                state = after
                served.append(bidder)
            else:
                state = self._advance(state, bidder, False)
        spend(_WORK_TO_ADVANCE * len(willing))
        return served

    def total(self, weights: Sequence[float]) -> Fraction:
        return sum((Fraction(*written_ratio(float(weight))) for weight in weights), Fraction(0))

    def is_hard(self, bidders: int) -> bool:
        return self._diagram(bidders, _FEW_STATES) is None

    def _solve(self, keys: Keys, most_states: int, rivals: bool) -> Solved:
        diagram = self._diagram(keys.bidders, most_states)
        if diagram is None:
            return self._search(keys, rivals)
        spend(_WORK_A_STATE * diagram.layers[-1])
        return _passes(diagram, [keys.of.get(i) for i in range(keys.bidders)])

    def heaviest(self, weights: Sequence[float]) -> list[int]:
        keys = Keys(weights)
        return keys.members(self._solve(keys, _MOST_STATES_FOR_ONE_SET, rivals=False).best)

    def _cutoffs(self, weights: Sequence[float]) -> Cutoffs:
        keys = Keys(weights)
        return keys.cutoffs(self._solve(keys, self._search_past, rivals=True))

    @cached_property
    def _compiled_diagrams(self) -> dict[int, list[Indices] | None]:
        return {}

    def _reordered(self, bidders: int) -> tuple[Sequence[int], Packing]:
        """An order of the bidders that keeps the states few, and the supply renumbered to it."""
        return range(bidders), self

    def _compiled(self, bidders: int) -> list[Indices] | None:
        """The order and the diagram as the kernel takes them, unless the kernel cannot."""
        if bidders > _MOST_COMPILED_BIDDERS:
            return None
        if bidders not in self._compiled_diagrams:
            order, renumbered = self._reordered(bidders)
            diagram = Packing._build(renumbered, bidders, min(self._compile_up_to, MOST_STATES))
            arrays = [np.array(part, np.int64) for part in (order, *diagram)] if diagram else None
            self._compiled_diagrams[bidders] = arrays
        return self._compiled_diagrams[bidders]

    def prepare_for_many(self, bidders: int) -> None:
        self._compiled(bidders)

    def thresholds(self, weights: Sequence[float]) -> dict[int, float]:
        return self._instead_of_searching(weights, True) or super().thresholds(weights)

    def externalities(self, weights: Sequence[float]) -> dict[int, float]:
        return self._instead_of_searching(weights, False) or super().externalities(weights)

    def _instead_of_searching(self, weights: Sequence[float], strict: bool) -> dict[int, float]:
        """The kernel's answer where it is ready and beats a search for each winner; else empty."""
        n = len(weights)
        if not self._compiled_diagrams.get(n) or self._diagram(n, self._search_past):
            return {}
        column = np.array(weights, dtype=float).reshape(n, 1)
        if _too_wide(column).any():
            return {}
        found = self.batch_thresholds(column, strict)[:, 0].tolist()
        return {i: threshold for i, threshold in enumerate(found) if threshold >= 0}

    def batch_thresholds(self, weights: Floats, strict: bool) -> Floats:
        arrays = self._compiled(len(weights))
        if arrays is None:
            return super().batch_thresholds(weights, strict)
        from outbid.market.supply.diagram_kernel import heaviest_paths

        order, layers, skip, take = arrays
        spend(_WORK_A_COMPILED_STATE * len(skip) * weights.shape[1])
        found = heaviest_paths(weights, order, layers, skip, take, strict)
        if (too_wide := _too_wide(weights)).any():
            found[:, too_wide] = super().batch_thresholds(weights[:, too_wide], strict)
        return found

    def batch_heaviest(self, weights: Floats) -> Flags:
        if not self.is_hard(len(weights)) or self._compiled(len(weights)):
            return super().batch_heaviest(weights)
        served = np.zeros(weights.shape, dtype=bool)
        for auction, column in enumerate(weights.T.tolist()):
            served[self.heaviest(column), auction] = True
        return served

    def _has_exchange(self, bidders: int) -> bool:
        """Whether a small supply is a matroid. One too large to tell counts as none."""
        sets = list(islice(feasible_sets(self.feasible, bidders), 2000)) if bidders <= 24 else []
        bases = [frozenset(members) for members, maximal in sets if maximal]
        return 0 < len(sets) < 2000 and exchangeable(bases)


def _too_wide(weights: Floats) -> Flags:
    """The columns whose sums the kernel might round."""
    least = weights.min(axis=0, where=weights > 0, initial=np.inf)
    return np.asarray(weights.max(axis=0) / _WIDEST_COMPILED_RANGE > least)


def exchangeable(bases: Sequence[frozenset[int]]) -> bool:
    """The matroid axiom: any member of one maximal set can be swapped for one of another."""
    if len({len(base) for base in bases}) > 1:
        return False
    completions: dict[frozenset[int], set[int]] = {}
    for base in bases:
        for member in base:
            completions.setdefault(base - {member}, set()).add(member)
    return all(not fits.isdisjoint(base) for fits in completions.values() for base in bases)


def _passes(diagram: Diagram, keys: Sequence[int | None]) -> Solved:
    """A bidder whose key is None cannot be served."""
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
    return Solved(after[0], without)
