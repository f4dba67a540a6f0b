"""`outbid list`: list mechanisms, checks and example scenarios."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import click

from outbid.experiments.cli.answer import Answer
from outbid.experiments.cli.performing import performed
from outbid.experiments.running.progress import StagedProgress

if TYPE_CHECKING:
    from rich.console import Console


@click.command("list")
@click.argument("name", required=False)
@performed()
def command(progress: StagedProgress, name: str | None) -> Answer:
    """List mechanisms, checks and example scenarios, or explain one."""
    if name is None:
        return _everything()
    from outbid.experiments.views.catalogue import look_up, show_entry

    entry = look_up(name)
    return Answer(lambda: {"format": 1, **entry}, partial(show_entry, entry=entry))


def _everything() -> Answer:
    from outbid.engine.auditing.checks import CHECKS
    from outbid.experiments.reading.scenario import EXAMPLES, example_names
    from outbid.experiments.views.terminal import table, text
    from outbid.mechanisms.registry import BUILT_IN, installed

    sellers = [
        [name, seller.source, seller.__doc__.split("\n")[0].replace("`", "")]
        for name, seller in BUILT_IN.items()
    ]
    sellers += [[name, "installed", point.value] for name, point in sorted(installed().items())]
    examples = [
        [name, (EXAMPLES / f"{name}.toml").read_text("utf-8").splitlines()[0].lstrip("# ")]
        for name in example_names()
    ]

    def show(out: Console) -> None:
        for header, rows in (
            (["mechanism", "source", "what it does"], sellers),
            (["example", "what it is"], examples),
        ):
            drawn = table(header, rows)
            for column in drawn.columns[:-1]:
                column.no_wrap = True
            out.print(drawn, "")
        out.print(text(f"Checks: {', '.join(CHECKS)}"))
        out.print(text("outbid list NAME explains any of these.", "dim"))

    document = {
        "format": 1,
        "mechanisms": [dict(zip(("name", "source", "summary"), row)) for row in sellers],
        "examples": [dict(zip(("name", "summary"), row)) for row in examples],
        "checks": list(CHECKS),
    }
    return Answer(lambda: document, show)
