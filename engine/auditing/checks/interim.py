"""Properties that a bidder weighs knowing her own type, and only the priors of the others'."""

import math

from outbid.engine.auditing import phrases
from outbid.engine.auditing.cases import Case
from outbid.engine.auditing.checks.kinds import AverageCheck
from outbid.market import Market


class InterimRational(AverageCheck):
    """Interim individual rationality: no truthful type loses on average."""

    name = "iir"
    size_name = "Loss on average over the others' types"
    deviates = False

    def sentence(self, market: Market, case: Case, gain: float, margin: float) -> str:
        fate = "risks a bill past her budget"
        if gain < math.inf:
            fate = f"loses {phrases.size(gain, margin)} on average"
        who = phrases.who(market, case, case.bidder)
        return phrases.sentence(market, f"{who} tells the truth and {fate}")


class BayesianTruthful(AverageCheck):
    """Bayesian incentive compatibility: no lie pays on average against truthful rivals."""

    name = "bic"
    deviates = covers_choices = True

    def sentence(self, market: Market, case: Case, gain: float, margin: float) -> str:
        who = phrases.who(market, case, case.bidder)
        gains = phrases.gains(gain, margin) + " on average" * (gain < math.inf)
        moves = phrases.moves(case.own, case.deviations[case.bidder])
        return phrases.sentence(market, f"{who} {gains} against truthful rivals by {moves}")
