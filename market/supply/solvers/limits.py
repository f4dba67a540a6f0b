"""The heaviest set under limits on groups of bidders. A conflict is a group with a limit of one.

What reductions leave is searched, part by part. Where all limits are one, two searches race, since
each is far the quicker on some graphs.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from outbid.market.supply.solvers.cliques import CliqueSearch
from outbid.market.supply.solvers.keys import Keys, Solved
from outbid.market.supply.solvers.reductions import Limit, Problem, parts, reduced
from outbid.market.supply.solvers.work import Search, race, spend

if TYPE_CHECKING:
    from outbid.market.supply.solvers.relaxation import RelaxationSearch

_HEAD_START = 10_000.0  # Enough work for most parts, if the right search goes first.
_FEW_BIDDERS, _MOST_BIDDERS_FOR_CLIQUES = 70, 1_000  # With few, cliques go first.
_WORK_TO_SET_UP = 1_500.0
# If reductions leave less than this share of the bidders, they beat reusing one search for rivals.
_WELL_REDUCED = 0.6


def solve_limits(limits: Sequence[Limit], keys: Keys, rivals: bool) -> Solved:
    barred = {i for members, most in limits if most == 0 for i in members}
    whole = Problem(limits, {i: key for i, key in keys.of.items() if i not in barred})
    if not rivals:
        return Solved(_best(whole), {})
    losses = dict(whole.keys)  # What the best sum falls by without each winner.
    best = sum(losses.values())
    for part in parts(whole):
        own, without = _with_rivals(part, keys)
        best += own - sum(losses.pop(i) for i in part.keys)
        losses |= {i: own - rival for i, rival in without.items()}
    return Solved(best, {i: best - loss for i, loss in losses.items()})


def _best(problem: Problem) -> int:
    certain, rest = reduced(problem)
    best = certain + sum(rest.keys.values())
    for part in parts(rest):
        best += _Searches(part).best(None, 0) - sum(part.keys.values())
    return best


def _with_rivals(part: Problem, keys: Keys) -> Solved:
    if len(reduced(part)[1].keys) < _WELL_REDUCED * len(part.keys):
        best = _best(part)
        return Solved(best, {i: _best(part.without(i)) for i in keys.members(best)})
    searches = _Searches(part)
    best = searches.best(None, 0)
    return Solved(best, {i: searches.best(i, best - keys.of[i]) for i in keys.members(best)})


class _Searches:
    """The searches that suit one part, whose bidders they number from 0."""

    def __init__(self, part: Problem) -> None:
        bidders = sorted(part.keys)
        self._place = {bidder: place for place, bidder in enumerate(bidders)}
        self._groups = [[self._place[i] for i in limit.members] for limit in part.limits]
        self._limits = [limit.most for limit in part.limits]
        self._keys = [part.keys[i] for i in bidders]
        self._methods = [self._by_relaxation]
        if max(self._limits) == 1 and len(bidders) <= _MOST_BIDDERS_FOR_CLIQUES:
            self._methods.insert(int(len(bidders) > _FEW_BIDDERS), self._by_cliques)

    def best(self, absent: int | None, known: int) -> int:
        """The greatest sum without `absent`. The last race's winner gets the head start."""
        place = None if absent is None else self._place[absent]
        best, winner = race([method(place, known) for method in self._methods], _HEAD_START)
        self._methods.insert(0, self._methods.pop(winner))
        return best

    def _by_cliques(self, absent: int | None, known: int) -> Search:
        return (yield from self._cliques.search(absent, known))

    def _by_relaxation(self, absent: int | None, known: int) -> Search:
        return (yield from self._relaxation.search(absent, known))

    @cached_property
    def _cliques(self) -> CliqueSearch:
        return CliqueSearch(self._groups, self._keys)

    @cached_property
    def _relaxation(self) -> RelaxationSearch:
        from outbid.market.supply.solvers.relaxation import RelaxationSearch

        spend(_WORK_TO_SET_UP)
        return RelaxationSearch(self._groups, self._limits, self._keys)
