"""What becomes of a mechanism as more of its bidders turn strategic."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from outbid.agents import BestResponder, Learner, ShadingBidder
from outbid.agents.learning import Hindsight
from outbid.engine.curves import LearningCurve, Stretch
from outbid.engine.equilibria.result import Equilibrium
from outbid.engine.equilibria.search import equilibrium
from outbid.engine.estimates import Estimate, estimates, warn_of_plain_sample
from outbid.engine.isolation.watch import DEFAULT_TIMEOUT, watching
from outbid.engine.model import AgentFactory, AuctionModel, passing_model
from outbid.engine.sampling import Progress
from outbid.market import Market, OutbidError, TooLargeError
from outbid.market.errors import unknown
from outbid.market.money import amount, whole
from outbid.market.play.game import Game
from outbid.market.play.moments import Moments
from outbid.market.runtime.notebook import html_table

MOST_ROUNDS = 10_000_000
EQUILIBRIUM = "equilibrium"
STRATEGIES: dict[str, AgentFactory] = {
    "learn": Learner,
    "best-respond": BestResponder,
    "shade": partial(ShadingBidder, value_factor=0.7),
    "understate": partial(ShadingBidder, budget_factor=0.5),
    "overstate": partial(ShadingBidder, budget_factor=2.0),
}
Behaviour = str | AgentFactory | Equilibrium


@dataclass(frozen=True)
class Mix:
    """One share of strategic bidders. Figures are per auction, over the later half of the rounds.

    `gain` is a strategic bidder's utility less what the truth would have got her, and `regret` is
    how far she falls short of her best fixed strategy. In both, a bill past her budget counts as a
    loss of 100 typical values; `overdrawn` is the share of auctions that had one. `curve` follows
    all the rounds, a stretch at a time.
    """

    share: float
    strategic: int
    revenue: Estimate
    welfare: Estimate
    gain: float | None
    regret: float | None
    overdrawn: float
    curve: tuple[Stretch, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Population:
    """What `population` found: one of the `mixes` for each share of strategic bidders."""

    mechanism: str
    strategy: str
    rounds: int
    mixes: tuple[Mix, ...]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def table(self) -> tuple[list[str], list[list[str]]]:
        """A header and a row of text for each mix."""

        def figure(x: float | None) -> str:
            return "-" if x is None else f"{x:.3g}"

        rows = [
            [
                f"{m.strategic} ({m.share:.0%})",
                str(m.revenue),
                str(m.welfare),
                figure(m.gain),
                figure(m.regret),
                f"{m.overdrawn:.1%}",
            ]
            for m in self.mixes
        ]
        return ["strategic", "revenue", "welfare", "gain", "regret", "overdrawn"], rows

    def _repr_html_(self) -> str:
        return html_table(*self.table())


def population(
    market: Market,
    mechanism: Any,
    *,
    strategy: Behaviour | Iterable[Behaviour] = "learn",
    shares: Iterable[float] = (0.0, 0.25, 0.5, 0.75, 1.0),
    rounds: int = 1_000,
    seed: int = 0,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
    so_far: Callable[[Population], object] | None = None,
) -> Population:
    """Play `mechanism` on `market` as more and more bidders follow `strategy`.

    For each of the `shares`, the first bidders up to that share are strategic, for so many `rounds`
    of types from `seed`. A strategy is a name, an agent class or an `Equilibrium`; "equilibrium"
    finds one first. Several are dealt to the bidders in turn. `so_far` is given the finished mixes,
    after each one. `timeout` is the most seconds for one call of a plug-in. `progress` is called
    with the share of the work that is done.
    """
    alone = isinstance(strategy, str | Equilibrium) or callable(strategy)
    given: list[Any] = [strategy] if alone else list(strategy)  # type: ignore[arg-type]
    for each in given:
        if isinstance(each, str) and each not in (*STRATEGIES, EQUILIBRIUM):
            raise unknown("strategy", each, [*STRATEGIES, EQUILIBRIUM])
    if whole(rounds, "rounds", 2) > MOST_ROUNDS:
        raise TooLargeError(f"{rounds:,} rounds are past the limit of {MOST_ROUNDS:,}")
    fractions = [amount(share, "a share") for share in shares]
    if not given or not fractions or max(fractions) > 1:
        raise OutbidError("give at least one strategy, and shares from 0 to 1")
    counts = list(dict.fromkeys(int(share * market.size + 0.5) for share in fractions))
    game = Game.of(market, mechanism)
    mixes = []
    work = rounds * sum(c + 0.1 for c in counts)
    done = 0.0

    def tick(cost: float) -> None:
        nonlocal done
        done += cost
        if progress:
            progress(done / work)

    warn_of_plain_sample(market)
    if EQUILIBRIUM in given:
        found = equilibrium(market, game, seed=seed, timeout=timeout)
        given = [found if each == EQUILIBRIUM else each for each in given]
    names, factories = zip(*(_named(each, market) for each in given))
    for count in counts:
        agents = {i: factories[i % len(factories)] for i in range(count)}
        with (
            watching(game, timeout=timeout),
            passing_model(game, seed=seed, agents=agents) as model,
        ):
            mixes.append(_play(model, count, rounds, partial(tick, count + 0.1)))
        if so_far:
            so_far(Population(game.mechanism.label, ", ".join(names), rounds, tuple(mixes)))
    return Population(game.mechanism.label, ", ".join(names), rounds, tuple(mixes))


def _named(strategy: Behaviour, market: Market) -> tuple[str, AgentFactory]:
    if isinstance(strategy, str):
        return strategy, STRATEGIES[strategy]
    if not isinstance(strategy, Equilibrium):
        return getattr(strategy, "__name__", "custom"), strategy
    if (strategy.market.size, strategy.market.items) != (market.size, market.items):
        raise OutbidError("the equilibrium is for a market of another size")
    agents = strategy.agents
    return EQUILIBRIUM, lambda model, number: agents[number](model, number)


def _play(model: AuctionModel, count: int, rounds: int, tick: Callable[[], None]) -> Mix:
    scores = [Hindsight(agent) for agent in model.bidders[:count]]
    series, overdrawn, curve = [], 0, LearningCurve(model, count, rounds)
    for k in range(rounds):
        model.step()
        curve.record()
        tick()
        if k >= rounds // 2:
            series.append((model.revenue, model.welfare))
            overdrawn += any(agent.utility == -np.inf for agent in model.bidders if agent.payment)
            for score in scores:
                score.record()
    revenue, welfare = estimates(Moments.of(np.array(series).T), model.market)
    gain = float(np.mean([s.gain_over_truth for s in scores])) if scores else None
    regret = float(np.mean([s.regret for s in scores])) if scores else None
    share, ruinous = count / model.market.size, overdrawn / len(series)
    return Mix(share, count, revenue, welfare, gain, regret, ruinous, tuple(curve.stretches))
