"""Equilibria of a scenario's mechanisms: finding them, saving them and loading them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from outbid.engine.equilibria.limits import check_market
from outbid.engine.equilibria.result import Equilibrium
from outbid.engine.equilibria.search import equilibrium
from outbid.engine.isolation.watch import DEFAULT_TIMEOUT
from outbid.experiments.api.paged import Paged
from outbid.experiments.reading.formats import parse
from outbid.experiments.reading.scenario import Scenario, as_scenario
from outbid.experiments.reading.strategies import FORMAT, KIND, stored_equilibria
from outbid.experiments.reading.text import PathLike, check_format, read_json
from outbid.experiments.results.report import EquilibriaData
from outbid.experiments.running.games import games_for
from outbid.experiments.running.progress import StagedProgress
from outbid.experiments.views.equilibria import equilibrium_table
from outbid.experiments.writing.files import to_json, write_text
from outbid.experiments.writing.scenario import describe_market
from outbid.market import Market, OutbidError, TooLargeError
from outbid.market.errors import at
from outbid.market.runtime.notebook import html_table
from outbid.market.strategy import Capped, Strategy


@dataclass(frozen=True)
class Equilibria(EquilibriaData, Paged):
    """`found["first-price"]` is that mechanism's `Equilibrium`."""

    def save(self, path: PathLike) -> None:
        """Write the market, the figures and the strategies to `path`, for `load_equilibria`."""
        results = [result.to_dict() for result in self.results]
        for result, written in zip(self.results, results):
            for own, entry in zip(result.strategies, written["strategies"]):
                entry["play"] = own.strategy and _stored(own.strategy)
        head = {"format": FORMAT, "kind": KIND, "name": self.name, "seed": self.seed}
        document = head | {"scenario": describe_market(self.market), "results": results}
        write_text(path, to_json(document) + "\n")

    def _repr_html_(self) -> str:
        return html_table(*equilibrium_table(self))


def _stored(strategy: Strategy | Capped) -> dict[str, Any]:
    if isinstance(strategy, Capped):
        return {"capped": strategy.quantity}
    figures = {"win": strategy.win, "pay": strategy.pay, "temperature": strategy.temperature}
    return (
        vars(strategy.moves)
        | figures
        | {"tempering": strategy.tempering and vars(strategy.tempering)}
    )


def equilibria(
    scenario: Scenario | Market | PathLike,
    mechanisms: Iterable[Any] = (),
    *,
    seed: int = 0,
    bids: Iterable[float] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: StagedProgress | None = None,
    so_far: Callable[[Equilibria], object] | None = None,
) -> Equilibria:
    """Find an equilibrium for each of the `mechanisms`, given by name or as plug-ins.

    `scenario` is a market, a scenario file or an example's name. A mechanism for which the market
    is too large is skipped, unless all are. `seed`, `bids` and `timeout` are those of
    `equilibrium`. `progress` is told each stage and the share of the work that is done. `so_far` is
    given what is finished, each time that grows.
    """
    loaded, allowed = as_scenario(scenario), None if bids is None else list(bids)
    with at(loaded.name):
        check_market(loaded.market)
    games = games_for(loaded, mechanisms)[0]
    results: list[Equilibrium] = []
    refused: dict[str, TooLargeError] = {}

    def finished() -> Equilibria:
        skipped = {name: str(why).removeprefix(f"{name}: ") for name, why in refused.items()}
        return Equilibria(loaded.name, loaded.market, seed, tuple(results), skipped)

    for k, game in enumerate(games):
        if progress:
            progress("finding equilibria", k / len(games))
        try:
            results.append(
                equilibrium(loaded.market, game, seed=seed, bids=allowed, timeout=timeout)
            )
        except TooLargeError as error:
            refused[game.mechanism.label] = error
        if so_far:
            so_far(finished())
    if refused and not results:
        raise next(iter(refused.values()))
    return finished()


def load_equilibria(path: PathLike) -> Equilibria:
    """Read what `Equilibria.save` or `equilibrium --save` stored at `path`. It loads no code."""
    with at(path):
        stored = read_json(Path(path))
        if not isinstance(stored, dict) or stored.get("kind") != KIND:
            raise OutbidError(
                "it is not a file of equilibria; make one with outbid equilibrium --save"
            )
        check_format(stored, FORMAT, "file of equilibria")
        with at("the file is damaged"):
            return Equilibria(*parse(stored_equilibria, stored), {})


def saved_equilibrium(path: PathLike, market: Market, mechanism: str) -> Equilibrium:
    """The one in this file for a market and a mechanism's label."""
    saved = load_equilibria(path)
    with at(path):
        if describe_market(saved.market) != describe_market(market):
            raise OutbidError(f"its equilibria are for another market, {saved.name}")
        for result in saved.results:
            if result.mechanism == mechanism:
                return result
        names = ", ".join(result.mechanism for result in saved.results) or "nothing"
        raise OutbidError(f"it has no equilibrium of {mechanism}; it has {names}")
