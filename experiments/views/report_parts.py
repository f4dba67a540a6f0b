"""The charts and tables of a report's page."""

from __future__ import annotations

from typing import Any

from outbid.experiments.results.report import ReportData, Result
from outbid.experiments.views import summaries
from outbid.experiments.views.standing import (
    KINDS,
    check_meaning,
    check_words,
    size_words,
    standing,
)

_Z = 1.96  # For 95% intervals.


def ranked(report: ReportData) -> list[Result]:
    """The sound mechanisms first, and within each kind the one that earns most."""

    def place(result: Result) -> tuple[int, float]:
        earned = result.evaluation.revenue.mean if result.evaluation else 0.0
        return KINDS.index(standing(result.audit).kind), -earned

    return sorted(report.results, key=place)


def bar_chart(report: ReportData, objective: str) -> dict[str, Any]:
    """Bars with 95% intervals, and the yardstick, in percent of the chart's width."""
    stick = report.yardsticks.get(objective)
    figures = [(r, getattr(r.evaluation, objective)) for r in ranked(report) if r.evaluation]
    top = 1.04 * max(stick.value.mean if stick else 0.0, *(f.mean for _, f in figures)) or 1.0

    def width(x: float) -> float:
        return round(min(max(100 * x / top, 0.0), 100.0), 2)

    bars = [
        {
            "name": result.mechanism.label,
            "standing": standing(result.audit),
            "text": str(f),
            "mean": width(f.mean),
            "low": width(f.mean - _Z * f.stderr),
            "high": width(f.mean + _Z * f.stderr),
        }
        for result, f in figures
    ]
    return {
        "title": f"{objective} per auction",
        "bars": bars,
        "sampled": any(f.stderr for _, f in figures),
        "line": stick and width(stick.value.mean),
        "legend": stick and f"{stick.kind}, {stick.value}",
    }


def witness_id(report: ReportData, result: Result, check: str) -> str:
    number = next(k for k, each in enumerate(report.results) if each is result)
    return f"w{number}-{check}"


def verdict_grid(report: ReportData) -> dict[str, Any] | None:
    """A row for each mechanism, and a column for each check, named in words."""
    rows, checks = [], []
    for result in ranked(report):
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
