"""What a bidder could do with the menus that a profile of reports brings her.

The menus that she sees before her first choice do not depend on her true type. If a menu is her
only deal, her best response to it is her best plan. Otherwise her plans are tried one by one. A
plan's answers depend only on what she has seen, so it cannot peek at the seller's hidden coins.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from outbid.engine.auditing.cases import Case, Plan
from outbid.engine.auditing.checks.kinds import SupplyCheck
from outbid.engine.auditing.suspects import Suspects
from outbid.market import Deviation, Lottery, Menu, Preferences, Type
from outbid.market.auction import WALK_AWAY, Choice, sight
from outbid.market.menus import Offer, best_choice
from outbid.market.outcomes import Path, Turn

_MOST_PLANS = 256  # For one bidder in one auction. They multiply with every further offer.
_NOTHING = Lottery(0.0)
# Menus with the probabilities of meeting them. A sure deal is a binding menu of one lottery.
Branches = tuple[tuple[float, Offer], ...]


class Alternatives(NamedTuple):
    """What a report opens to her: alternatives to pick from, and the plans that lead to them."""

    alternatives: tuple[Branches, ...]
    preferences: Preferences
    plans: tuple[Plan, ...] = ()

    def utility(self, values: Sequence[float], budget: float, reported: float) -> float:
        """Of the best alternative, for a bidder of this true type who `reported` a budget."""
        best, preferences = -math.inf, self.preferences
        for branches in self.alternatives:
            total = 0.0
            for weight, menu in branches:
                pick = best_choice(menu, preferences, values, budget)
                if pick and preferences.is_ruined(values, budget, pick.largest_payment, reported):
                    total = -math.inf
                elif pick:
                    total += weight * preferences.surplus(values, budget, pick)
            best = max(best, total)
        return best


def _goods(lottery: Lottery) -> tuple[int, float]:
    return lottery.item, lottery.quantity


def _turns(paths: Iterable[Path], bidder: int) -> list[Turn]:
    return [turn for path in paths for turn in path.turns.get(bidder, ())]


def _branches(paths: Sequence[Path], bidder: int, free: bool) -> Branches:
    """Her first menu on each path if she is `free` to choose, and otherwise what she ends with."""
    merged: dict[object, list] = {}
    for path in paths:
        if free and bidder in path.turns:
            menu = path.turns[bidder][0].menu
        elif bidder in path.ledger:
            menu = Menu([path.ledger[bidder]], binding=True)
        else:
            continue
        key = menu if isinstance(menu, Hashable) else id(menu)
        merged.setdefault(key, [0.0, menu])[0] += path.weight
    return tuple(map(tuple, merged.values()))


def _answers(paths: Sequence[Path], bidder: int, turn: int, by_sight: bool) -> Iterator[Choice]:
    """Her possible answers to that offer: one for all paths, or one for each thing she may see."""
    menus: dict[str, list[Offer]] = {}
    for path in paths:
        for offer in path.turns.get(bidder, [])[turn : turn + 1]:
            seen = sight(offer.menu, offer.earlier) if by_sight else ""
            menus.setdefault(seen, []).append(offer.menu)
    ranges = [
        range(0 if all(m.binding for m in met) else WALK_AWAY, max(len(m.options) for m in met))
        for met in menus.values()
    ]
    for picks in product(*ranges) if ranges else ():
        yield picks[0] if len(set(picks)) == 1 else tuple(zip(menus, picks))


class Planner:
    """Works out a bidder's prospects, and proposes any choice of hers that breaks the supply."""

    def __init__(self, suspects: Suspects) -> None:
        self._suspects, self._box = suspects, suspects.box
        self._seen_several_deals = False  # For one bidder in one auction.

    def prospect(
        self, reports: Sequence[Type], paths: Sequence[Path], bidder: int, replay: bool
    ) -> Alternatives:
        """`replay`: also play her other choices where the seller looks at them."""
        turns, preferences = _turns(paths, bidder), self._box.preferences[bidder]
        single = all(turn.only_deal for turn in turns)
        if single and not any(turn.watched for turn in turns):
            self._swap_options(reports, paths, bidder)
        elif replay or self._seen_several_deals or not single:
            tried = self._plans(reports, paths, bidder, by_sight=False)
            if not all(turn.only_deal for own in tried.values() for turn in _turns(own, bidder)):
                self._seen_several_deals = True
                if any(len(own) > 1 for own in tried.values()):  # Coins may show her something.
                    tried |= self._plans(reports, paths, bidder, by_sight=True)
                endings = tuple(_branches(own, bidder, free=False) for own in tried.values())
                return Alternatives(endings, preferences, tuple(tried))
        return Alternatives((_branches(paths, bidder, free=True),), preferences)

    def _plans(
        self, reports: Sequence[Type], paths: Sequence[Path], bidder: int, by_sight: bool
    ) -> dict[Plan, list[Path]]:
        """Her complete plans, each with the paths that follow from it."""
        first_answers = islice(_answers(paths, bidder, 0, by_sight), _MOST_PLANS + 1)
        waiting: list[Plan] = [(answer,) for answer in first_answers]
        complete = {}
        for plan in islice(waiting, _MOST_PLANS):  # It grows on the way.
            played = self._play(reports, bidder, plan)
            if played is None:
                continue
            further = list(islice(_answers(played, bidder, len(plan), by_sight), _MOST_PLANS))
            waiting += [(*plan, answer) for answer in further]
            if not further:
                complete[plan] = played
        if len(waiting) > _MOST_PLANS:
            for check in self._suspects.checks:
                if check.covers_choices:
                    self._suspects.doubt(check, f"Only {_MOST_PLANS} plans of choices were tried.")
        return complete

    def _play(self, reports: Sequence[Type], bidder: int, plan: Plan) -> list[Path] | None:
        """The paths that follow from a plan, or None if the mechanism fails on it."""
        box, played = self._box, None
        with box.noting_failure(reports):
            deviation = {bidder: Deviation(reports[bidder], plan)}
            played = list(box.game.paths(reports, box.search_coins, deviation))
            box.log.auctions += 1
        if played and self._suspects.open(SupplyCheck):
            for path in filter(box.game.oversells, played):
                bill = path.ledger.get(bidder, _NOTHING).largest_payment
                if self._payable(bill, reports, bidder):
                    self._propose_oversale(reports, bidder, plan, bill)
        return played

    def _swap_options(self, reports: Sequence[Type], paths: Sequence[Path], bidder: int) -> None:
        """Nobody looks at her choice, so its effect on the supply needs no replay."""
        for path in paths if self._suspects.open(SupplyCheck) else ():
            if bidder not in path.turns:
                continue
            menu, taken = path.turns[bidder][0].menu, path.ledger.get(bidder, _NOTHING)
            if taken.probability and not isinstance(menu, Menu):  # A family sells only one thing.
                continue
            for k, option in enumerate(menu.options):
                if taken.probability and _goods(option) == _goods(taken):
                    continue
                if self._payable(option.largest_payment, reports, bidder):
                    other = path._replace(ledger={**path.ledger, bidder: option})
                    if self._box.game.oversells(other):
                        self._propose_oversale(reports, bidder, (k,), option.largest_payment)
                        return

    def _payable(self, bill: float, reports: Sequence[Type], bidder: int) -> bool:
        return self._box.preferences[bidder].affords(bill, self._deepest_pocket(reports, bidder))

    def _deepest_pocket(self, reports: Sequence[Type], bidder: int) -> float:
        """The largest budget that someone who made her report could really have."""
        market = self._box.market
        hidden = market.bidders[bidder].budget.high if market.private else 0.0
        return max(reports[bidder].budget, hidden)

    def _propose_oversale(
        self, reports: Sequence[Type], bidder: int, plan: Plan, bill: float
    ) -> None:
        said, types = reports[bidder], list(reports)
        if not self._box.preferences[bidder].affords(bill, said.budget):
            types[bidder] = said._replace(budget=self._deepest_pocket(reports, bidder))
            if joint := self._box.market.bidders[bidder].types:
                *values, budget = joint.rows[joint.rows[:, -1].argmax()].tolist()
                types[bidder] = Type(tuple(values), budget)
        case = Case((bidder,), tuple(types), {bidder: Deviation(said, plan)})
        for check in self._suspects.open(SupplyCheck):
            if (check, case.bidders) not in self._suspects.notes.best:
                self._suspects.propose(check, case)
