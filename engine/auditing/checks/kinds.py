"""The kinds of check. Searches and witnesses know these, and no check by name.

A check says what is wrong: it measures a case, and puts a violation into words. Its kind decides
which searches bring it cases, and how a witness is confirmed.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from types import MappingProxyType
from typing import Any

import numpy as np

from outbid.engine.auditing import phrases
from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.cases import Both, Case, Falls, Result, Run, falls
from outbid.market import Deviation, Market, Preferences
from outbid.market.coins import Coins
from outbid.market.deals import Deal
from outbid.market.grouping import grouped
from outbid.market.money import Flags, Floats
from outbid.market.outcomes import Outcomes, Path
from outbid.market.play.game import Game
from outbid.market.preferences import HARD_BUDGET
from outbid.market.profiles import Profiles


class Check(ABC):
    """A property that a mechanism should have."""

    name: str
    size_name = ""  # What a witness's `gain` is called; empty if a violation has no size.
    covers_choices = False  # Whether `holds` speaks of every answer to every menu.
    # Stricter forms whose witnesses are shown beside this check's, by their key in a finding.
    variants: Mapping[str, Check] = MappingProxyType({})

    def __eq__(self, other: object) -> bool:
        """A copy in another process is the same check."""
        return type(other) is type(self) and other.name == self.name

    def __hash__(self) -> int:
        return hash(self.name)

    def why_not(self, market: Market) -> str | None:
        """Why the check does not apply to this market, if it does not."""
        return None

    def runs(self, game: Game, case: Case) -> tuple[Run, Run]:
        """The truthful run of a case, and the deviating one."""
        truthful = Run(game, case.types, {}, case.bidders)
        return truthful, truthful._replace(deviations=case.deviations)

    def money_cap(self, preferences: Preferences, budget: Any) -> Any:
        """The tolerance is a share of her value, or of this if it is less."""
        return math.inf

    def slack(self, box: BlackBox, case: Case) -> float:
        """The size up to which a violation in this case does not count."""
        total = 0.0
        for bidder in case.bidders:
            own, preferences = case.types[bidder], box.preferences[bidder]
            cap = self.money_cap(preferences, own.budget)
            total += float(preferences.tolerance.slack(max(own.values), case.largest, cap))
        return total

    def remark(self, case: Case, does_as_well: Callable[[Check, Case], bool]) -> str:
        """A further sentence about a witness, if there is anything that might mislead.

        `does_as_well` says whether another deviation brings her as much as the witness's.
        """
        return ""

    @abstractmethod
    def measure(self, box: BlackBox, case: Case, coins: Coins) -> float:
        """The size of the violation that the case shows, or 0 if it shows none."""


class BillCheck(Check):
    """Violated by one truthful bidder's bill, on any one outcome of the coins."""

    size_name = "Overcharge"

    @abstractmethod
    def excess(self, preferences: Preferences, worth: Any, payment: Any, budget: Any) -> Any:
        """By how much a deal is wrong; zero or less if it is not. It takes floats or arrays."""

    @abstractmethod
    def complaint(self, preferences: Preferences, deal: Deal, excess: float) -> str:
        """What is wrong, in words that follow her payment."""

    def screen(self, market: Market, profiles: Profiles, outcomes: Outcomes) -> Floats:
        """The largest `excess` of each (auction, bidder), for many auctions at once."""
        deals = outcomes.worth(profiles), outcomes.payments, outcomes.for_deals(profiles.budgets)
        if market.quasilinear:
            return outcomes.largest(self.excess(HARD_BUDGET, *deals))
        found = np.zeros(outcomes.shape)
        for group in grouped(market.preferences):
            excess = self.excess(market.preferences[group[0]], *deals)
            found[:, group] = outcomes.largest(excess)[:, group]
        return found

    def worst(self, market: Market, case: Case, found: Falls) -> tuple[float, Result]:
        """The largest excess among these results, and the result that has it."""
        preferences, (values, budget) = market.preferences[case.bidder], case.own

        def excess(deal: Deal) -> float:
            worth = preferences.worth(values, deal.item, deal.quantity)
            return float(self.excess(preferences, worth, deal.payment, budget))

        return max(((excess(*result), result) for result in found), key=itemgetter(0))

    def measure(self, box: BlackBox, case: Case, coins: Coins) -> float:
        size, _ = self.worst(box.market, case, falls(self.runs(box.game, case)[0], coins))
        return size if size > self.slack(box, case) else 0.0

    def sentence(
        self, market: Market, case: Case, deal: Deal, excess: float, odds: float | None
    ) -> str:
        """`odds` is the probability of the deal, if that is known."""
        when = " on some coins" if odds is None else phrases.with_probability(odds)
        who = phrases.scene(market, case) + phrases.who(market, case, case.bidder)
        digits = phrases.digits_to_show(excess, case)
        complaint = self.complaint(market.preferences[case.bidder], deal, excess)
        bill = f"{phrases.pays(deal.payment, digits)}, {complaint}"
        return phrases.sentence(market, f"{who} tells the truth and{when} {bill}")


class SupplyCheck(Check):
    """Violated by who is served together, on any one outcome of the coins."""

    covers_choices = True

    @abstractmethod
    def breach(self, run: Run, coins: Coins) -> Path | None:
        """A path on which the run breaks the supply."""

    @abstractmethod
    def sentence(self, market: Market, case: Case, path: Path) -> str: ...

    def measure(self, box: BlackBox, case: Case, coins: Coins) -> float:
        return float(self.breach(self.runs(box.game, case)[1], coins) is not None)


class GainCheck(Check):
    """Violated by a deviation that pays, in expectation over the coins."""

    size_name = "Gain against these reports"

    def admits(self, market: Market, case: Case) -> bool:
        """Whether the case's deviations are ones that this check is about."""
        return market.private or not changes_a_budget(case)

    def payoffs(self, box: BlackBox, case: Case, result: Result, deviating: bool) -> list[float]:
        """The utility of each person in the case, on the truthful run or the deviating one."""
        plans = list(case.deviations.values()) if deviating else []
        return [payoff(box, case, case.bidder, result, plans)]

    def joint_gain(self, gains: Sequence[Floats] | Sequence[float]) -> Floats | float:
        """What counts, of the people's separate gains."""
        return sum(gains)

    def utilities(self, box: BlackBox, case: Case, found: Falls, deviating: bool) -> list[float]:
        """Each person's expected utility."""
        terms = []
        for result, fall in found.items():
            payoffs = self.payoffs(box, case, result, deviating)
            terms.append([u * fall.weight if u > -math.inf else u for u in payoffs])
        return [math.fsum(column) for column in zip(*terms)]

    def gain(self, box: BlackBox, case: Case, both: Both) -> float:
        """What the deviation gains. Minus infinity if it can ruin somebody."""
        before = self.utilities(box, case, both[0], deviating=False)
        after = self.utilities(box, case, both[1], deviating=True)
        if -math.inf in after:
            return -math.inf
        return float(self.joint_gain([new - old for old, new in zip(before, after)]))

    def measure(self, box: BlackBox, case: Case, coins: Coins) -> float:
        if not self.admits(box.market, case):
            return 0.0
        truthful, deviating = self.runs(box.game, case)
        after = falls(deviating, coins)
        size = self.gain(box, case, (falls(truthful, coins), after))
        return size if size > 0 and size > self.slack(box, case) else 0.0


class DeviationCheck(GainCheck):
    """Violated by a gain against one profile of the others' reports."""

    def move(self, case: Case) -> str:
        """What she does, in words that follow "by"."""
        return phrases.moves(case.own, case.deviations[case.bidder])

    def sentence(self, market: Market, case: Case, both: Both, gain: float, margin: float) -> str:
        """With a `margin`, the outcomes are a sample."""
        who = phrases.scene(market, case) + phrases.who(market, case, case.bidder)
        digits = phrases.SAMPLED_DIGITS if margin else phrases.digits_to_show(gain, case)
        before, after = (phrases.fate(market, found, digits) for found in both)
        fates = f"she {after}, where with the truth she {before}"
        return phrases.sentence(
            market, f"{who} {phrases.gains(gain, margin)} by {self.move(case)}: {fates}"
        )


class LieCheck(DeviationCheck):
    """One bidder deviates alone."""

    covers_choices = True

    @abstractmethod
    def covers(self, changes_budget: Flags | bool) -> Flags | bool:
        """Whether a lie is this check's business, given whether it misstates the budget."""

    def admits(self, market: Market, case: Case) -> bool:
        return bool(self.covers(changes_a_budget(case)))


class PairCheck(DeviationCheck):
    """Two bidders deviate together."""


class SplitCheck(DeviationCheck):
    """One bidder splits herself over two names. The second has the number after the last bidder."""


class AverageCheck(GainCheck):
    """Violated by a gain on average over the other bidders' types."""

    # Whether she gains by another report. If not, she gains by staying at home.
    deviates: bool
    size_name = "Gain on average over the others' types"

    @abstractmethod
    def sentence(self, market: Market, case: Case, gain: float, margin: float) -> str: ...


def payoff(
    box: BlackBox, case: Case, bidder: int, deals: Sequence[Deal], plans: Sequence[Deviation]
) -> float:
    """One person's utility from her deals. She has a plan for each name, or none if truthful."""
    preferences, own = box.preferences[bidder], case.types[bidder]
    if not plans:
        return preferences.utility(*own, *deals, largest=case.largest)
    # A huge lie must not widen the tolerance for her own bill.
    return preferences.utility(*own, *deals, reported=sum(plan.report.budget for plan in plans))


def changes_a_budget(case: Case) -> bool:
    return any(plan.report.budget != case.types[i].budget for i, plan in case.deviations.items())
