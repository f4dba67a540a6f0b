"""Bidders who look for a better report over repeated auctions.

A strategy is a pair of factors on the true values and budget. After each auction, the bidder asks
the model what every strategy would have earned against the others' reports, and adds that to a
ledger kept for her kind of type. Values and budgets are each sorted into at most four bands.
"""

from __future__ import annotations

import math
import random
from bisect import bisect_right
from collections.abc import Iterable
from typing import Any

import numpy as np

from outbid.agents.bidder import BidderAgent, scaled
from outbid.market.money import Floats, amount
from outbid.market.setting import Type

VALUE_FACTORS = (0.8, 0.65, 0.5, 0.3, 1.25)
BUDGET_FACTORS = (0.7, 0.5, 0.35, 1.5)


class Ledger:
    def __init__(self, strategies: int) -> None:
        self.totals = np.zeros(strategies)
        self.earned = 0.0
        self.tempted = False  # Whether a lie has ever led the truth.
        self.surprise = 0.0  # What mixing has cost a Learner so far; it sets her rate.


class Hindsight:
    """What each strategy would have earned an agent, beside what her own reports did."""

    def __init__(
        self,
        agent: BidderAgent,
        value_factors: Iterable[float] = VALUE_FACTORS,
        budget_factors: Iterable[float] = BUDGET_FACTORS,
    ) -> None:
        self._agent, market = agent, agent.model.market
        values = dict.fromkeys([1.0, *(amount(f, "a value factor") for f in value_factors)])
        budgets = dict.fromkeys([1.0, *(amount(f, "a budget factor") for f in budget_factors)])
        # The truth comes first, so that it wins ties.
        self.strategies = [(v, b) for b in (budgets if market.private else [1.0]) for v in values]
        self._bands = [p.coarsened(4).support.tolist() for p in market.bidders[agent.number].priors]
        self._ledgers: dict[tuple[int, ...], Ledger] = {}
        self._rounds = 0
        # Minus infinity cannot be averaged, so a bill past the budget counts as this loss.
        self._ruin = -100 * market.scale

    @property
    def ledger(self) -> Ledger:
        """The one for her present type."""
        kind = tuple(map(bisect_right, self._bands, (*self._agent.type.values, self._agent.budget)))
        if kind not in self._ledgers:
            self._ledgers[kind] = Ledger(len(self.strategies))
        return self._ledgers[kind]

    def record(self) -> Floats:
        """Enter the last auction, and return each strategy's payoff in it."""
        agent, ledger = self._agent, self.ledger
        reports = [scaled(agent.type, *strategy) for strategy in self.strategies]
        found = np.array(
            agent.model.what_if(agent.number, [*reports, agent.model.reports[agent.number]])
        )
        found[found == -np.inf] = self._ruin
        ledger.totals += found[:-1]
        ledger.earned += float(found[-1])
        self._rounds += 1
        return found[:-1]

    @property
    def regret(self) -> float:
        lost = sum(ledger.totals.max() - ledger.earned for ledger in self._ledgers.values())
        return float(lost) / max(self._rounds, 1)

    @property
    def gain_over_truth(self) -> float:
        gained = sum(ledger.earned - ledger.totals[0] for ledger in self._ledgers.values())
        return float(gained) / max(self._rounds, 1)


class BestResponder(BidderAgent):
    """Plays the strategy that has done best against the population so far (fictitious play)."""

    def __init__(
        self,
        model: Any,
        number: int,
        value_factors: Iterable[float] = VALUE_FACTORS,
        budget_factors: Iterable[float] = BUDGET_FACTORS,
    ) -> None:
        super().__init__(model, number)
        self.strategy = (1.0, 1.0)  # The factors on value and budget in her last report.
        self._books = Hindsight(self, value_factors, budget_factors)
        self._random = random.Random(f"learner {model.auction_seed} {number}")
        self._noise = 1e-9 * model.market.scale

    @property
    def regret(self) -> float:
        """Per auction so far: the best fixed strategy for each kind of type, less what she got."""
        return self._books.regret

    @property
    def gain_over_truth(self) -> float:
        """Per auction so far: what she got, less what the truth would have got."""
        return self._books.gain_over_truth

    def _mix(self, ledger: Ledger) -> Floats:
        leads = ledger.totals >= ledger.totals.max() - self._noise
        return (np.arange(len(leads)) == np.argmax(leads)).astype(float)

    def report(self) -> Type:
        mix = self._mix(self._books.ledger).tolist()
        self.strategy = self._random.choices(self._books.strategies, mix)[0]
        return scaled(self.type, *self.strategy)

    def learn(self) -> None:
        self._books.record()


class Learner(BestResponder):
    """Learns without regret, by exponential weights whose rate tunes itself (AdaHedge).

    She tells the truth until some strategy has once been ahead of it. Otherwise lies that merely
    do her no harm would lower the revenue of a truthful mechanism.
    """

    def _mix(self, ledger: Ledger) -> Floats:
        if not ledger.tempted:
            return super()._mix(ledger)
        weights = self._soften(ledger)[0]
        return weights / weights.sum()

    def _soften(self, ledger: Ledger) -> tuple[Floats, float]:
        """Each strategy's weight, and a soft maximum of the totals."""
        best = float(ledger.totals.max())
        if ledger.surprise <= 0:
            return (ledger.totals >= best - self._noise).astype(float), best
        rate = math.log(len(ledger.totals)) / ledger.surprise
        weights = np.exp(rate * (ledger.totals - best))
        return weights, best + math.log(weights.sum()) / rate

    def learn(self) -> None:
        ledger = self._books.ledger
        mix, before = self._mix(ledger), self._soften(ledger)[1]
        # A ruinous strategy is out for good, and its penalty should not slow her learning.
        payoffs = np.maximum(self._books.record(), -max(self.type.values))
        gap = self._soften(ledger)[1] - before - math.fsum(mix * payoffs)
        ledger.tempted |= ledger.totals.max() > ledger.totals[0] + self._noise
        if gap > self._noise:
            ledger.surprise += gap
