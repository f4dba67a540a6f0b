"""Expected revenue and welfare when everybody reports truly and best-responds."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from outbid.engine.estimates import Estimate, estimates, warn_of_weak_sample
from outbid.engine.figures import by_definition, by_kernel, figures_of
from outbid.engine.isolation.watch import DEFAULT_TIMEOUT, watching
from outbid.engine.sampling import FEWEST_AUCTIONS, Progress, default_auctions, sample
from outbid.engine.workers import checked_workers
from outbid.market import Market, MechanismError, TooLargeError, UnstableMechanismError
from outbid.market.blame import blame
from outbid.market.coins import Enumerated, Sampled, TooManyCoins
from outbid.market.errors import unknown
from outbid.market.money import whole
from outbid.market.play.cost import auction_cost, auctions_within, piece_size
from outbid.market.play.expectation import exact_or_sampled, moments
from outbid.market.play.game import Game
from outbid.market.runtime.notebook import html_table
from outbid.market.sampling.draws import Draws

ENGINES = ("auto", "mesa", "batch")
# The most profiles to enumerate and the most values in them, with a kernel and without one.
_MOST_WITH_KERNEL, _MOST_WITHOUT = (5_000_000, 100_000_000), (250_000, 20_000_000)
_MOST_EXACT_RUNS = 2_100_000  # Over all profiles and coins.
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
    """Return the expected revenue and welfare of `mechanism` on `market`, with truthful bidders.

    `mechanism` is a `Mechanism`, a name, a function, or a class or object with `sell`. The figures
    are exact if the priors are finite and small enough, unless `auctions` asks for a sample of that
    size. `engine` is "auto", "batch" for kernels, or "mesa" for agents. With one `seed`, every
    mechanism and engine sees the same types, on any number of `workers`. `timeout` is the most
    seconds for one call of a plug-in. `progress` is called with the share of the work that is done.

    >>> from outbid.market import Bidder
    >>> print(evaluate(Market([Bidder([1, 3])] * 2), "vcg"))
    vcg: revenue 1.5, welfare 2.5 (exact)
    """
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    seed = whole(seed, "seed")
    workers = checked_workers(workers)
    report = progress or (lambda _: None)
    count = checked_auctions(auctions)
    game = Game.of(market, mechanism)
    market = game.market
    with watching(game, timeout=timeout):
        if not game.mechanism.builtin:
            _spot_check(game)
        profiles, pairs = market.profile_count, market.size * market.items
        cost = auction_cost(game, engine != "mesa") if count is None and profiles > 1 else 0.0
        found = exact_or_sampled(
            market,
            0 if count else _most_profiles(game, engine, cost),
            partial(
                moments, partial(figures_of, game, engine), played=lambda n: report(n / profiles)
            ),
            lambda: sample(
                [game], count or default_auctions(game, engine), seed, engine, workers, report
            ),
            coin_paths=max(64, int(_MOST_EXACT_RUNS / profiles)),
            width=min(max(16, 32_768 // pairs), piece_size(cost)),
        )
    if found.auctions:
        warn_of_weak_sample(market, found.auctions)
    revenue, welfare, liquid = estimates(found, market)
    return Evaluation(game.mechanism.label, revenue, welfare, found.auctions or None, liquid)


def checked_auctions(auctions: object) -> int | None:
    count = None if auctions is None else whole(auctions, "auctions", 1)
    if count and count > MOST_AUCTIONS:
        raise TooLargeError(f"{count:,} auctions are past the limit of {MOST_AUCTIONS:,}")
    return count


def _most_profiles(game: Game, engine: str, cost: float) -> float:
    """How many can be enumerated in some seconds, if each has this nominal `cost`."""
    profiles, values = _MOST_WITH_KERNEL if game.kernel and engine != "mesa" else _MOST_WITHOUT
    in_time = max(FEWEST_AUCTIONS, auctions_within(_MOST_EXACT_SECONDS, cost))
    return min(profiles, values / (game.market.size * game.market.items), in_time)


def _spot_check(game: Game) -> None:
    """A plug-in must repeat itself on the same coins, and its kernel must match its definition."""
    name, close = game.mechanism.name, partial(np.allclose, rtol=1e-9, atol=0.0)
    count = min(128, piece_size(auction_cost(game, kernel=False)))
    values, budgets = (part[:, :count].copy() for part in next(Draws(game.market, 0).blocks()))
    once, again = (by_definition(game, values, budgets, Sampled(0)) for _ in range(2))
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
    fast = by_kernel(game, values, budgets)
    try:
        slow = by_definition(game, values, budgets, Enumerated(256))
    except TooManyCoins:
        return
    if not close(fast, slow, atol=1e-9 * game.market.scale):
        raise MechanismError(f"{name}: its batch kernel and its sell() give different results")
