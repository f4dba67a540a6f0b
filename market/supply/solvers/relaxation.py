"""The heaviest set under limits on groups, by branch and bound on HiGHS's linear programs.

A solver in floats cannot tell sums apart that differ in their last bits, so HiGHS only advises.
Any prices on the groups give a valid bound: the limits at those prices, plus what each bidder's key
exceeds her groups' prices by. We take HiGHS's prices, and work that bound out in integers.

Where the bound comes too close to the best sum for floats, the prices are subtracted from the keys
and the remainder is magnified. That is how ties, and weights of very different sizes, are settled.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from outbid.market.money import Flags, Floats, Indices
from outbid.market.supply.solvers.work import Search

# Amounts are rounded to this many bits, so that sums of millions of them fit in 64.
_BITS = 36
_SOLVER_UNIT = 2.0 ** (_BITS - 10)  # HiGHS sees amounts up to 1,024, far above its tolerances.
_SMALL_GAP = 1 << 14  # Under this many units, a gap is magnified.
_HEADROOM = 8  # Bits above a magnified gap, so that what it rules out still looks bad to HiGHS.
_WHOLE = 1e-6
_WORK_A_NODE, _WORK_AN_ENTRY, _WORK_A_PIVOT = 250.0, 0.3, 0.03


@dataclass(frozen=True, eq=False)
class _Objective:
    """A sum of keys as `offset`, plus the served bidders' `gains`, less `fines` on unused room."""

    offset: int
    gains: Sequence[int]
    fines: Sequence[int]


@dataclass(frozen=True, eq=False)
class _Rounded:
    """An objective in units of 2 ** `shift`, rounded in the direction that keeps bounds valid."""

    exact: _Objective
    shift: int
    gains: Indices
    fines: Indices

    @classmethod
    def of(cls, exact: _Objective, bits: int) -> _Rounded:
        shift, most = max(0, bits - _BITS), 1 << _BITS
        gains = [max(-(-gain >> shift), -most) for gain in exact.gains]
        fines = [min(fine >> shift, most) for fine in exact.fines]
        return cls(exact, shift, np.array(gains, np.int64), np.array(fines, np.int64))


class _Branch(NamedTuple):
    """The choice that made a node, with the bound and the share served before it."""

    bidder: int
    served: bool
    bound: int
    share: float


@dataclass(frozen=True)
class _Node:
    """The sets that hold all of `served`, and nobody outside `allowed`."""

    served: Flags
    allowed: Flags
    objective: _Rounded
    bound: int
    branch: _Branch | None = None


class RelaxationSearch:
    """At most `limits[g]` of `groups[g]`, among bidders 0 to n - 1."""

    def __init__(
        self, groups: Sequence[Sequence[int]], limits: Sequence[int], keys: Sequence[int]
    ) -> None:
        self._keys, self._limits = keys, np.array(limits, np.int64)
        starts, members = np.cumsum([0, *map(len, groups)]), np.concatenate(groups)
        shape = len(groups), len(keys)
        self._groups = csr_array((np.ones(len(members), np.int64), members, starts), shape)
        self._memberships = self._groups.T.tocsr()
        cuts = self._memberships.indptr[1:-1]
        self._groups_of = [part.tolist() for part in np.split(self._memberships.indices, cuts)]
        self._root = _Rounded.of(_Objective(0, keys, [0] * len(groups)), max(keys).bit_length())
        self._columns = np.arange(len(keys), dtype=np.int32)
        self._posed: _Rounded | None = None
        # By (served or not, bidder): what branching has cost the bound per share, and how often.
        self._losses, self._tries = np.zeros((2, len(keys))), np.zeros((2, len(keys)))
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("threads", 1)
        self._highs.resetGlobalScheduler(True)
        self._highs.addVars(len(keys), np.zeros(len(keys)), np.ones(len(keys)))
        floors, ones = np.full(len(groups), -np.inf), np.ones(len(members))
        ceilings = self._limits.astype(float)
        self._highs.addRows(len(groups), floors, ceilings, len(ones), starts, members, ones)

    def search(self, absent: int | None, best: int) -> Search:
        """The greatest sum without `absent`, given a sum `best` that is known to be feasible."""
        nobody = np.zeros(len(self._keys), dtype=bool)
        stack = [_Node(nobody, self._columns != absent, self._root, sum(self._keys) + 1)]
        while stack:
            node = stack.pop()
            if node.bound <= best or (self._groups @ node.served > self._limits).any():
                continue
            if (node.served == node.allowed).all():
                best = max(best, sum(compress(self._keys, node.served)))
                continue
            shares, prices, work = self._relax(node)
            yield work
            best = max(best, self._round(node, shares))
            stack += self._children(node, shares, prices, best)
        return best

    def _relax(self, node: _Node) -> tuple[Floats, Indices, float]:
        """The shares served and the groups' prices in the linear program, and the work done."""
        highs, objective, n = self._highs, node.objective, len(self._keys)
        if objective is not self._posed:
            costs = -(objective.gains + self._memberships @ objective.fines) / _SOLVER_UNIT
            highs.changeColsCost(n, self._columns, costs)
            self._posed = objective
        highs.changeColsBounds(
            n, self._columns, node.served.astype(float), node.allowed.astype(float)
        )
        try:
            highs.run()
        finally:  # While HiGHS keeps our pool of threads, it refuses a caller who asks for another.
            highs.resetGlobalScheduler(True)
        solution, entries = highs.getSolution(), self._groups.nnz
        pivots = max(0, highs.getInfoValue("simplex_iteration_count")[1])
        work = _WORK_A_NODE + entries * (_WORK_AN_ENTRY + _WORK_A_PIVOT * pivots)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return np.full(n, 0.5), -objective.fines, work  # Poor advice only loosens the bound.
        prices = np.clip(np.array(solution.row_dual) * -_SOLVER_UNIT, 0, 2.0 ** (_BITS + 4))
        return np.array(solution.col_value), prices.astype(np.int64) - objective.fines, work

    def _round(self, node: _Node, shares: Floats) -> int:
        """The sum of a feasible set: serve by falling share, wherever there is room."""
        room, total = self._limits.tolist(), 0
        order = np.lexsort((-self._root.gains, -shares - node.served))
        for bidder in order[node.allowed[order]].tolist():
            groups = self._groups_of[bidder]
            if all(map(room.__getitem__, groups)):
                total += self._keys[bidder]
                for group in groups:
                    room[group] -= 1
        return total

    def _children(self, node: _Node, shares: Floats, prices: Indices, best: int) -> list[_Node]:
        """What is left to search of a node."""
        objective = node.objective
        surplus = objective.gains - self._memberships @ prices
        counted = node.served | (node.allowed & (surplus > 0))
        units = int(prices @ self._limits) + int(surplus[counted].sum())
        bound = objective.exact.offset + (units << objective.shift)
        self._learn(node.branch, bound)
        if bound <= best:
            return []
        gap = ((bound - best) >> objective.shift) + 1
        # Going against a surplus of at least the gap cannot beat the best sum.
        served = node.served | (node.allowed & (surplus >= gap))
        allowed = node.served | (node.allowed & (surplus > -gap))
        node = _Node(served, allowed, objective, bound)
        free = allowed & ~served
        if not free.any():
            return [node]
        if gap < _SMALL_GAP and objective.shift:
            return [replace(node, objective=self._magnified(node, prices, bound - best))]
        bidder = self._choose(free, shares)
        share, one = float(shares[bidder]), self._columns == bidder
        return [
            replace(node, allowed=allowed & ~one, branch=_Branch(bidder, False, bound, share)),
            replace(node, served=served | one, branch=_Branch(bidder, True, bound, 1 - share)),
        ]

    def _magnified(self, node: _Node, prices: Indices, gap: int) -> _Rounded:
        """The node's objective less these prices, in finer units."""
        exact, shift = node.objective.exact, node.objective.shift
        offset = exact.offset + (int(prices @ self._limits) << shift)
        charges, gains = (self._memberships @ prices).tolist(), [0] * len(self._keys)
        for bidder in np.flatnonzero(node.allowed).tolist():
            gain = exact.gains[bidder] - (charges[bidder] << shift)
            if node.served[bidder]:
                offset += gain
            else:
                gains[bidder] = gain
        fines = [fine + (price << shift) for fine, price in zip(exact.fines, prices.tolist())]
        bits = max(gap, *gains).bit_length() + _HEADROOM
        return _Rounded.of(_Objective(offset, gains, fines), bits)

    def _learn(self, branch: _Branch | None, bound: int) -> None:
        if branch and branch.share > _WHOLE and bound < branch.bound:
            loss = (branch.bound - bound) >> self._root.shift
            self._losses[int(branch.served), branch.bidder] += loss / branch.share
            self._tries[int(branch.served), branch.bidder] += 1

    def _choose(self, free: Flags, shares: Floats) -> int:
        """The bidder for whom both branches promise to lower the bound most, by pseudo-costs."""
        usual = (self._losses.sum(axis=1) + 1) / (self._tries.sum(axis=1) + 1)
        guess = usual[:, None] * (self._root.gains / self._root.gains.mean())
        without, within = (self._losses + guess) / (self._tries + 1) + 1
        return int(np.argmax(np.where(free, without * shares * within * (1 - shares), -np.inf)))
