"""`outbid list`: list mechanisms, checks and example scenarios."""

from __future__ import annotations

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience


@click.command("list")
@click.argument("name", required=False)
@shared.performed()
def command(progress: Audience, name: str | None) -> Answer:
    """List mechanisms, checks and example scenarios, or explain one."""
    from outbid.experiments.views import catalogue

    if name is None:
        return Answer(catalogue.everything(), lambda out, _: catalogue.show_everything(out))
    return Answer(catalogue.look_up(name), catalogue.show_entry)
