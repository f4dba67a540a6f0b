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
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from outbid.agents.bidder import BidderAgent, scaled
from outbid.market import Type
from outbid.market.money import Floats, amount

# The lies that she tries beside the truth. They are few, since she weighs every pair each round.
VALUE_FACTORS = (0.8, 0.65, 0.5, 0.3, 1.25)
BUDGET_FACTORS = (0.7, 0.5, 0.35, 1.5)


class Plan(NamedTuple):
    """The chance of each strategy, and the soft maximum of the totals that it came from."""

    chances: list[float]
    soft_best: float = 0.0


class Ledger:
    """What each strategy would have earned one kind of type, and what she did earn."""

    def __init__(self, strategies: int) -> None:
        self.totals = np.zeros(strategies)
        self.earned = 0.0
        self.tempted = False  # Whether a lie has ever led the truth.
        self.surprise = 0.0  # What mixing has cost a Learner so far; it sets her rate.
        self.best = 0.0  # The largest total.
        self.plan: Plan | None = None  # Kept until the totals change.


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
        self._panel = agent.model.panel(agent.number, tuple(self.strategies))
        self._bands = [p.coarsened(4).support.tolist() for p in market.bidders[agent.number].priors]
        self._ledgers: dict[tuple[int, ...], Ledger] = {}
        self._type: Type | None = None  # The last whose ledger was looked up.
        self._rounds = 0
        # Minus infinity cannot be averaged, so a bill past the budget counts as this loss.
        self._ruin = -100 * market.scale

    @property
    def ledger(self) -> Ledger:
        """The one for her present type."""
        own = self._agent.type
        if own is not self._type:
            kind = tuple(map(bisect_right, self._bands, (*own.values, own.budget)))
            if kind not in self._ledgers:
                self._ledgers[kind] = Ledger(len(self.strategies))
            self._type, self._ledger = own, self._ledgers[kind]
        return self._ledger

    def record(self) -> Floats:
        """Enter the last auction, and return each strategy's payoff in it."""
        ledger = self.ledger
        found = self._panel.utilities(self._agent.model.last_round, self._agent.number)
        if found[found.argmin()] == -math.inf:
            found = np.where(found == -math.inf, self._ruin, found)
        payoffs = found[:-1]
        if np.count_nonzero(payoffs):  # In a large market, most bidders lose whatever they say.
            ledger.totals += payoffs
            ledger.best, ledger.plan = ledger.totals.item(ledger.totals.argmax()), None
        ledger.earned += found.item(-1)
        self._rounds += 1
        return payoffs

    @property
    def regret(self) -> float:
        lost = sum(ledger.best - ledger.earned for ledger in self._ledgers.values())
        return float(lost) / max(self._rounds, 1)

    @property
    def gain_over_truth(self) -> float:
        gained = sum(ledger.earned - ledger.totals[0] for ledger in self._ledgers.values())
        return float(gained) / max(self._rounds, 1)


class BestResponder(BidderAgent):
    """Plays the strategy that has done best against the population so far (fictitious play).

    Her strategies are the truth, and each pair from `value_factors` and `budget_factors`.
    """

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

    def _plan(self, ledger: Ledger) -> Plan:
        chances = [0.0] * len(ledger.totals)
        chances[(ledger.totals >= ledger.best - self._noise).argmax()] = 1.0
        return Plan(chances)

    def _present_plan(self, ledger: Ledger) -> Plan:
        if ledger.plan is None:
            ledger.plan = self._plan(ledger)
        return ledger.plan

    def report(self) -> Type:
        chances = self._present_plan(self._books.ledger).chances
        self.strategy = self._random.choices(self._books.strategies, chances)[0]
        return scaled(self.type, *self.strategy)

    def learn(self) -> None:
        self._books.record()


class Learner(BestResponder):
    """Learns without regret, by exponential weights whose rate tunes itself (AdaHedge).

    She tells the truth until some strategy has once been ahead of it. Otherwise lies that merely do
    her no harm would lower the revenue of a truthful mechanism. `value_factors` and
    `budget_factors` are the lies that she tries.
    """

    def _plan(self, ledger: Ledger) -> Plan:
        weights, soft_best = self._soften(ledger)
        if not ledger.tempted:
            return Plan(super()._plan(ledger).chances, soft_best)
        return Plan((weights / weights.sum()).tolist(), soft_best)

    def _soften(self, ledger: Ledger) -> tuple[Floats, float]:
        """Each strategy's weight, and a soft maximum of the totals."""
        if ledger.surprise <= 0:
            return ledger.totals >= ledger.best - self._noise, ledger.best
        rate = math.log(len(ledger.totals)) / ledger.surprise
        weights = np.exp(rate * (ledger.totals - ledger.best))
        return weights, ledger.best + math.log(weights.sum()) / rate

    def learn(self) -> None:
        ledger = self._books.ledger
        plan, payoffs = self._present_plan(ledger), self._books.record()
        if ledger.plan is plan:  # No total has changed.
            return
        # A ruinous strategy is out for good, and its penalty should not slow her learning.
        payoffs = np.maximum(payoffs, -max(self.type.values))
        expected = math.fsum(map(mul, plan.chances, payoffs.tolist()))
        gap = self._soften(ledger)[1] - plan.soft_best - expected
        ledger.tempted |= ledger.best > ledger.totals.item(0) + self._noise
        if gap > self._noise:
            ledger.surprise += gap
