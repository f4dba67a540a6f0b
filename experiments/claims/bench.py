"""The bench on which claims are tried."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from outbid.engine.evaluation import evaluate
from outbid.experiments.claims.instances import nudged, widened
from outbid.experiments.claims.soundness import flaw
from outbid.experiments.results.paper import Claim
from outbid.market import Market, Mechanism
from outbid.market.play.game import Game
from outbid.market.plugins.adapters import as_mechanism
from outbid.market.runtime.activity import measured_by
from outbid.mechanisms import mechanism
from outbid.mechanisms.optimal.program import UnsolvedError

# Markets for one ratio: the hard and random ones, those with wide and skewed priors, and small
# changes to the worst so far. Each is solved exactly, so these set how long a claim takes.
_RANDOM_INSTANCES, _WIDE_INSTANCES, _NUDGES = 70, 30, 90
# A ratio on a market; None where the claim's assumptions fail, or there is nothing to compare with.
Ratio = Callable[[Market], float | None]


class Bench:
    """Runs the mechanisms, or the stand-ins given for them, and hunts for bad instances."""

    def __init__(self, claim: str, seed: int, stand_ins: Mapping[str, Any]) -> None:
        self.id, self.rng, self._stand_ins = claim, random.Random(f"{claim} {seed}"), stand_ins
        self._played: dict[str, list[Market]] = {}  # The markets on which each mechanism ran.
        self._last_game: Game | None = None

    def mechanism(self, name: str) -> Mechanism:
        self._played.setdefault(name, [])
        return (
            as_mechanism(self._stand_ins[name], name)
            if name in self._stand_ins
            else mechanism(name)
        )

    def game(self, market: Market, name: str) -> Game:
        played = self.mechanism(name)
        game = Game(market, played) if name in self._stand_ins else self._built_in(market, name)
        self._played[name].append(market)
        return game

    def _built_in(self, market: Market, name: str) -> Game:
        """Preparing is much of a trial's cost, so the last game is kept."""
        last = self._last_game
        if not (last and last.market is market and last.mechanism.name == name):
            last = self._last_game = Game(market, mechanism(name))
        return last

    def applies(self, market: Market, name: str) -> bool:
        """Whether the built-in mechanism's guarantee covers the market."""
        guarantee = self._built_in(market, name).seller.guarantee
        return bool(guarantee and guarantee.applies)

    def revenue(self, market: Market, name: str) -> float:
        return evaluate(market, self.game(market, name)).revenue.mean

    def welfare(self, market: Market, name: str) -> float:
        return evaluate(market, self.game(market, name)).welfare.mean

    def claim(
        self, statement: str, relation: str, bound: float, computed: float, **more: Any
    ) -> Claim:
        """The claim, which fails too if a mechanism that was run for it breaks a promise."""
        for name, markets in self._played.items():
            if markets and (found := flaw(name, self.mechanism(name), markets, more.get("worst"))):
                more |= {"also": False, "note": found}
                break
        return Claim(
            self.id, statement, relation, bound, computed, mechanisms=tuple(self._played), **more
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
        """Try hard, random and wide instances, then nudge the worst for as long as that hurts."""
        seen: list[tuple[float, float, Market]] = []
        measured_by(lambda: f"instance {len(seen)}")

        def attempt(market: Market) -> None:
            try:
                found = ratio(market)
            except UnsolvedError:  # Too wide for the LP, so there is nothing to compare with.
                return
            if found is not None:
                badness = {"≥": -found, "≤": found, "=": abs(found - bound)}[relation]
                seen.append((badness, found, market))

        for market in hard:
            attempt(market)
        for _ in range(20 * _RANDOM_INSTANCES):
            if len(seen) < _RANDOM_INSTANCES:
                attempt(draw(self.rng))
        for _ in range(20 * _WIDE_INSTANCES):
            if len(seen) < _RANDOM_INSTANCES + _WIDE_INSTANCES:
                attempt(widened(self.rng, draw(self.rng)))
        for _ in range(_NUDGES):
            attempt(nudged(self.rng, max(seen, key=lambda entry: entry[0])[2]))
        _, found, market = max(seen, key=lambda entry: entry[0])
        return self.claim(
            statement, relation, bound, found, instances=len(seen), worst=market, **more
        )


def divide(part: float, whole: float) -> float | None:
    return part / whole if math.isfinite(whole) and whole > 1e-6 else None
