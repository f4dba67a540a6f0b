"""`outbid optimum`: compute the most that any mechanism can achieve."""

from __future__ import annotations

from typing import Any

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience


@click.command("optimum")
@click.argument("scenario")
@shared.choice_option("--objective", "revenue", "welfare")
@shared.choice_option("--ic", "bayesian", "dominant", help="Incentive compatibility.")
@shared.choice_option("--ir", "ex-post", "interim", help="Individual rationality.")
@click.option("--grid", type=int, metavar="POINTS", help="Coarsen every prior to this many points.")
@click.option("--rule", is_flag=True, help="Also show what each type gets and pays on average.")
@shared.performed()
def command(progress: Audience, scenario: str, rule: bool, **options: Any) -> Answer:
    """Compute the most that any mechanism can achieve."""
    from outbid.experiments.reading.scenario import load_scenario
    from outbid.experiments.views.optimum import show_optimum
    from outbid.market.errors import at
    from outbid.mechanisms import optimum

    market = load_scenario(scenario).market
    progress("finding the optimum", 0.0)
    with at(scenario):
        best = optimum(market, **options)
    return Answer(best, lambda out, _: show_optimum(out, market, best, rule))
