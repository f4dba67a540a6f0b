"""`outbid design`: build the best sound mechanism for a market, and save it."""

from __future__ import annotations

from typing import Any

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience, saved


@click.command("design")
@click.argument("scenario")
@click.option("--out", "out_file", metavar="FILE.json", help="Save it, for use as --mechanism.")
@shared.choice_option("--objective", "revenue", "welfare")
@shared.seed_option
@click.option(
    "--effort", type=float, default=0.25, show_default=True, help="The audit's search effort."
)
@shared.html_option
@shared.performed()
def command(
    progress: Audience, scenario: str, out_file: str | None, html: str | None, **options: Any
) -> Answer:
    """Build the best sound mechanism for a market, and save it."""
    from outbid.experiments.api.design import check_name, design
    from outbid.experiments.views.design_terminal import show_design

    if out_file is not None:
        check_name(out_file)
    found = design(scenario, progress=progress, **options)
    remark = "nothing was saved; --out FILE.json would save it"
    if not found.audit.ok:
        remark = "the design failed its audit, so it was not saved"
    elif out_file:
        found.save(out_file)
        remark = f"wrote {out_file}; play it with --mechanism {out_file}"
    remarks = [remark, *saved(html, found.save_html)]
    return Answer(found, show_design, remarks, int(not found.audit.ok))
