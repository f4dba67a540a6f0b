"""What bidders would have earned in an auction, had each alone reported otherwise.

Playing the auction again for every report works for any mechanism. Learners ask for some thirty
reports each in every round, so a built-in seller may declare `deals_by_threshold`. One call of its
kernel then answers for all bidders and reports.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from outbid.market import Market, Type
from outbid.market.coins import Enumerated, Shared, enumerated_or
from outbid.market.deals import Summary
from outbid.market.money import Floats
from outbid.market.play.game import Game
from outbid.market.preferences import HARD_BUDGET
from outbid.market.profiles import Profiles
from outbid.market.supply import SetSystem
from outbid.market.supply.one_at_a_time import OneAtATime

_MOST_COIN_PATHS, _SHARED_RUNS = 256, 16
Strategies = tuple[tuple[float, float], ...]  # Factors on the true values and on the budget.


class Round:
    """One auction that has been played, and the what-ifs that have been worked out for it."""

    def __init__(
        self, game: Game, types: Sequence[Type], reports: Sequence[Type], number: int
    ) -> None:
        self._game, self._number = game, number
        self.types, self.reports = (Profiles.of(each)[0] for each in (types, reports))
        self.tables: dict[object, Floats] = {}

    def utilities(self, bidder: int, tried: Profiles) -> Floats:
        """Her expected utility from each report; minus infinity if it risks her budget."""
        types, reports = (each.repeat(len(tried), axis=0) for each in (self.types, self.reports))
        reports[:, bidder] = tried
        play = partial(self._game.play, reports, types=types)
        outcomes = enumerated_or(
            play, _MOST_COIN_PATHS, partial(Shared, self._number, _SHARED_RUNS)
        )
        own, preferences = self.types[bidder], self._game.market.preferences[bidder]
        found = outcomes.summary(bidder, preferences)
        bills = preferences.billed(found.most, tried.budgets, own.values.max())
        return preferences.expected_utility(own.amounts, found._replace(most=bills))


class Panel:
    """The bidders who try one list of strategies after every auction."""

    def __init__(self, game: Game, strategies: Strategies) -> None:
        self._game, self._factors = game, np.array(strategies)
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
        if (self, bidder) not in played.tables:
            tried = self._tried(played.types[[bidder]])[0]
            tried = Profiles.joined([tried, played.reports[[bidder]]])
            played.tables[self, bidder] = played.utilities(bidder, tried)
        return played.tables[self, bidder]

    def _tried(self, types: Profiles) -> Profiles:
        """The reports that the seller would hear, by (type, strategy)."""
        market, tried = self._game.market, types.repeat(len(self._factors), axis=1)
        values, budgets = self._factors.T
        tried.values[...] = np.clip(tried.values * values[:, None], *market.reports)
        if market.private:
            tried.budgets[:, budgets == 0] = 0.0  # Even an infinite one.
            tried.budgets[...] = np.clip(tried.budgets * budgets, *market.reports)
        return tried

    def _by_thresholds(self, played: Round) -> Floats:
        """By (bidder, strategy). The kernel's columns: the reports, the strategies, the truth."""
        types = played.types
        said = Profiles.joined(
            [played.reports[:, None], self._tried(types), types[:, None]], axis=1
        )
        values, budgets = said.values[..., 0].copy(), said.budgets.copy()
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
