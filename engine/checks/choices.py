"""What a bidder could do with the menus that a row of reports brings her.

The menus that she sees before her first choice do not depend on her true type. If a menu is her
only deal, her best response to it is her best plan. Otherwise her plans are tried one by one. A
plan answers her k-th offer with a fixed option, so it cannot peek at the seller's hidden coins.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from outbid.engine.checks.cases import Case
from outbid.engine.checks.leads import Leads, Plan
from outbid.market.auction import WALK_AWAY, Deviation
from outbid.market.errors import MechanismError, UnstableMechanismError
from outbid.market.menus import Family, Lottery, Menu, Offer
from outbid.market.outcomes import Path
from outbid.market.setting import Type

_MOST_PLANS = 256
# Menus with the probabilities of meeting them. A sure deal is a binding menu of one lottery.
Branches = tuple[tuple[float, Offer], ...]


class Prospect(NamedTuple):
    """Her alternatives, each of them branches, and the plans that go with them."""

    alternatives: tuple[Branches, ...]
    plans: tuple[Plan, ...] = ()

    def utility(self, values: Sequence[float], budget: float) -> float:
        best = -math.inf
        for branches in self.alternatives:
            total = 0.0
            for weight, menu in branches:
                pick = menu.best_response(values, budget)
                if pick is not None:
                    total += (
                        weight * pick.utility(values)
                        if pick.largest_payment <= budget
                        else -math.inf
                    )
            best = max(best, total)
        return best


def _branches(paths: Sequence[Path], bidder: int, free: bool) -> Branches:
    merged: dict[object, list] = {}
    for path in paths:
        if free and bidder in path.turns:
            menu = path.turns[bidder][0].menu
        elif bidder in path.ledger:
            menu = Menu([path.ledger[bidder]], binding=True)
        else:
            continue
        merged.setdefault(menu if isinstance(menu, Hashable) else id(menu), [0.0, menu])[0] += (
            path.weight
        )
    return tuple(map(tuple, merged.values()))


def _options(paths: Sequence[Path], bidder: int, turn: int) -> range:
    menus = [p.turns[bidder][turn].menu for p in paths if len(p.turns.get(bidder, ())) > turn]
    if not menus:
        return range(0)
    count = max(3 if isinstance(menu, Family) else len(menu.options) for menu in menus)
    return range(0 if all(menu.binding for menu in menus) else WALK_AWAY, count)


class Chooser:
    """Works out prospects, and on the way checks that no choice of hers breaks the supply."""

    def __init__(self, leads: Leads) -> None:
        self.leads, self.probe = leads, leads.probe
        self.tangled = False  # Whether any bidder has been seen to have more than one deal.

    def prospect(
        self, types: Sequence[Type], paths: Sequence[Path], bidder: int, replay: bool
    ) -> Prospect:
        """`replay`: also play her other choices where the seller looks at them."""
        turns = [turn for path in paths for turn in path.turns.get(bidder, ())]
        simple = all(turn.only_deal for turn in turns)
        if not any(turn.watched for turn in turns) and simple:
            self._check_supply(types, paths, bidder)
        elif replay or self.tangled or not simple:
            tried = self._plans(types, paths, bidder)
            played = (turn for _, ps in tried for p in ps for turn in p.turns.get(bidder, ()))
            if not all(turn.only_deal for turn in played):
                self.tangled = True
                fixed = tuple(_branches(ps, bidder, free=False) for _, ps in tried)
                return Prospect(fixed, tuple(plan for plan, _ in tried))
        return Prospect((_branches(paths, bidder, free=True),))

    def _check_supply(self, types: Sequence[Type], paths: Sequence[Path], bidder: int) -> None:
        """Nobody looks at her choice, so its effect on the supply needs no replay."""
        for path in paths if "feasible" in self.leads.open else ():
            held = path.ledger.get(bidder, Lottery(0.0))
            if bidder not in path.turns or (held.probability > 0 and self.probe.market.items == 1):
                continue
            for k, option in enumerate(path.turns[bidder][0].menu.options):
                if option.largest_payment <= types[bidder].budget:
                    other = path._replace(ledger={**path.ledger, bidder: option})
                    if self.probe.game.oversells(other):
                        return self._oversold(types, bidder, (k,))

    def _oversold(self, types: Sequence[Type], bidder: int, plan: Plan) -> None:
        if ("feasible", (bidder,), True) not in self.leads.best:
            deviation = {bidder: Deviation(types[bidder], plan)}
            self.leads.propose(Case("feasible", (bidder,), tuple(types), deviation))

    def _plans(
        self, types: Sequence[Type], paths: Sequence[Path], bidder: int
    ) -> list[tuple[Plan, list[Path]]]:
        game, done = self.probe.game, []
        waiting: list[Plan] = [(k,) for k in _options(paths, bidder, 0)]
        for count, plan in enumerate(waiting):
            if count == _MOST_PLANS:
                self.leads.doubted |= {"dsic-value", "dsic-budget", "bic", "feasible"}
                break
            try:
                played = list(
                    game.paths(types, self.probe.coins, {bidder: Deviation(types[bidder], plan)})
                )
            except UnstableMechanismError:
                raise
            except MechanismError as error:
                self.probe.note(error, self.probe.excuses([own.budget for own in types]))
                continue
            self.probe.auctions += 1
            bills = [p.ledger[bidder].largest_payment for p in played if bidder in p.ledger]
            affordable = max(bills, default=0.0) <= types[bidder].budget
            if "feasible" in self.leads.open and affordable and any(map(game.oversells, played)):
                self._oversold(types, bidder, plan)
            further = _options(played, bidder, len(plan))
            waiting += [(*plan, k) for k in further]
            if not further:
                done.append((plan, played))
        return done
