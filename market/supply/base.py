"""The set systems, which serve a bidder whole or not at all."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from outbid.market.errors import OutbidError
from outbid.market.money import Flags, Floats, Indices, just_above, whole
from outbid.market.supply.indivisible import FeasibleSets

# For each winner: the weight at which she is displaced, and whether she loses a tie at it.
Cutoffs = dict[int, tuple[float, bool]]


class SetSystem(FeasibleSets):
    """A family of sets of bidders who can be served together, with heaviest sets and thresholds.

    A negative weight is never served, and a zero weight is served if there is room. Among equally
    heavy sets, the one that holds the lowest-numbered bidder on whom they differ wins.
    """

    @abstractmethod
    def _cutoffs(self, weights: Sequence[float]) -> Cutoffs: ...

    def heaviest_pairs(self, weights: Sequence[float]) -> list[int]:
        return self.heaviest(weights)

    def heaviest(self, weights: Sequence[float]) -> list[int]:
        """The feasible set with the greatest sum of the bidders' `weights`, in bidder order."""
        return sorted(self._cutoffs(weights))

    def thresholds(self, weights: Sequence[float]) -> dict[int, float]:
        """For each member of the heaviest set at these `weights`, the least that keeps her in."""
        cutoffs = sorted(self._cutoffs(weights).items())
        return {i: just_above(cutoff) if loses else cutoff for i, (cutoff, loses) in cutoffs}

    def externalities(self, weights: Sequence[float]) -> dict[int, float]:
        """For each member of the heaviest set at these `weights`, what she costs the others."""
        return {i: cutoff for i, (cutoff, _) in sorted(self._cutoffs(weights).items())}

    def batch_thresholds(self, weights: Floats, strict: bool) -> Floats:
        """`thresholds`, or if not `strict` `externalities`, for each column; -1 for a loser."""
        out = np.full(weights.shape, -1.0)
        solve = self.thresholds if strict else self.externalities
        for auction, column in enumerate(weights.T.tolist()):
            found = solve(column)
            out[list(found), auction] = list(found.values())
        return out

    def batch_heaviest(self, weights: Floats) -> Flags:
        """Who is in the heaviest set, for each column."""
        return self.batch_thresholds(weights, False) >= 0

    def thresholds_to_enter(self, weights: Floats, bidders: Indices, strict: bool) -> Floats:
        """These bidders' thresholds against the others' weights, whether they win or not.

        The threshold is infinite for one who can never be served.
        """
        raised, own = np.repeat(weights[:, None], len(bidders), axis=1), np.arange(len(bidders))
        raised[bidders, own] = 2 * np.maximum(weights, 0).sum() or 1.0
        found = self.batch_thresholds(raised, strict)[bidders, own]
        return np.where(found >= 0, found, np.inf)

    def first_come(self, willing: Sequence[bool]) -> list[int]:
        """Serve the willing bidders in order, each if there is still room for her."""
        served: list[int] = []
        for bidder, wants in enumerate(willing):
            if wants and self.feasible([*served, bidder]):
                served.append(bidder)
        return served


def feasible_sets(feasible: Any, size: int) -> Iterator[tuple[tuple[int, ...], bool]]:
    """Every set of elements that passes `feasible`, and whether it is maximal. For small cases."""
    stack: list[tuple[tuple[int, ...], list[int]]] = [((), list(range(size)))]
    while stack:
        chosen, candidates = stack.pop()
        fitting = [e for e in candidates if feasible((*chosen, e))]
        yield chosen, not fitting
        for e in reversed(fitting):
            if not chosen or e > chosen[-1]:
                stack.append(((*chosen, e), [other for other in fitting if other != e]))


def listed(given: Any, what: str) -> list[Any]:
    if isinstance(given, str | dict) or not isinstance(given, Iterable):
        raise OutbidError(f"{what} must be a list, not {given!r}")
    return list(given)


def bidder_lists(given: Any, what: str) -> tuple[tuple[int, ...], ...]:
    """Lists of bidder numbers, each without repeats."""
    lists = []
    for k, row in enumerate(listed(given, what)):
        members = [whole(i, f"a bidder in {what}[{k}]") for i in listed(row, f"{what}[{k}]")]
        if len(set(members)) < len(members):
            raise OutbidError(f"{what}[{k}] names a bidder twice")
        lists.append(tuple(members))
    return tuple(lists)


def check_numbers(lists: Iterable[Iterable[int]], bidders: int, what: str) -> None:
    for k, members in enumerate(lists):
        for i in members:
            if i >= bidders:
                raise OutbidError(
                    f"{what}[{k}] names bidder {i}, but bidders are numbered 0 to {bidders - 1}"
                )


def check_length(entries: Collection[object], bidders: int, what: str) -> None:
    if len(entries) != bidders:
        raise OutbidError(f"{what} needs {bidders} entries, one per bidder, and has {len(entries)}")
