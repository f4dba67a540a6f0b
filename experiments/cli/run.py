"""`outbid run`: show revenue, welfare and verdicts for each mechanism."""

from __future__ import annotations

from typing import Any

import click

from outbid.experiments.cli.answer import Answer, Audience, save_page
from outbid.experiments.cli.options import (
    Count,
    choice_option,
    html_option,
    mechanisms_option,
    seed_option,
    timeout_option,
    tolerance_option,
    workers_option,
)
from outbid.experiments.cli.performing import performed


@click.command("run")
@click.argument("scenario", default="demo")
@mechanisms_option
@click.option(
    "--auctions", type=Count(), help="Sample this many, even where an exact figure is in reach."
)
@seed_option
@choice_option("--engine", "auto", "mesa", "batch", help="Play Mesa agents, or compiled batches.")
@workers_option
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
@tolerance_option
@timeout_option
@html_option
@performed(rows="results")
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
        so_far=lambda part: progress.offer(Answer.of(part, show_report)),
        **options,
    )
    return Answer.of(report, show_report, *save_page(report, html))
