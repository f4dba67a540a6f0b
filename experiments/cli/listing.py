"""`outbid list`: list mechanisms, checks and example scenarios."""

from __future__ import annotations

from functools import partial

import click

from outbid.experiments.cli.answer import Answer, Audience
from outbid.experiments.cli.performing import performed


@click.command("list")
@click.argument("name", required=False)
@performed()
def command(progress: Audience, name: str | None) -> Answer:
    """List mechanisms, checks and example scenarios, or explain one."""
    from outbid.experiments.views import catalogue

    if name is None:
        return Answer(lambda: {"format": 1, **catalogue.everything()}, catalogue.show_everything)
    entry = catalogue.look_up(name)
    return Answer(lambda: {"format": 1, **entry}, partial(catalogue.show_entry, entry=entry))
