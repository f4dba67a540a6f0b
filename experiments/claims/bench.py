"""The bench on which claims are tried."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from outbid.engine.evaluation import evaluate
from outbid.experiments.claims.instances import nudged
from outbid.experiments.results.paper import Claim
from outbid.market.mechanism import Mechanism
from outbid.market.play.adapters import as_mechanism
from outbid.market.play.game import Game
from outbid.market.setting import Market
from outbid.mechanisms import mechanism, optimum

_RANDOM_INSTANCES, _NUDGES = 80, 120
# A ratio on a market; None where the claim's assumptions fail, or there is nothing to compare with.
Ratio = Callable[[Market], float | None]


class Bench:
    """Runs the mechanisms, or the stand-ins given for them, and hunts for bad instances."""

    def __init__(self, claim: str, seed: int, stand_ins: Mapping[str, Any]) -> None:
        self.id, self.rng, self._stand_ins = claim, random.Random(f"{claim} {seed}"), stand_ins
        self._used: dict[str, None] = {}

    def mechanism(self, name: str) -> Mechanism:
        self._used[name] = None
        return (
            as_mechanism(self._stand_ins[name], name)
            if name in self._stand_ins
            else mechanism(name)
        )

    def game(self, market: Market, name: str) -> Game:
        return Game(market, self.mechanism(name))

    def revenue(self, market: Market, name: str) -> float:
        return evaluate(market, self.mechanism(name)).revenue.mean

    def welfare(self, market: Market, name: str) -> float:
        return evaluate(market, self.mechanism(name)).welfare.mean

    def share(self, name: str, objective: str) -> Ratio:
        """A mechanism's share of the LP's optimum, where its guarantee's assumptions hold."""

        def ratio(market: Market) -> float | None:
            if not applies(market, name):
                return None
            return divide(getattr(self, objective)(market, name), optimum(market, objective).value)

        return ratio

    def claim(
        self, statement: str, relation: str, bound: float, computed: float, **more: Any
    ) -> Claim:
        return Claim(
            self.id, statement, relation, bound, computed, mechanisms=tuple(self._used), **more
        )

    def worst(
        self,
        statement: str,
        relation: str,
        bound: float,
        ratio: Ratio,
        draw: Callable[[random.Random], Market],
        hard: Iterable[Market] = (),
        **more: Any,
    ) -> Claim:
        """Try hard instances and random ones, then nudge the worst for as long as that hurts."""
        seen: list[tuple[float, float, Market]] = []

        def attempt(market: Market) -> None:
            found = ratio(market)
            if found is not None:
                badness = {"≥": -found, "≤": found, "=": abs(found - bound)}[relation]
                seen.append((badness, found, market))

        for market in hard:
            attempt(market)
        for _ in range(20 * _RANDOM_INSTANCES):
            if len(seen) < _RANDOM_INSTANCES:
                attempt(draw(self.rng))
        for _ in range(_NUDGES):
            attempt(nudged(self.rng, max(seen, key=lambda entry: entry[0])[2]))
        _, found, market = max(seen, key=lambda entry: entry[0])
        return self.claim(
            statement, relation, bound, found, instances=len(seen), worst=market, **more
        )


def applies(market: Market, name: str) -> bool:
    return bool(mechanism(name).prepare(market).guarantee.applies)  # type: ignore[attr-defined]


def divide(part: float, whole: float) -> float | None:
    return part / whole if math.isfinite(whole) and whole > 1e-6 else None
