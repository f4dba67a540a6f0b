"""`outbid equilibrium`: show what each mechanism earns once it is gamed."""

from __future__ import annotations

from typing import Any

import click

from outbid.experiments.cli.answer import Answer, Audience, save_page
from outbid.experiments.cli.options import (
    html_option,
    mechanisms_option,
    seed_option,
    timeout_option,
)
from outbid.experiments.cli.performing import performed


@click.command("equilibrium")
@click.argument("scenario")
@mechanisms_option
@seed_option
@timeout_option
@click.option(
    "--save", metavar="FILE", help="Store the strategies, for population --strategy FILE."
)
@html_option
@performed(rows="results")
def command(
    progress: Audience, scenario: str, save: str | None, html: str | None, **options: Any
) -> Answer:
    """Show what each mechanism earns once it is gamed.

    It finds strategies by which all bidders best-respond to each other, and measures what any of
    them could still gain.
    """
    from outbid.experiments.api.equilibria import Equilibria, equilibria
    from outbid.experiments.views.equilibria import show_equilibria

    def offer(found: Equilibria) -> None:
        progress.offer(Answer.of(found, show_equilibria))

    found = equilibria(scenario, progress=progress, so_far=offer, **options)
    if save:
        found.save(save)
    remarks = (f"wrote {save}",) * bool(save) + save_page(found, html)
    return Answer.of(found, show_equilibria, *remarks)
