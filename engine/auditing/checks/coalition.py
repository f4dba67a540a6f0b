"""No two bidders gain by agreeing on their reports."""

import math
from collections.abc import Sequence
from types import MappingProxyType

import numpy as np

from outbid.engine.auditing import phrases
from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.cases import Both, Case, Result
from outbid.engine.auditing.checks.kinds import PairCheck, payoff
from outbid.market import Market
from outbid.market.money import Floats


class _Coalition(PairCheck):
    """Each member has her own value and pays her own bill."""

    name = "coalition"
    sharing: str  # Words that follow the gain.

    def why_not(self, market: Market) -> str | None:
        return "There is only one bidder." if market.size < 2 else None

    def payoffs(self, box: BlackBox, case: Case, result: Result, deviating: bool) -> list[float]:
        return [
            payoff(box, case, i, [deal], [case.deviations[i]] if deviating else [])
            for i, deal in zip(case.bidders, result)
        ]

    def sentence(self, market: Market, case: Case, both: Both, gain: float, margin: float) -> str:
        first, second = (
            f"{phrases.who(market, case, i)} {phrases.moves(case.types[i], case.deviations[i])}"
            for i in case.bidders
        )
        gains = "escapes a bill past a budget"
        if gain < math.inf:
            gains = f"{phrases.gains(gain, margin)} {self.sharing}"
        scene = phrases.scene(market, case)
        return phrases.sentence(market, f"{scene}a pair {gains}: {first}, and {second}")


class _BothGain(_Coalition):
    """The stricter case, which needs no trust between the two."""

    sharing = "or more each, with no side payment"

    def joint_gain(self, gains: Sequence[Floats] | Sequence[float]) -> Floats | float:
        return np.minimum(gains[0], gains[1])


class NoCoalition(_Coalition):
    """No pair gains in total."""

    sharing = "in total, to share by side payments"
    variants = MappingProxyType({"without_side_payments": _BothGain()})
