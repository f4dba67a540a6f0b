"""When strategies count as an equilibrium, and what to say of them either way."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from outbid.engine.equilibria.regret import RUIN, Check, Regret
from outbid.engine.equilibria.structure import Groups
from outbid.engine.estimates import Estimate
from outbid.market.money import Floats, rounded
from outbid.market.strategy import Play, Strategy

# The most regret: on average, as a share of the value that a typical bidder receives; and for any
# type, as a share of her own value or a typical one, whichever is more.
REGRET_SHARE, WORST_SHARE = 0.004, 0.05
_CLEARLY_TRUTHFUL = 0.25  # Of the limit. With more regret than this, the solver gets its turn.
# It gets it too if a lie surely gains more than this share of the limit, or of a typical payment.
_TRIFLE = 1e-3
_NEARLY_TRUTHFUL = 0.01  # Of a typical payment. If a lie surely gains more, the truth is refused.
# With more doubt than this share of the revenue, the solver tries another round. The second share
# is for a quick search, and for tables, whose rounds are dear.
_SETTLED = (0.005, 0.01)
_CLEAR_ERRORS = 4.0  # Two figures that are this many errors apart differ.
# The most error: a share of the revenue, without rare values and with them, or if that is more, of
# a typical value. Without them, the true error is usually about a third of the stated one.
_VAGUE, _VAGUE_OF_A_VALUE = (0.05, 0.02), 0.002


def too_vague(revenue: Estimate, typical_value: float, rare: bool) -> str:
    """Why a revenue is not reported though the regret is small; empty if it is."""
    if revenue.stderr <= max(_VAGUE[rare] * abs(revenue.mean), _VAGUE_OF_A_VALUE * typical_value):
        return ""
    cause = " The priors have rare, very high values, whose bids are hard to find." * rare
    return (
        f"The regret is small, but the revenue did not settle: it could be off by "
        f"{revenue.stderr:.2g}, and the limit is {_VAGUE[rare]:.0%} of it.{cause}"
    )


class Candidate(NamedTuple):
    """Strategies that have been checked. `drift` is how far the solver's figures may yet move."""

    groups: Groups
    strategies: Sequence[Play]
    regret: Regret
    check: Check
    method: str
    drift: Floats = np.zeros(2)
    revenue: float = math.inf
    temperature: float = 0.0

    @property
    def solved(self) -> bool:
        """Whether the solver made the strategies. Otherwise they are the truth, or it capped."""
        return isinstance(self.strategies[0], Strategy)

    @property
    def sure_gain(self) -> float:
        """The regret that is no noise, or 0 if most of it may be."""
        return self.regret.confirmed if self.regret.confirmed > self.regret.mean / 2 else 0.0

    @property
    def doubt(self) -> Floats:
        """Revenue and welfare can be no surer than their drift, and the gains that are left."""
        return np.hypot(self.drift, sum(map(len, self.groups)) * self.regret.mean)

    def is_settled(self, roughly: bool) -> bool:
        return bool(self.doubt[0] <= _SETTLED[roughly] * abs(self.revenue))


class Standard:
    """One game's limits on regret, from what a truthful bidder receives and pays on average."""

    def __init__(self, received: float, paid: float) -> None:
        self.limit = float(rounded(REGRET_SHARE * received, 2))
        self._paid = paid if paid > 0 else math.inf
        self.trifle = _TRIFLE * min(self.limit, self._paid)

    def accepts(self, found: Candidate) -> bool:
        """A gain that is small beside the values can still be most of what the truth would pay."""
        near = found.solved or found.sure_gain <= _NEARLY_TRUTHFUL * self._paid
        return near and self.passes(found.regret)

    def ends_the_search(self, found: Candidate) -> bool:
        if found.solved:
            return self.passes(found.regret)
        return self.passes(found.regret, _CLEARLY_TRUTHFUL) and not self._invites_lies(found)

    def _invites_lies(self, found: Candidate) -> bool:
        return not found.solved and found.sure_gain > self.trifle

    def passes(self, regret: Regret, share: float = 1.0) -> bool:
        return regret.mean <= share * self.limit and regret.worst_share <= WORST_SHARE

    def remarks(self, best: Candidate, figures: list[Estimate]) -> str:
        (revenue, welfare), remarks = figures, []
        if self._invites_lies(best):
            remarks.append(
                f"This is only close to an equilibrium: a lie gains {best.sure_gain:.2g} on "
                "average, and no better strategies were found."
            )
        if best.regret.reckless > self.limit:
            remarks.append(
                "This equilibrium rests on caution. A bidder who was sure of the others' "
                f"strategies could gain {best.regret.reckless:.2g} on average, but a slip of "
                "theirs would then bill her past her budget."
            )
        noise = _CLEAR_ERRORS * math.hypot(revenue.stderr, welfare.stderr)
        if revenue.mean - welfare.mean > noise + self.limit:
            remarks.append(
                "Bidders pay more than they receive. They would stay away, but here each must "
                "make a report."
            )
        return " ".join(remarks)

    def shortfall(self, regret: Regret) -> str:
        if regret == RUIN:
            return "All the strategies that were tried risk a bill past some bidder's budget."
        if regret.mean > self.limit:
            gain, limit = f"a bidder gains {regret.mean:.3g} on average", f"{self.limit:g}"
        elif regret.worst_share <= WORST_SHARE:
            gain = f"a bidder gains {regret.mean / self._paid:.0%} of a typical payment"
            limit = f"{_NEARLY_TRUTHFUL:.0%}"
        else:
            gain = f"one type gains {regret.worst_share:.0%} of her value"
            limit = f"{WORST_SHARE:.0%}"
        return (
            f"By leaving the best strategies that were found, {gain}, and the limit is {limit}. "
            "There may be no equilibrium, or the search may have missed it."
        )
