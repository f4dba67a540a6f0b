"""Playing a case with Mesa agents, apart from the code that found it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice

from outbid.engine.auditing.cases import Falls, Result, Run
from outbid.market import UnstableMechanismError
from outbid.market.deals import Deal

REPEATS = 20  # A witness that rests on hidden state or randomness seldom repeats that often.
_MOST_RESULTS = 200
_SAME_PAYMENT = 1e-12  # Of a typical value.


def replay(run: Run, scripts: Sequence[tuple[int, ...]]) -> list[tuple[Result, bool]]:
    """For each script of coins: what the watched agents got and paid, and if the supply held."""
    from outbid.engine.model import passing_model  # Mesa takes a second or two to import.

    seen = []
    with passing_model(run.game, run.deviations) as model:
        for coins in scripts:
            model.play(run.types, coins)
            agents = [model.bidders[i] for i in run.watched]
            result = run.result([Deal(own.item, own.payment, own.quantity) for own in agents])
            seen.append((result, model.feasible))
    return seen


def require_same(run: Run, found: Falls, repeats: int = REPEATS) -> None:
    """Each result must come out of the Mesa model too, again and again."""
    results = list(islice(found, _MOST_RESULTS))
    results *= max(1, repeats // len(results))
    money = _SAME_PAYMENT * run.game.market.scale
    for result, (seen, _) in zip(results, replay(run, [found[each].coins for each in results])):
        for deal, again in zip(result, seen):
            same_goods = deal.item == again.item and math.isclose(deal.quantity, again.quantity)
            if not (same_goods and math.isclose(deal.payment, again.payment, abs_tol=money)):
                raise UnstableMechanismError(run.game.mechanism.name)
