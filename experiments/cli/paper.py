"""`outbid paper`: check the paper's claims against the true optimum."""

from __future__ import annotations

from typing import Any

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience, saved


@click.command("paper")
@click.option("--claim", "claims", multiple=True, metavar="ID", help="Only this claim. Repeatable.")
@shared.seed_option
@click.option("--save-worst", metavar="DIR", help="Save each claim's worst instance as a scenario.")
@shared.html_option
@shared.performed(rows="claims")
def command(progress: Audience, save_worst: str | None, html: str | None, **options: Any) -> Answer:
    """Check the paper's claims against the true optimum."""
    from outbid.experiments.api.paper import paper
    from outbid.experiments.views.terminal import show_paper

    found = paper(progress=progress, so_far=progress.offering(show_paper), **options)
    if save_worst:
        found.save_worst(save_worst)
    return Answer(found, show_paper, saved(html, found.save_html), int(not found.ok))
