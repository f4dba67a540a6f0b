"""Playing a case with Mesa agents, apart from the code that found it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from outbid.engine.auditing.cases import Falls, Result, Run
from outbid.market import UnstableMechanismError

REPEATS = 20  # A witness that rests on hidden state or randomness seldom repeats that often.
_MOST_RESULTS = 200
_SAME_PAYMENT = 1e-12  # Of a typical value.


class Replayed(NamedTuple):
    """What the watched agents got and paid, and whether the supply held."""

    result: Result
    feasible: bool


def replay(run: Run, scripts: Sequence[tuple[int, ...]]) -> list[Replayed]:
    """Play a run once for each script of coins."""
    from outbid.engine.model import passing_model  # Mesa takes a second or two to import.

    seen = []
    with passing_model(run.game, run.deviations) as model:
        for coins in scripts:
            model.play(run.types, coins)
            agents = [model.bidders[i] for i in run.watched]
            result = run.result([agent.deal for agent in agents])
            seen.append(Replayed(result, model.feasible))
    return seen


def require_same(run: Run, found: Falls, repeats: int = REPEATS) -> None:
    """Each result must come out of the Mesa model too, again and again."""
    results = list(islice(found, _MOST_RESULTS))
    results *= max(1, repeats // len(results))
    money = _SAME_PAYMENT * run.game.market.scale
    for result, seen in zip(results, replay(run, [found[result].coins for result in results])):
        for deal, again in zip(result, seen.result):
            same_goods = deal.item == again.item and math.isclose(deal.quantity, again.quantity)
            if not (same_goods and math.isclose(deal.payment, again.payment, abs_tol=money)):
                raise UnstableMechanismError(run.game.mechanism.name)
