"""The charts and tables of a report's page."""

from __future__ import annotations

from typing import Any

from outbid.experiments.results.report import ReportData, Result
from outbid.experiments.views import summaries
from outbid.experiments.views.verdict_summary import (
    best_lie,
    check_meaning,
    check_words,
    size_words,
    standing,
)


def bar_chart(report: ReportData, objective: str) -> dict[str, Any]:
    """Bars with 95% intervals, and the yardstick, in percent of the chart's width.

    A bar is the figure to count on. A mechanism with no such figure gets no bar.
    """
    stick = report.yardsticks.get(objective)
    figures = [(result, result.expected(objective)) for result in report.results]
    top = 1.04 * max([stick.value.mean if stick else 0.0, *(f.mean for _, f in figures if f)]) or 1

    def width(x: float) -> float:
        return round(min(max(100 * x / top, 0.0), 100.0), 2)

    bars = []
    for result, figure in figures:
        truthful = getattr(result.evaluation, objective)
        bar: dict[str, Any] = {
            "name": result.mechanism.label,
            "standing": standing(result.audit),
            "text": str(figure) if figure else "unknown",
            "aside": "" if figure == truthful else f"{truthful} if all told the truth",
            "mean": None,
        }
        if figure:
            margin = summaries.Z_95 * figure.stderr
            ends = map(width, (figure.mean, figure.mean - margin, figure.mean + margin))
            bar |= dict(zip(("mean", "low", "high"), ends))
        bars.append(bar)
    return {
        "title": f"{objective} per auction",
        "bars": bars,
        "sampled": any(f.stderr for _, f in figures if f),
        "line": stick and width(stick.value.mean),
        "legend": stick and f"{stick.kind}, {stick.value}",
    }


def bar_notes(report: ReportData) -> list[str]:
    """What the bars stand for, and why some are missing."""
    notes, results = [], report.results
    if any(result.gameable or result.equilibrium for result in results):
        notes.append(
            "For a mechanism that can be gamed, the bar is what it earns at an equilibrium, where "
            "all bidders best-respond."
        )
    if any(r.gameable and not r.solved for r in results):
        notes.append(
            "Where that is unknown, there is no bar. "
            "The command outbid equilibrium makes a full search."
        )
    if any(standing(r.audit).kind == "unchecked" and not r.solved for r in results):
        notes.append(
            "Without a full audit, a bar is what the mechanism earns if all tell the truth and "
            "pay every bill, so do not count on it."
        )
    return notes + summaries.impossible_notes(report)


def gaming_rows(report: ReportData) -> list[dict[str, Any]]:
    """For each mechanism that can be gamed: a lie that pays, and what it earns once all lie."""
    rows = []
    for result in report.results:
        if result.audit and (worst := best_lie(result.audit)):
            size = size_words(result.audit[worst.check])
            rows.append(
                {
                    "name": result.mechanism.label,
                    "lie": f"{check_words(worst.check).flaw} (a liar {size})",
                    "link": witness_id(report, result, worst.check),
                    "revenue": _gamed_revenue(result),
                }
            )
    return rows


def _gamed_revenue(result: Result) -> str:
    if not (result.evaluation and result.gameable) or result.violates("feasible"):
        return ""
    if not result.solved:
        return "What it earns at equilibrium is unknown."
    if result.solved.truthful:
        return "The truth is still an equilibrium."
    return (
        f"At equilibrium it earns {result.solved.revenue}, and "
        f"{result.evaluation.revenue} if all tell the truth."
    )


def witness_id(report: ReportData, result: Result, check: str) -> str:
    number = next(k for k, each in enumerate(report.results) if each is result)
    return f"w{number}-{check}"


def verdict_grid(report: ReportData) -> dict[str, Any] | None:
    """A row for each mechanism, and a column for each check, named in words."""
    rows, checks = [], []
    for result in report.results:
        if result.audit:
            checks = list(result.audit.checks)
            cells = [
                {
                    "verdict": finding.verdict,
                    "word": summaries.verdict_word(finding),
                    "size": size_words(finding),
                    "link": finding.witness and witness_id(report, result, check),
                }
                for check, finding in result.audit.checks.items()
            ]
            rows.append((result.mechanism.label, standing(result.audit), cells))
    columns = [(check, check_words(check).title, check_meaning(check)) for check in checks]
    return {"columns": columns, "rows": rows} if rows else None
