"""Shrinking a case to few, round numbers.

A change is kept if it makes the case simpler and the violation keeps enough of its size. So a
value of 7.3129 against rivals at 6.0417 and 2.88 may end as 7 against 6 and 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.checks.kinds import Check
from outbid.engine.auditing.suspects import Suspects
from outbid.market import Bidder
from outbid.market.money import LARGEST_AMOUNT, Flags, Floats, just_above, just_below
from outbid.market.play.cost import auction_cost
from outbid.market.profiles import Profiles

_MOST_WORK = 30_000  # Trials, times bidders: a second or two.
_WORK_A_SECOND = 20_000  # Of searching on a hard supply.
_WORK_TO_COMPARE = 0.1  # Judging a change without playing it costs this share of a trial.
_MOST_PASSES = 6
# In a larger market, rivals are silenced in groups, and only those left are shrunk one by one.
_MOST_RIVALS_ONE_BY_ONE, _MOST_BIDDERS_IN_ORDER = 3, 8
_NEAREST_ATOMS, _NEAREST_JOINT_TYPES, _LADDER_DECADES = 4, 12, 14
_NEAR_TIE = 1e-3  # Amounts within this share of each other are moved together.
# What reads as badly as so many more digits: "just above 5", a speck, and a report off her priors.
_NEIGHBOUR_DIGITS, _SPECK_DIGITS, _STRAY_DIGITS = 4, 5, 2
# Each factor of ten beyond the priors' range, or below this share of it, counts as a digit too.
_SMALL, _INFINITE_LIE_DIGITS = 1e-3, 3
_SPECK, _MOST_DIGITS = 1e-300, 12


class _Complexity(NamedTuple):
    """What makes a case hard to read, the worst first."""

    impossible_amounts: int
    lies: int
    digits: int
    overshoot: float  # How far amounts outside the priors pass their range.
    amounts_above_zero: int


@lru_cache(maxsize=4096)
def _digits(x: float) -> int:
    if x in (0.0, math.inf):
        return 0

    def count(y: float) -> int:
        return next(d for d in range(1, 18) if float(f"{y:.{d}g}") == y)

    as_a_neighbour = min(count(just_above(x)), count(just_below(x))) + _NEIGHBOUR_DIGITS
    return min(count(x), as_a_neighbour) + _SPECK_DIGITS * (x < _SPECK)


def _roundings(x: float) -> Iterator[float]:
    """x to one digit and then to more, each time with the round numbers on either side."""
    for digits in range(1, min(_digits(x), _MOST_DIGITS + 1)) if _SPECK < x < math.inf else ():
        step = 10.0 ** (math.floor(math.log10(x)) + 1 - digits)
        for moved in (x, x - step, x + step):
            yield max(float(f"{moved:.{digits}g}"), 0.0)


def _decades_away(x: float, top: float) -> int:
    if not _SPECK < x < math.inf:
        return 0
    return max(0, math.floor(math.log10(x / top)), math.ceil(math.log10(_SMALL * top / x)))


def _ladder(start: float, end: float) -> Iterator[float]:
    """Round numbers from just above `start` to below `end`: from 13, say, 14, 20, 50, 100."""
    decade = math.floor(math.log10(start))
    steps = [(math.floor(start / 10.0**power) + 1, power) for power in (decade - 1, decade)]
    steps += product((1, 2, 5), range(decade, decade + _LADDER_DECADES))
    rungs = {float(f"{digit}e{power}") for digit, power in steps}
    yield from sorted(rung for rung in rungs if start < rung < end)


def _moved_together(amounts: Floats, old: float, new: float, within: float) -> Floats:
    """Ties and near-ties often are the flaw, so they follow: 6.04 and 6.041 go to 6 and 6.001."""
    moved = np.where(amounts == old, new, amounts)
    if max(old, new) < math.inf:
        close = np.abs(amounts - old) <= within * old
        moved = np.where(close, np.maximum(amounts - old + new, 0), moved)
        moved[amounts == just_above(old)] = just_above(new)
        moved[amounts == just_below(old)] = max(just_below(new), 0.0)
    return moved


def _least_type(bidder: Bidder) -> list[float]:
    return list(bidder.types.rows[0]) if bidder.types else [prior.low for prior in bidder.priors]


class _Shrinker:
    """Works on amounts with a row for each true type, and then one for each deviator's report."""

    def __init__(self, suspects: Suspects, check: Check, case: Case, enough: float) -> None:
        self.suspects, self.check, self.case, self.enough = suspects, check, case, enough
        self.market, self.size = suspects.box.market, len(case.types)
        self.amounts = Profiles.of(case.types_and_lies).amounts[0]
        self.owners = case.owners
        self.priors = [self.market.bidders[owner].priors for owner in self.owners]
        self.complexity, self.work = self._complexity(self.amounts), float(_MOST_WORK)
        # The case's own bidders keep types from their priors, and so do public budgets.
        self.kept_possible = np.zeros((self.size, self.market.items + 1), dtype=bool)
        self.kept_possible[:, self.market.items] = not self.market.private
        self.kept_possible[list(case.bidders)] = True
        self.kept_possible &= ~self._impossible(self.amounts)

    def run(self) -> Case:
        own = [row for row, owner in enumerate(self.owners) if owner in self.case.bidders]
        rivals = [row for row in range(self.size) if row not in self.case.bidders]
        if len(rivals) > _MOST_RIVALS_ONE_BY_ONE:
            self._silence(rivals)
        active = [row for row in rivals if self.amounts[row].any()]
        rows = own + active if self.size > _MOST_BIDDERS_IN_ORDER else range(len(self.amounts))
        for _ in range(_MOST_PASSES):
            before = self.complexity
            for row in rows:
                if row < self.size and self.work > 0:
                    self._swap_joint_type(row)
            for row, coordinate in product(rows, range(self.market.items + 1)):
                if self.work > 0:
                    self._simplify(row, coordinate)
            if self.complexity == before:
                break
        return self._as_case(self.amounts)

    def _silence(self, rivals: list[int]) -> None:
        """Give whole groups of rivals their least types, by halves: 99 may come down to one."""
        groups = [rivals]
        for group in groups:
            amounts = self.amounts.copy()
            amounts[group] = [_least_type(self.market.bidders[i]) for i in group]
            if self.work > _MOST_WORK / 2 and not self._attempt(amounts) and len(group) > 1:
                groups += group[: len(group) // 2], group[len(group) // 2 :]

    def _swap_joint_type(self, bidder: int) -> None:
        """A joint type moves as a whole: to her least one, or one nearby. True reports follow."""
        joint, old = self.market.bidders[bidder].types, self.amounts[bidder]
        if not joint:
            return
        gaps = np.abs(np.minimum(joint.rows, LARGEST_AMOUNT) - np.minimum(old, LARGEST_AMOUNT))
        nearest = np.argsort(gaps.sum(axis=1), kind="stable")[:_NEAREST_JOINT_TYPES]
        hers = np.equal(self.owners, bidder)[:, None] & (self.amounts == old)
        for new in joint.rows[[0, *nearest]]:
            if self._attempt(np.where(hers, new, self.amounts)):
                return

    def _simplify(self, row: int, coordinate: int) -> None:
        """Give one amount the first simpler value that works, alone or with its ties."""
        old = float(self.amounts[row, coordinate])
        for new in self._simpler_amounts(row, coordinate):
            alone = self.amounts.copy()
            alone[row, coordinate] = new
            changes = [alone]
            for within in (0.0, _NEAR_TIE):
                together = _moved_together(self.amounts, old, new, within)
                changes += [together] if (together != changes[-1]).any() else []
            if any(map(self._attempt, changes)):
                return

    def _simpler_amounts(self, row: int, coordinate: int) -> list[float]:
        """The truth, the least amounts, her prior's nearest points, and other round ones."""
        old, prior = float(self.amounts[row, coordinate]), self.priors[row][coordinate]
        truth = float(self.amounts[self.owners[row], coordinate])
        atoms = prior.atoms[np.isfinite(prior.atoms)]
        nearest = atoms[np.argsort(np.abs(atoms - min(old, 1e300)))[:_NEAREST_ATOMS]].tolist()
        typical = [float(f"{x:.1g}") for x in prior.quantile([0.5, 0.9]).tolist()]
        least = [prior.low, self.suspects.box.log.limits.low]
        nearer = self._nearer(old)
        tried = dict.fromkeys([truth, *least, *nearest, *nearer, *_roundings(old), *typical])
        is_budget = coordinate == self.market.items
        return [new for new in tried if new != old and (is_budget or new < math.inf)]

    def _nearer(self, old: float) -> list[float]:
        """Pull an extreme amount in: a bid of 2e8 may need only to beat a rival's 13."""
        top, others = self.suspects.box.support.top_amount, self.amounts[self.amounts < old]
        if old < _SMALL * top:
            return list(_ladder(old, top))[::-1] if old > _SPECK else []
        return (
            list(_ladder(float(others[others <= top].max(initial=0.0)) or top, old))
            if old > top
            else []
        )

    def _attempt(self, amounts: Floats) -> bool:
        """Keep a change if it is simpler and the violation stays large enough."""
        self.work -= self.size * _WORK_TO_COMPARE
        complexity = self._complexity(amounts)
        if complexity >= self.complexity or (self._impossible(amounts) & self.kept_possible).any():
            return False
        self.work -= self.size + _WORK_A_SECOND * auction_cost(self.suspects.box.game, False)
        if self.suspects.size(self.check, self._as_case(amounts)) < self.enough:
            return False
        self.amounts, self.complexity = amounts, complexity
        return True

    def _as_case(self, amounts: Floats) -> Case:
        return self.case.with_reports(Profiles(amounts[None]).profile(0))

    def _impossible(self, amounts: Floats) -> Flags:
        """Which amounts of the true types lie outside their priors."""
        return ~self.suspects.box.support.inside(Profiles(amounts[None, : self.size]))[0]

    def _complexity(self, amounts: Floats) -> _Complexity:
        reports, truths = amounts[self.size :], amounts[self.owners[self.size :]]
        strays = [
            float(said)
            for priors, report in zip(self.priors[self.size :], reports)
            for prior, said in zip(priors, report)
            if not prior.contains(said)
        ]
        distinct, counts = np.unique(amounts, return_counts=True)
        impossible, top = self._impossible(amounts), self.suspects.box.support.top_amount
        digits = sum(
            (_digits(x) + _decades_away(x, top)) * count
            for x, count in zip(distinct.tolist(), counts.tolist())
        )
        outside = [*strays, *amounts[: self.size][impossible].tolist()]
        digits += _STRAY_DIGITS * len(strays) + _INFINITE_LIE_DIGITS * outside.count(math.inf)
        return _Complexity(
            int(impossible.sum()),
            int((reports != truths).sum()),
            digits,
            sum(x - top for x in outside if top < x < math.inf),
            int(np.count_nonzero(amounts)),
        )


def shrink(suspects: Suspects, check: Check, case: Case, keep: float) -> Case:
    """A simpler case that keeps at least the share `keep` of the violation's size."""
    size = suspects.size(check, case)
    if not size:
        return case
    # A gain that grows with an absurd report is as telling at the size of a typical value.
    telling = min(size, suspects.box.market.scale) if keep < 1 and size < math.inf else size
    return _Shrinker(suspects, check, case, telling * keep * (1 - 1e-9)).run()
