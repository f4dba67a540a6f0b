"""`outbid population`: see what happens as more bidders turn strategic."""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from outbid.experiments.cli.answer import Answer
from outbid.experiments.cli.options import mechanisms_option, seed_option, timeout_option
from outbid.experiments.cli.performing import performed
from outbid.experiments.running.progress import StagedProgress


@click.command("population")
@click.argument("scenario")
@mechanisms_option
@click.option(
    "--strategy",
    "strategies",
    multiple=True,
    metavar="S",
    help="learn (the default), best-respond, shade, understate or overstate. Repeat it to mix.",
)
@click.option(
    "--share", "shares", type=float, multiple=True, help="A share of strategic bidders. Repeatable."
)
@click.option(
    "--rounds", type=int, default=1000, show_default=True, help="Auctions for each share."
)
@seed_option
@timeout_option
@performed()
def command(
    progress: StagedProgress,
    scenario: str,
    mechanisms: tuple[str, ...],
    strategies: tuple[str, ...],
    shares: tuple[float, ...],
    **options: Any,
) -> Answer:
    """See what happens as more bidders turn strategic."""
    from outbid.engine import Population, population
    from outbid.experiments.reading.scenario import load_scenario
    from outbid.experiments.running.games import games_for
    from outbid.experiments.views.terminal import show_populations

    loaded = load_scenario(scenario)
    games = games_for(loaded, mechanisms)[0]
    found: list[Population] = []
    options |= {"strategy": strategies or "learn"} | ({"shares": shares} if shares else {})

    def tell(share: float) -> None:
        progress(games[len(found)].mechanism.label, (len(found) + share) / len(games))

    for game in games:
        found.append(population(loaded.market, game, progress=tell, **options))
    return Answer(
        lambda: {"format": 1, "results": [each.to_dict() for each in found]},
        partial(show_populations, found=found),
    )
