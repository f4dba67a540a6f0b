"""`outbid population`: see what happens as more bidders turn strategic."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience, save_figure, saved


@click.command("population")
@click.argument("scenario")
@shared.mechanisms_option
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
    "--rounds",
    type=shared.Count(),
    default=1000,
    show_default=True,
    help="Auctions for each share.",
)
@shared.plot_option("the learning curves")
@shared.seed_option
@shared.timeout_option
@shared.performed(rows="results")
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

    def offer(latest: Population) -> None:
        progress.offering(show_populations)([*found, latest])

    def draw(path: str) -> None:
        from outbid.experiments.views.learning import learning_curves

        save_figure(learning_curves(*found), path)

    options |= {"progress": tell, "so_far": offer}
    for game, strategy in zip(games, plans):
        tell(0.0)
        found.append(population(loaded.market, game, strategy=strategy, **options))
    return Answer(found, show_populations, saved(plot, draw))
