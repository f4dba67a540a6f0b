"""`outbid paper`: check the paper's claims against the true optimum."""

from __future__ import annotations

from typing import Any

import click

from outbid.experiments.cli.answer import Answer, Audience, save_page
from outbid.experiments.cli.options import html_option, seed_option
from outbid.experiments.cli.performing import performed


@click.command("paper")
@click.option("--claim", "claims", multiple=True, metavar="ID", help="Only this claim. Repeatable.")
@seed_option
@click.option("--save-worst", metavar="DIR", help="Save each claim's worst instance as a scenario.")
@html_option
@performed(rows="claims")
def command(progress: Audience, save_worst: str | None, html: str | None, **options: Any) -> Answer:
    """Check the paper's claims against the true optimum."""
    from outbid.experiments.api.paper import Paper, paper
    from outbid.experiments.views.terminal import show_paper

    def offer(found: Paper) -> None:
        progress.offer(Answer.of(found, show_paper))

    found = paper(progress=progress, so_far=offer, **options)
    if save_worst:
        found.save_worst(save_worst)
    return Answer.of(found, show_paper, *save_page(found, html), status=int(not found.ok))
