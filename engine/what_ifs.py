"""What bidders would have earned in an auction, had each alone reported otherwise.

Playing the auction again for every report works for any mechanism. Learners ask for some thirty
reports each in every round, so there are two quicker ways. A plain function is played in bulk. A
built-in seller may declare `deals_by_threshold`, and one call of its kernel then answers for all
bidders and reports.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from outbid.agents.bidder import scaled
from outbid.market.auction import Deviation
from outbid.market.coins import Enumerated, Shared, TooManyCoins, enumerated_or
from outbid.market.deals import Summary
from outbid.market.money import Floats
from outbid.market.play.game import Game
from outbid.market.preferences import HARD_BUDGET
from outbid.market.profiles import Profiles
from outbid.market.setting import Market, Type
from outbid.market.supply import SetSystem
from outbid.market.supply.one_at_a_time import OneAtATime

_MOST_COIN_PATHS, _SHARED_RUNS = 256, 16
Strategies = tuple[tuple[float, float], ...]  # Factors on the true values and on the budget.


class Round:
    """One auction that has been played, and the what-ifs that have been worked out for it."""

    def __init__(
        self, game: Game, types: Sequence[Type], reports: Sequence[Type], number: int
    ) -> None:
        self._game, self.types, self.reports, self._number = game, types, reports, number
        self._known: dict[tuple[int, Type], float] = {}
        self.tables: dict[Panel, Floats] = {}

    @cached_property
    def _lies(self) -> dict[int, Deviation]:
        return {i: Deviation(said) for i, said in enumerate(self.reports) if said != self.types[i]}

    @cached_property
    def profiles(self) -> Profiles:
        """The true types, and then the reports."""
        return Profiles.of(self.types, self.reports)

    def utilities(self, bidder: int, reports: Sequence[Type]) -> list[float]:
        """Her expected utility from each report; minus infinity if it risks her budget."""
        for report in reports:
            if (bidder, report) not in self._known:
                self._known[bidder, report] = self._replayed(bidder, report)
        return [self._known[bidder, report] for report in reports]

    def _replayed(self, bidder: int, report: Type) -> float:
        own, deviations = self.types[bidder], {**self._lies, bidder: Deviation(report)}
        paths = enumerated_or(
            lambda coins: list(self._game.paths(self.types, coins, deviations)),
            _MOST_COIN_PATHS,
            lambda: Shared(self._number, _SHARED_RUNS),
        )
        preferences = self._game.market.preferences[bidder]
        deals = [(path.weight, path.ledger[bidder]) for path in paths if bidder in path.ledger]
        if any(preferences.is_ruined(*own, x.largest_payment, report.budget) for _, x in deals):
            return -math.inf
        return float(sum(weight * preferences.surplus(*own, deal) for weight, deal in deals))


class Panel:
    """The bidders who try one list of strategies after every auction."""

    def __init__(self, game: Game, strategies: Strategies) -> None:
        self._game, self._strategies = game, strategies
        self._value_factors, self._budget_factors = np.array(strategies).T
        self._members: set[int] = set()
        usual = game.mechanism.builtin and game.market.quasilinear
        self._deals = game.seller.deals_by_threshold if usual else None
        self._one_at_a_time: Game | None = None

    def enrol(self, bidder: int) -> None:
        if bidder not in self._members:
            self._members.add(bidder)
            self._one_at_a_time = None

    def utilities(self, played: Round, bidder: int) -> Floats:
        """A member's utility from each strategy, and last from the report that she made."""
        if self._deals:
            if self not in played.tables or not self._one_at_a_time:
                played.tables[self] = self._by_thresholds(played)
            return played.tables[self][bidder]
        if self._game.seller.in_bulk:
            with suppress(TooManyCoins):
                return self._in_bulk(played, bidder)
        market, own = self._game.market, played.types[bidder]
        tried = [scaled(own, v, b if market.private else 1.0) for v, b in self._strategies]
        return np.array(
            played.utilities(bidder, [*map(market.heard, tried), played.reports[bidder]])
        )

    def _tried(self, types: Profiles) -> tuple[Floats, Floats]:
        """The values and budgets that the seller would hear, by (single-value type, strategy)."""
        market = self._game.market
        values = np.clip(types.values * self._value_factors, *market.reports)
        budgets = np.repeat(types.budgets[:, None], len(self._strategies), axis=1)
        if market.private:
            budgets[:, self._budget_factors == 0] = 0.0  # Even an infinite one.
            budgets = np.clip(budgets * self._budget_factors, *market.reports)
        return values, budgets

    def _in_bulk(self, played: Round, bidder: int) -> Floats:
        own, reports = played.profiles[0, bidder], played.profiles[1]
        values, budgets = self._tried(played.profiles[0, [bidder]])
        profiles = reports.repeat(len(self._strategies) + 1, axis=0)
        profiles.values[:-1, bidder, 0], profiles.budgets[:-1, bidder] = values[0], budgets[0]
        preferences = self._game.market.preferences[bidder]
        found = self._game.play(profiles, Enumerated(_MOST_COIN_PATHS)).summary(bidder, preferences)
        bills = preferences.billed(found.most, profiles.budgets[:, bidder], own.values.max())
        return preferences.expected_utility(own.amounts, found._replace(most=bills))

    def _by_thresholds(self, played: Round) -> Floats:
        """By (bidder, strategy). The kernel's columns: the reports, the strategies, the truth."""
        types, reports = played.profiles[0], played.profiles[1]
        values, budgets = self._tried(types)
        values = np.column_stack([reports.values, values, types.values])
        budgets = np.column_stack([reports.budgets, budgets, types.budgets])
        game = self._one_at_a_time = self._one_at_a_time or self._prepared()
        win, pay = game.expect(values, budgets, Enumerated(1))
        bills = pay * (self._deals == "bill")  # From a menu, she takes only what she can pay for.
        for i in np.flatnonzero((bills > budgets).any(axis=1)).tolist():
            bills[i] = game.market.preferences[i].billed(pay[i], budgets[i], types.values[i, 0])
        summary = Summary(win[..., None], pay, bills)
        utilities = HARD_BUDGET.expected_utility(types.amounts[:, None], summary)
        if self._deals == "menu":  # A lie changes only whether she gets her menu.
            utilities = np.where(win > 0, utilities[:, -1:], 0.0)
        utilities[:, -1] = utilities[:, 0]
        return utilities[:, 1:]

    def _prepared(self) -> Game:
        market, mechanism = self._game.market, self._game.mechanism
        if chosen := self._game.seller.stands_for:  # It must not choose again on the stand-in.
            mechanism = replace(mechanism, build=chosen)
        assert isinstance(market.supply, SetSystem)
        supply = OneAtATime(market.supply, np.array(sorted(self._members)))
        return Game(Market(market.bidders, supply, market.budgets), mechanism)
