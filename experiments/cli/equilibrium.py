"""`outbid equilibrium`: show what each mechanism earns once it is gamed."""

from __future__ import annotations

from typing import Any

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience, saved


@click.command("equilibrium")
@click.argument("scenario")
@shared.mechanisms_option
@shared.seed_option
@shared.timeout_option
@click.option(
    "--save", metavar="FILE", help="Store the strategies, for population --strategy FILE."
)
@shared.html_option
@shared.performed(rows="results")
def command(
    progress: Audience, scenario: str, save: str | None, html: str | None, **options: Any
) -> Answer:
    """Show what each mechanism earns once it is gamed.

    It finds strategies by which all bidders best-respond to each other, and measures what any of
    them could still gain.
    """
    from outbid.experiments.api.equilibria import equilibria
    from outbid.experiments.views.equilibria import show_equilibria

    found = equilibria(
        scenario, progress=progress, so_far=progress.offering(show_equilibria), **options
    )
    return Answer(found, show_equilibria, saved(save, found.save) + saved(html, found.save_html))
