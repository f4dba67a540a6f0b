"""Shrinking a case to few, round numbers.

A case is simpler if it has fewer types outside the priors, then fewer lies, then fewer digits, then
fewer amounts above zero. A change is kept if the case becomes simpler and the
violation keeps enough of its size.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from outbid.engine.checks.cases import Case
from outbid.engine.checks.leads import Leads
from outbid.market.auction import Deviation
from outbid.market.money import Floats, just_above, just_below
from outbid.market.setting import Type

_MOST_WORK = 30_000  # Trials, times bidders.


@lru_cache(maxsize=4096)
def _digits(x: float) -> int:
    if x in (0.0, math.inf):
        return 0

    def count(y: float) -> int:
        return next(d for d in range(1, 18) if float(f"{y:.{d}g}") == y)

    return min(count(x), count(just_above(x)) + 4, count(just_below(x)) + 4) + 5 * (x < 1e-300)


def _roundings(x: float) -> Iterator[float]:
    for digits in range(1, min(_digits(x), 13)) if 1e-300 < x < math.inf else ():
        step = 10.0 ** (math.floor(math.log10(x)) + 1 - digits)
        for moved in (x, x - step, x + step):
            yield max(float(f"{moved:.{digits}g}"), 0.0)


class _Shrinker:
    """Works on an array with a row for each true type and then one for each deviator's report."""

    def __init__(self, leads: Leads, case: Case) -> None:
        self.leads, self.case, self.size = leads, case, len(case.types)
        people = [*case.types, *(plan.report for plan in case.deviations.values())]
        self.amounts = np.array([(*own.values, own.budget) for own in people])
        self.owners = [
            *range(self.size),
            *(i if i < self.size else case.bidders[0] for i in case.deviations),
        ]
        self.priors = [leads.probe.market.bidders[i].priors for i in self.owners]
        self.now, self.work = self.complexity(self.amounts), float(_MOST_WORK)
        # The case's own bidders keep types from their priors, and so do public budgets.
        self.fixed = np.zeros((self.size, self.amounts.shape[1]), dtype=bool)
        self.fixed[:, -1] = not leads.probe.market.private
        self.fixed[list(case.bidders)] = True
        self.fixed &= ~self.outside(self.amounts)

    def build(self, amounts: Floats) -> Case:
        people = [Type(tuple(row[:-1]), row[-1]) for row in amounts.tolist()]
        plans = zip(self.case.deviations.items(), people[self.size :])
        deviations = {i: Deviation(said, plan.choices) for (i, plan), said in plans}
        return replace(self.case, types=tuple(people[: self.size]), deviations=deviations)

    def outside(self, amounts: Floats) -> np.ndarray:
        return ~self.leads.probe.inside(amounts[None, : self.size])[0]

    def complexity(self, amounts: Floats) -> tuple[float, ...]:
        lies = amounts[self.size :] != amounts[self.owners[self.size :]]
        strays = sum(
            not self.priors[row][c].contains(amounts[row, c])
            for row in range(self.size, len(amounts))
            for c in range(amounts.shape[1])
        )
        distinct, counts = np.unique(amounts, return_counts=True)
        digits = sum(_digits(x) * k for x, k in zip(distinct.tolist(), counts.tolist()))
        return (
            self.outside(amounts).sum(),
            lies.sum(),
            digits + 2 * strays,
            int(np.count_nonzero(amounts)),
        )

    def changes(self, row: int, c: int) -> Iterator[Floats]:
        old, prior = float(self.amounts[row, c]), self.priors[row][c]
        near = prior.atoms[
            np.argsort(np.abs(prior.atoms[np.isfinite(prior.atoms)] - min(old, 1e300)))[:4]
        ]
        truth = float(self.amounts[self.owners[row], c])
        typical = [float(f"{x:.1g}") for x in prior.quantile([0.5, 0.9]).tolist()]
        for new in dict.fromkeys(
            [truth, prior.low, 0.0, *near.tolist(), *_roundings(old), *typical]
        ):
            if new == old or (new == math.inf and c < self.amounts.shape[1] - 1):
                continue
            alone = self.amounts.copy()
            alone[row, c] = new
            yield alone
            # Ties and near-ties often are the flaw, so move them along.
            together = np.where(self.amounts == old, new, self.amounts)
            if old < math.inf > new:
                close = np.abs(self.amounts - old) <= 1e-3 * old
                together = np.where(close, np.maximum(self.amounts - old + new, 0), together)
                together[self.amounts == just_above(old)] = just_above(new)
                together[self.amounts == just_below(old)] = max(just_below(new), 0.0)
            if (together != alone).any():
                yield together

    def attempt(self, amounts: Floats, enough: float) -> bool:
        """Keep a change if it is simpler and the violation stays large enough."""
        self.work -= self.size / 10
        simpler = self.complexity(amounts)
        if simpler >= self.now or (self.outside(amounts) & self.fixed).any():
            return False
        self.work -= self.size
        if self.leads.size(self.build(amounts)) < enough:
            return False
        self.amounts, self.now = amounts, simpler
        return True

    def quieten(self, rivals: list[int], enough: float) -> None:
        """Give whole groups of rivals their least types, by halves."""
        groups = [rivals]
        for group in groups:
            amounts = self.amounts.copy()
            amounts[group] = [[prior.low for prior in self.priors[i]] for i in group]
            if self.work > _MOST_WORK / 2 and not self.attempt(amounts, enough) and len(group) > 1:
                groups += group[: len(group) // 2], group[len(group) // 2 :]

    def run(self, enough: float) -> Case:
        own = [row for row, owner in enumerate(self.owners) if owner in self.case.bidders]
        rivals = [row for row in range(self.size) if row not in self.case.bidders]
        if len(rivals) > 3:
            self.quieten(rivals, enough)
        active = [row for row in rivals if self.amounts[row].any()]
        order = own + active if self.size > 8 else range(len(self.amounts))
        for _ in range(6):
            before = self.now
            for row, c in product(order, range(self.amounts.shape[1])):
                if self.work <= 0:
                    break
                any(self.attempt(amounts, enough) for amounts in self.changes(row, c))
            if self.now == before:
                break
        return self.build(self.amounts)


def shrink(leads: Leads, case: Case, keep: float) -> Case:
    """A simpler case that keeps at least the share `keep` of the violation's size."""
    size = leads.size(case)
    return _Shrinker(leads, case).run(size * keep * (1 - 1e-9)) if size else case
