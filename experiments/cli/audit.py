"""`outbid audit`: stress-test mechanisms; exit 1 on a violation."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from outbid.experiments.cli.answer import Answer, Audience, save_page
from outbid.experiments.cli.options import (
    html_option,
    mechanisms_option,
    seed_option,
    timeout_option,
    tolerance_option,
    workers_option,
)
from outbid.experiments.cli.performing import performed

if TYPE_CHECKING:
    from outbid.experiments.api.report import Report


@click.command("audit")
@click.argument("scenario")
@mechanisms_option
@click.option(
    "--check",
    "checks",
    multiple=True,
    metavar="C",
    help="dsic-value, dsic-budget, epir, iir, budget, feasible (these six by default), bic, "
    "coalition, false-name, or all. Repeatable.",
)
@seed_option
@click.option(
    "--effort", type=float, default=1.0, show_default=True, help="Multiplies the auctions searched."
)
@timeout_option
@click.option("--witness-dir", metavar="DIR", help="Save each witness there, for 'outbid replay'.")
@click.option("--no-repair", is_flag=True, help="Do not try to repair a plug-in that fails.")
@tolerance_option
@workers_option
@html_option
@performed(rows="results")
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

    def offer(report: Report) -> None:
        progress.offer(Answer.of(report, show_audit))

    report = run(
        scenario,
        checks=checks or CORE_CHECKS,
        figures=False,
        progress=progress,
        so_far=offer,
        **options,
    )
    saved = _save_witnesses(report, Path(witness_dir), options["timeout"]) if witness_dir else ()
    offer(report)
    if not no_repair:
        report = _with_repairs(report, **options)
    status = int(not all(audit.ok for audit in report.audits))
    return Answer.of(report, show_audit, *saved, *save_page(report, html), status=status)


def _with_repairs(
    report: Report, mechanisms: tuple[str, ...], workers: int, **options: Any
) -> Report:
    from outbid.experiments.running.repairs import with_repair

    typed = mechanisms or [result.mechanism.label for result in report.results]
    tried = (with_repair(report.market, *each, **options) for each in zip(report.results, typed))
    return replace(report, results=tuple(tried))


def _save_witnesses(report: Report, folder: Path, timeout: float) -> tuple[str, ...]:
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
    return tuple(f"wrote {path}" for path in written)
