"""A case is one fully specified suspicion. Measuring it is the only way to a violation.

Utility is minus infinity if any outcome charges more than the true budget. For a liar that
comparison is exact. A truthful bidder is given the tolerance, so that a rounding error in a
payment never makes every lie look infinitely good.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

from outbid.engine.checks.probe import Probe
from outbid.market.auction import Deviation
from outbid.market.play.coins import Coins
from outbid.market.play.game import Game
from outbid.market.play.table import Path
from outbid.market.setting import Type

# What each watched bidder got (None for nothing) and paid.
Result = tuple[tuple[int | None, float], ...]
LIES = ("dsic-value", "dsic-budget", "bic", "coalition", "false-name")


@dataclass(frozen=True)
class Case:
    check: str
    bidders: tuple[int, ...]
    types: tuple[Type, ...]
    deviations: Mapping[int, Deviation] = field(default_factory=dict)
    side_payments: bool = True  # For a coalition: whether the sum counts, or the smaller gain.

    @cached_property
    def largest(self) -> float:
        said = [plan.report for plan in self.deviations.values()]
        return max(max(own.values) for own in (*self.types, *said))


class Run(NamedTuple):
    """A game with everybody's part in it, and the bidders to watch."""

    game: Game
    types: tuple[Type, ...]
    deviations: Mapping[int, Deviation]
    watched: tuple[int, ...]


class Outcome(NamedTuple):
    weight: float
    coins: tuple[int, ...]


Outcomes = dict[Result, Outcome]


def twin_game(game: Game, bidder: int) -> Game:
    twins = vars(game).setdefault("_twins", {})
    if bidder not in twins:
        twins[bidder] = Game(game.market.with_twin(bidder), game.mechanism)
    return twins[bidder]


def runs_of(game: Game, case: Case) -> tuple[Run, Run]:
    """The truthful run and the deviating one."""
    truthful = Run(game, case.types, {}, case.bidders)
    if case.check != "false-name":
        return truthful, truthful._replace(deviations=case.deviations)
    bidder, twin = case.bidders[0], len(case.types)
    types = [*case.types, case.types[bidder]]
    for name in (bidder, twin):  # Each name can spend only its share.
        types[name] = Type(types[name].values, case.deviations[name].report.budget)
    return truthful, Run(twin_game(game, bidder), tuple(types), case.deviations, (bidder, twin))


def endings(path: Path, watched: Sequence[int]) -> Iterator[tuple[Result, Outcome]]:
    """Every way that the watched bidders' open lotteries can end. The others' are won."""
    pending = [bidder for bidder, deal in path.ledger.items() if 0 < deal.probability < 1]
    own = [bidder for bidder in pending if bidder in watched]
    for sides in product((1, 0), repeat=len(own)):
        fell, weight, result = dict(zip(own, sides)), path.weight, []
        for bidder in watched:
            probability, price, item, fee = path.ledger.get(bidder, (0.0, 0.0, 0, 0.0))
            won = fell.get(bidder, probability == 1)
            weight *= probability if won else 1 - probability
            result.append((item, fee + price) if won else (None, fee))
        yield tuple(result), Outcome(weight, (*path.coins, *(fell.get(i, 1) for i in pending)))


def outcomes(run: Run, coins: Coins) -> Outcomes:
    """The distinct results, each with its probability and one way for the coins to give it."""
    found: Outcomes = {}
    for path in run.game.paths(run.types, coins, run.deviations):
        for result, outcome in endings(path, run.watched):
            earlier = found.get(result)
            found[result] = (
                earlier._replace(weight=earlier.weight + outcome.weight) if earlier else outcome
            )
    return found


def payoff(result: Result, own: Type, grace: float = 0.0) -> float:
    """One person's utility from what all her names got and paid."""
    paid = sum(payment for _, payment in result)
    value = max((own.values[item] for item, _ in result if item is not None), default=0.0)
    return value - paid if paid <= own.budget + grace else -math.inf


def payoffs(case: Case, result: Result, grace: float = 0.0) -> list[float]:
    """The utility of each person in the case."""
    if case.check == "coalition":
        return [payoff((deal,), case.types[i], grace) for i, deal in zip(case.bidders, result)]
    return [payoff(result, case.types[case.bidders[0]], grace)]


def utilities(case: Case, found: Outcomes, grace: float = 0.0) -> list[float]:
    terms = [
        [u * outcome.weight if u > -math.inf else u for u in payoffs(case, result, grace)]
        for result, outcome in found.items()
    ]
    return [math.fsum(column) for column in zip(*terms)]


def advantage(case: Case, truthful: Sequence[float], lying: Sequence[float]) -> float:
    if -math.inf in lying:
        return -math.inf
    gains = [after - before for before, after in zip(truthful, lying)]
    return sum(gains) if case.side_payments else min(gains)


def overcharge(case: Case, result: Result) -> float:
    (item, paid), own = result[0], case.types[case.bidders[0]]
    if case.check == "budget":
        return paid - own.budget
    return paid - (0.0 if item is None else own.values[item])


def slack(probe: Probe, case: Case) -> float:
    total = 0.0
    for i in case.bidders:
        budget = case.types[i].budget if case.check == "budget" else math.inf
        total += float(probe.slack(i, max(case.types[i].values), case.largest, budget))
    return total


def oversale(run: Run, coins: Coins) -> Path | None:
    """A path that breaks the supply, without anyone choosing what she cannot pay for."""
    choosers = [i for i, plan in run.deviations.items() if plan.choices]
    for path in filter(run.game.oversells, run.game.paths(run.types, coins, run.deviations)):
        deals = [(path.ledger[i], run.types[i]) for i in choosers if i in path.ledger]
        if all(deal.largest_payment <= own.budget for deal, own in deals):
            return path
    return None


def measure(probe: Probe, case: Case, coins: Coins) -> float:
    """The size of the violation that the case shows, or 0 if it shows none."""
    truthful, lying = runs_of(probe.game, case)
    if case.check == "feasible":
        return float(oversale(lying, coins) is not None)
    if not _well_formed(probe, case):
        return 0.0
    grace = slack(probe, case)
    if case.check in ("epir", "budget"):
        size = max(overcharge(case, result) for result in outcomes(truthful, coins))
    else:
        after = utilities(case, outcomes(lying, coins))
        size = advantage(case, utilities(case, outcomes(truthful, coins), grace), after)
    return size if size > grace else 0.0


def _well_formed(probe: Probe, case: Case) -> bool:
    said = {i: plan.report.budget for i, plan in case.deviations.items()}
    if case.check == "false-name":
        return sum(said.values()) <= case.types[case.bidders[0]].budget
    changed = any(budget != case.types[i].budget for i, budget in said.items())
    if case.check in ("dsic-value", "dsic-budget"):
        return changed == (case.check == "dsic-budget")
    return probe.market.private or not changed
