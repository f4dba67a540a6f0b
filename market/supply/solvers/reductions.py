"""Settling the bidders who need no search, and parting the rest into independent problems."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from outbid.market.supply.solvers.work import spend

_WORK_AN_ENTRY = 1.5


class Limit(NamedTuple):
    """At most `most` of these `members`."""

    members: Sequence[int]
    most: int


class Problem(NamedTuple):
    """The greatest sum of these bidders' keys, within these limits."""

    limits: Sequence[Limit]
    keys: Mapping[int, int]

    def without(self, bidder: int) -> Problem:
        return Problem(self.limits, {i: key for i, key in self.keys.items() if i != bidder})

    def binding(self) -> list[Limit]:
        """The limits that these bidders can break, with only these bidders as members."""
        spend(_WORK_AN_ENTRY * sum(len(limit.members) for limit in self.limits))
        trimmed = (Limit([i for i in own if i in self.keys], most) for own, most in self.limits)
        return [limit for limit in trimmed if len(limit.members) > limit.most]


def parts(problem: Problem) -> Iterator[Problem]:
    """A problem for each set of bidders whom a chain of binding limits joins."""
    limits = problem.binding()
    limits_of = _limits_of(limits)
    seen: set[int] = set()
    for first in (k for k in range(len(limits)) if k not in seen):
        reached, keys = [first], {}
        seen.add(first)
        for k in reached:
            for bidder in limits[k].members:
                keys[bidder] = problem.keys[bidder]
                new = [other for other in limits_of.pop(bidder, ()) if other not in seen]
                seen.update(new)
                reached += new
        yield Problem([limits[k] for k in sorted(reached)], keys)


def reduced(problem: Problem) -> tuple[int, Problem]:
    """A sum that is certain, and a smaller problem whose best sum makes up the rest.

    Say that a bidder is bound only by one limit of one. She is served unless another member is, so
    her key is certain, and each other member adds only what his key exceeds hers by. A bidder
    who outweighs all whom she could displace is served too.
    """
    limits, keys, certain = problem.binding(), dict(problem.keys), 0
    members, limits_of = [set(limit.members) for limit in limits], _limits_of(limits)
    waiting = list(keys)

    def remove(bidder: int) -> None:
        del keys[bidder]
        for k in limits_of.get(bidder, ()):
            members[k].remove(bidder)
            waiting.extend(members[k] if limits[k].most == 1 else ())

    while waiting:
        if (bidder := waiting.pop()) not in keys:
            continue
        own = [k for k in limits_of.get(bidder, ()) if len(members[k]) > limits[k].most]
        if any(limits[k].most != 1 for k in own):
            continue
        key, rivals = keys[bidder], [members[k] - {bidder} for k in own]
        spend(_WORK_AN_ENTRY * (1 + len(own)))
        if len(own) < 2 or key >= sum(max(map(keys.__getitem__, each)) for each in rivals):
            certain += key
            remove(bidder)
            for rival in sorted(set().union(*rivals)):
                keys[rival] -= key
                if keys[rival] <= 0:
                    remove(rival)
    return certain, Problem(limits, keys)


def _limits_of(limits: Sequence[Limit]) -> dict[int, list[int]]:
    found: dict[int, list[int]] = {}
    for k, limit in enumerate(limits):
        for bidder in limit.members:
            found.setdefault(bidder, []).append(k)
    return found
