"""`outbid audit`: stress-test mechanisms; exit 1 on a violation."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from outbid.experiments.cli import shared
from outbid.experiments.cli.answer import Answer, Audience, saved

if TYPE_CHECKING:
    from outbid.experiments.api.report import Report


@click.command("audit")
@click.argument("scenario")
@shared.mechanisms_option
@click.option(
    "--check",
    "checks",
    multiple=True,
    metavar="C",
    help="dsic-value, dsic-budget, epir, iir, budget, feasible (these six by default), bic, "
    "coalition, false-name, or all. Repeatable.",
)
@shared.seed_option
@click.option(
    "--effort", type=float, default=1.0, show_default=True, help="Multiplies the auctions searched."
)
@shared.timeout_option
@click.option("--witness-dir", metavar="DIR", help="Save each witness there, for 'outbid replay'.")
@click.option("--no-repair", is_flag=True, help="Do not try to repair a plug-in that fails.")
@shared.tolerance_option
@shared.workers_option
@shared.html_option
@shared.performed(rows="results")
def command(
    progress: Audience,
    scenario: str,
    checks: tuple[str, ...],
    witness_dir: str | None,
    no_repair: bool,
    html: str | None,
    **options: Any,
) -> Answer:
    """Stress-test mechanisms; exit 1 on a violation."""
    from outbid.engine.auditing.checks import CORE_CHECKS
    from outbid.experiments.api.report import run
    from outbid.experiments.views.terminal import show_audit

    offer, checks = progress.offering(show_audit), checks or CORE_CHECKS
    report = run(scenario, checks=checks, figures=False, progress=progress, so_far=offer, **options)
    remarks = _save_witnesses(report, Path(witness_dir), options["timeout"]) if witness_dir else []
    if not no_repair:
        report = _with_repairs(report, **options)
    remarks += saved(html, report.save_html)
    return Answer(report, show_audit, remarks, int(not all(audit.ok for audit in report.audits)))


def _with_repairs(
    report: Report, mechanisms: tuple[str, ...], workers: int, **options: Any
) -> Report:
    from outbid.experiments.running.repairs import with_repair

    typed = mechanisms or [result.mechanism.label for result in report.results]
    tried = (with_repair(report.market, *each, **options) for each in zip(report.results, typed))
    return replace(report, results=tuple(tried))


def _save_witnesses(report: Report, folder: Path, timeout: float) -> list[str]:
    from outbid.experiments.api.record import record
    from outbid.market.play.game import Game

    written: list[Path] = []
    for result in report.results:
        witnesses = result.audit.witnesses if result.audit else []
        game = Game(report.market, result.mechanism) if witnesses else None
        for witness in witnesses:
            name = f"{result.mechanism.label[:80]}-{witness.check}"
            stem = re.sub(r"[^\w=-]+", "-", name).strip("-")
            path = folder / f"{stem}.json"
            written.append(folder / f"{stem}-{len(written)}.json" if path in written else path)
            record(report.market, game, witness=witness, timeout=timeout).save(written[-1])
    return [f"wrote {path}" for path in written]
