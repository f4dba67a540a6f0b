"""`outbid run`: show revenue, welfare and verdicts for each mechanism."""

from __future__ import annotations

from typing import Any

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience, saved


@click.command("run")
@click.argument("scenario", default="demo")
@shared.mechanisms_option
@click.option(
    "--auctions",
    type=shared.Count(),
    help="Sample this many, even where an exact figure is in reach.",
)
@shared.seed_option
@shared.choice_option(
    "--engine", "auto", "mesa", "batch", help="Play Mesa agents, or compiled batches."
)
@shared.workers_option
@click.option("--no-audit", is_flag=True, help="Only revenue and welfare.")
@click.option("--no-optimum", is_flag=True, help="Compare with no optimum or upper bound.")
@click.option(
    "--equilibrium/--no-equilibrium",
    default=None,
    help="Show what a gameable mechanism earns once it is gamed.  [default: where that is quick]",
)
@click.option(
    "--effort", type=float, help="Search effort.  [default: 1; 0.05 for built-in mechanisms]"
)
@shared.tolerance_option
@shared.timeout_option
@shared.html_option
@shared.performed(rows="results")
def command(
    progress: Audience,
    scenario: str,
    no_audit: bool,
    no_optimum: bool,
    html: str | None,
    **options: Any,
) -> Answer:
    """Show revenue, welfare and verdicts for each mechanism."""
    from outbid.engine.auditing.checks import CORE_CHECKS
    from outbid.experiments.api.report import run
    from outbid.experiments.views.terminal import show_report

    report = run(
        scenario,
        checks=() if no_audit else CORE_CHECKS,
        optimum=not no_optimum,
        progress=progress,
        so_far=progress.offering(show_report),
        **options,
    )
    return Answer(report, show_report, saved(html, report.save_html))
