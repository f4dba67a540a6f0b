"""`outbid population`: see what happens as more bidders turn strategic."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import click

from outbid.experiments.cli.answer import Answer, Audience, save_figure
from outbid.experiments.cli.options import (
    Count,
    mechanisms_option,
    plot_option,
    seed_option,
    timeout_option,
)
from outbid.experiments.cli.performing import performed


@click.command("population")
@click.argument("scenario")
@mechanisms_option
@click.option(
    "--strategy",
    "strategies",
    multiple=True,
    metavar="S",
    help="learn (the default), best-respond, shade, understate, overstate, equilibrium, or a file "
    "from equilibrium --save. Repeat it to mix.",
)
@click.option(
    "--share", "shares", type=float, multiple=True, help="A share of strategic bidders. Repeatable."
)
@click.option(
    "--rounds", type=Count(), default=1000, show_default=True, help="Auctions for each share."
)
@plot_option("the learning curves")
@seed_option
@timeout_option
@performed(rows="results")
def command(
    progress: Audience,
    scenario: str,
    mechanisms: tuple[str, ...],
    strategies: tuple[str, ...],
    shares: tuple[float, ...],
    plot: str | None,
    **options: Any,
) -> Answer:
    """See what happens as more bidders turn strategic."""
    from outbid.engine import Population, population
    from outbid.engine.populations import EQUILIBRIUM, STRATEGIES
    from outbid.experiments.api.equilibria import saved_equilibrium
    from outbid.experiments.reading.scenario import load_scenario
    from outbid.experiments.running.games import games_for
    from outbid.experiments.views.terminal import show_populations

    loaded = load_scenario(scenario)
    games = games_for(loaded, mechanisms)[0]
    found: list[Population] = []
    options |= {"shares": shares} if shares else {}

    def behaviour(words: str, label: str) -> Any:
        is_file = words not in (*STRATEGIES, EQUILIBRIUM) and (
            Path(words).suffix or Path(words).is_file()
        )
        return saved_equilibrium(words, loaded.market, label) if is_file else words

    plans = [
        [behaviour(words, game.mechanism.label) for words in strategies or ["learn"]]
        for game in games
    ]

    def tell(share: float) -> None:
        progress(f"playing {games[len(found)].mechanism.label}", (len(found) + share) / len(games))

    def answer(rows: list[Population]) -> Answer:
        return Answer(
            lambda: {"format": 1, "results": [each.to_dict() for each in rows]},
            partial(show_populations, found=rows),
        )

    def offer(latest: Population) -> None:
        progress.offer(answer([*found, latest]))

    for game, strategy in zip(games, plans):
        tell(0.0)
        found.append(
            population(
                loaded.market, game, strategy=strategy, progress=tell, so_far=offer, **options
            )
        )
    if plot:
        from outbid.experiments.views.learning import learning_curves

        return answer(found)._replace(remarks=save_figure(learning_curves(*found), plot))
    return answer(found)
