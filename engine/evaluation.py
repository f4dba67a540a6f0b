"""Expected revenue and welfare when everybody reports truly and best-responds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from outbid.engine.estimates import Estimate, estimates, warn_of_weak_sample
from outbid.engine.figures import FIGURES, by_definition, totals
from outbid.engine.sampling import FEWEST_AUCTIONS, Progress, default_auctions, sample
from outbid.engine.watching.watch import DEFAULT_TIMEOUT, watching
from outbid.engine.workers import checked_workers
from outbid.market.blame import blame
from outbid.market.chance import Chance
from outbid.market.coins import Enumerated, Sampled, TooManyCoins
from outbid.market.errors import MechanismError, TooLargeError, UnstableMechanismError, unknown
from outbid.market.money import Floats, whole
from outbid.market.play.cost import auction_cost, auctions_within, piece_size
from outbid.market.play.draws import Draws, every_profile
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.runtime.notebook import html_table
from outbid.market.setting import Market, Type

ENGINES = ("auto", "mesa", "batch")
MOST_EXACT_PROFILES, MOST_EXACT_WITH_KERNEL = 250_000, 5_000_000
_MOST_EXACT_SECONDS = 6.0  # On a hard supply.
MOST_AUCTIONS = 10**12


@dataclass(frozen=True)
class Evaluation:
    """Revenue and welfare per auction. `auctions` is the sample's size, or None if exact.

    `liquid_welfare` counts what each bidder gets only up to her budget.
    """

    mechanism: str
    revenue: Estimate
    welfare: Estimate
    auctions: int | None
    liquid_welfare: Estimate | None = None

    @property
    def exact(self) -> bool:
        return self.auctions is None

    def __str__(self) -> str:
        return f"{self.mechanism}: revenue {self.revenue}, welfare {self.welfare} ({self._method})"

    @property
    def _method(self) -> str:
        return "exact" if self.exact else f"{self.auctions:,} auctions"

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "exact": self.exact}

    def _repr_html_(self) -> str:
        row = self.mechanism, self.revenue, self.welfare, self._method
        return html_table(["mechanism", "revenue", "welfare", "method"], [row])


def evaluate(
    market: Market,
    mechanism: Any,
    *,
    auctions: int | None = None,
    seed: int = 0,
    engine: str = "auto",
    workers: int = 1,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Evaluation:
    """Exact if the priors are finite and small enough and `auctions` is not given, else sampled.

    With one seed, every mechanism and every engine sees the same types. `progress` is called with
    the share of the work that is done.
    """
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    seed, workers, report = (
        whole(seed, "seed"),
        checked_workers(workers),
        progress or (lambda _: None),
    )
    count = checked_auctions(auctions)
    game = Game.of(market, mechanism)
    with watching(game, timeout=timeout):
        if not game.mechanism.builtin:
            _spot_check(game)
        if count is None and (exact := _exact(game, engine, report)) is not None:
            revenue, welfare, liquid = map(Estimate, exact)
            return Evaluation(game.mechanism.label, revenue, welfare, None, liquid)
        count = count or default_auctions(game, engine)
        moments = sample([game], count, seed, engine, workers, report)
    warn_of_weak_sample(game.market, moments.auctions)
    revenue, welfare, liquid = estimates(moments, game.market)
    return Evaluation(game.mechanism.label, revenue, welfare, moments.auctions, liquid)


def checked_auctions(auctions: object) -> int | None:
    count = None if auctions is None else whole(auctions, "auctions", 1)
    if count and count > MOST_AUCTIONS:
        raise TooLargeError(f"{count:,} auctions are past the limit of {MOST_AUCTIONS:,}")
    return count


def _exact(game: Game, engine: str, progress: Progress) -> list[float] | None:
    profiles, pairs = game.market.profile_count, game.market.size * game.market.items
    cost = auction_cost(game, engine != "mesa") if profiles > 1 else 0.0
    if profiles > max(FEWEST_AUCTIONS, auctions_within(_MOST_EXACT_SECONDS, cost)):
        return None
    width = min(max(16, 32_768 // pairs), piece_size(cost))
    coins = Enumerated(max(64, int(2_100_000 / profiles)))
    ways: list[Callable[[Floats, Floats], Floats]] = []
    if profiles <= MOST_EXACT_PROFILES and profiles * pairs <= 20_000_000:
        if engine == "mesa":
            ways.append(partial(_through_mesa, game, coins))
        elif not game.kernel or (engine == "auto" and profiles * pairs <= 5_000):
            # For so few profiles, the definition is done before a kernel has loaded.
            few = Enumerated(64) if game.kernel else coins
            ways.append(partial(by_definition, game, few))
    fits = profiles <= MOST_EXACT_WITH_KERNEL and profiles * pairs <= 100_000_000
    if game.kernel and engine != "mesa" and fits:
        ways.append(lambda v, b: totals(game.market, v, b, *game.expect(v, b, coins)))
    for way in ways:
        sums, done = [], 0
        try:
            for values, budgets, odds in every_profile(game.market, width):
                sums.append((way(values, budgets) * odds).sum(axis=1))
                done += len(odds)
                progress(done / profiles)
        except TooManyCoins:
            continue
        return [math.fsum(column) for column in zip(*sums)]
    return None


def _through_mesa(game: Game, coins: Enumerated, values: Floats, budgets: Floats) -> Floats:
    from outbid.engine.model import passing_model

    series = np.zeros((len(FIGURES), budgets.shape[1]))
    with passing_model(game) as model:

        def play(types: list[Type], chance: Chance) -> tuple[float, ...]:
            model.run_auction(types, chance)
            return model.revenue, model.welfare, model.liquid_welfare

        for auction, types in enumerate(Profiles.from_block(values, budgets).types()):
            for weight, _, figures in coins.paths(partial(play, types)):
                series[:, auction] += np.multiply(weight, figures)
    return series


def _spot_check(game: Game) -> None:
    """A plug-in must repeat itself on the same coins, and its kernel must match its definition."""
    name, close = game.mechanism.name, partial(np.allclose, rtol=1e-9, atol=0.0)
    count = min(128, piece_size(auction_cost(game, kernel=False)))
    values, budgets = (part[:, :count].copy() for part in next(Draws(game.market, 0).blocks()))
    once, again = (by_definition(game, Sampled(0), values, budgets) for _ in range(2))
    if not close(once, again):
        raise UnstableMechanismError(name)
    if not game.kernel:
        return
    try:
        win, pay = map(np.asarray, game.kernel(values, budgets))
    except Exception as error:
        raise MechanismError(f"{name}: its batch kernel {blame(error)}") from error
    if (win.shape, pay.shape) != (values.shape, budgets.shape):
        raise MechanismError(
            f"{name}: its batch kernel must return arrays shaped like its two inputs"
        )
    fast = totals(game.market, values, budgets, win, pay)
    try:
        slow = by_definition(game, Enumerated(256), values, budgets)
    except TooManyCoins:
        return
    if not close(fast, slow, atol=1e-9 * game.market.scale):
        raise MechanismError(f"{name}: its batch kernel and its sell() give different results")
