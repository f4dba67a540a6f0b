"""What a bidder could do with the menus that a row of reports brings her.

The menus that she sees before her first choice do not depend on her true type. If a menu is her
only deal, her best response to it is her best plan. Otherwise her plans are tried one by one. A
plan's answers depend only on what she has seen, so it cannot peek at the seller's hidden coins.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

from outbid.engine.checks.cases import Case
from outbid.engine.checks.leads import Leads, Plan
from outbid.market.auction import WALK_AWAY, Choice, Deviation, sight
from outbid.market.errors import MechanismError, UnstableMechanismError
from outbid.market.menus import Lottery, Menu, Offer
from outbid.market.play.table import Path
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
                if pick and pick.largest_payment > budget:
                    total = -math.inf
                elif pick:
                    total += weight * pick.utility(values)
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
            tried = self._plans(types, paths, bidder, by_sight=False)
            played = (turn for _, ps in tried for p in ps for turn in p.turns.get(bidder, ()))
            if not all(turn.only_deal for turn in played):
                self.tangled = True
                if any(len(played) > 1 for _, played in tried):
                    tried += self._plans(types, paths, bidder, by_sight=True)
                    tried = list(dict(tried).items())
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
                if option.largest_payment <= self._affords(types, bidder):
                    other = path._replace(ledger={**path.ledger, bidder: option})
                    if self.probe.game.oversells(other):
                        return self._oversold(types, bidder, (k,), option.largest_payment)

    def _affords(self, types: Sequence[Type], bidder: int) -> float:
        """The most that someone who made her report could really pay."""
        market = self.probe.market
        return max(
            types[bidder].budget, market.bidders[bidder].budget.high if market.private else 0
        )

    def _oversold(self, types: Sequence[Type], bidder: int, plan: Plan, bill: float) -> None:
        if ("feasible", (bidder,), True) in self.leads.best:
            return
        said, true = types[bidder], list(types)
        if bill > said.budget:
            true[bidder] = said._replace(budget=self._affords(types, bidder))
        self.leads.propose(
            Case("feasible", (bidder,), tuple(true), {bidder: Deviation(said, plan)})
        )

    def _plans(
        self, types: Sequence[Type], paths: Sequence[Path], bidder: int, by_sight: bool
    ) -> list[tuple[Plan, list[Path]]]:
        """Her complete plans, each with the paths that follow from it."""
        game, done = self.probe.game, []
        waiting: list[Plan] = [
            (k,) for k in islice(_answers(paths, bidder, 0, by_sight), _MOST_PLANS + 1)
        ]
        for count, plan in enumerate(waiting):
            if count == _MOST_PLANS:
                for check in ("dsic-value", "dsic-budget", "bic", "feasible"):
                    self.leads.doubt(check, f"Only {_MOST_PLANS} plans of choices were tried.")
                break
            deviation = {bidder: Deviation(types[bidder], plan)}
            try:
                played = list(game.paths(types, self.probe.coins, deviation))
            except UnstableMechanismError:
                raise
            except MechanismError as error:
                self.probe.note(error, [own.budget for own in types])
                continue
            self.probe.auctions += 1
            for path in filter(game.oversells, played) if "feasible" in self.leads.open else ():
                bill = path.ledger.get(bidder, Lottery(0.0)).largest_payment
                if bill <= self._affords(types, bidder):
                    self._oversold(types, bidder, plan, bill)
            further = list(islice(_answers(played, bidder, len(plan), by_sight), _MOST_PLANS))
            waiting += [(*plan, k) for k in further]
            if not further:
                done.append((plan, played))
        return done
