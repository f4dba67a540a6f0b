"""`outbid sweep`: run a plan of many markets into results.csv."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import BAD_INPUT, Answer, Audience, save_figure

_MOST_FAILURES = 10


@click.command("sweep")
@click.argument("plan")
@click.option(
    "--out", required=True, metavar="DIR", help="Where results go. The same command resumes."
)
@shared.mechanisms_option
@click.option("--workers", type=int, help="Local processes.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler.")
@shared.timeout_option
@click.option("--fresh", is_flag=True, help="Discard the sweep that DIR holds.")
@click.option("--no-plots", is_flag=True, help="Write no revenue.png and welfare.png.")
@shared.performed(interrupted="interrupted; the same command resumes the sweep")
def command(progress: Audience, no_plots: bool, **options: Any) -> Answer:
    """Run a plan of many markets into results.csv."""
    from outbid.experiments.api.sweep import sweep
    from outbid.experiments.sweeps.store import PLOTS, RESULTS
    from outbid.experiments.views.terminal import text

    done = sweep(progress=progress, **options)
    if not no_plots and len(done.failures) < done.cells:
        progress("drawing the plots", 1.0)
        for name in PLOTS:
            save_figure(done.plot(Path(name).stem), str(done.folder / name))
    reused, results = done.cells - done.computed - len(done.failures), done.folder / RESULTS
    summary = (
        f"{done.cells:,} cells: {done.computed:,} computed, {reused:,} reused, "
        f"{len(done.failures):,} failed. See {results}"
    )
    failures = [f"error: {cell}: {cause}" for cell, cause in done.failures.items()]
    if len(failures) > _MOST_FAILURES:
        more = len(failures) - _MOST_FAILURES
        failures[_MOST_FAILURES:] = [f"and {more:,} more, in the error column"]
    status = BAD_INPUT if failures else 0
    return Answer(done, lambda out, _: out.print(text(summary), soft_wrap=True), failures, status)
