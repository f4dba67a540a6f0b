"""Matplotlib figures, made without pyplot so that they touch no global state."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from outbid.engine.estimates import Estimate
from outbid.experiments.results.paper import PaperData
from outbid.experiments.results.report import ReportData
from outbid.experiments.views.advice import ranked
from outbid.experiments.views.axis_names import axis_name
from outbid.experiments.views.styles import (
    Line,
    NotebookFigure,
    colours,
    draw_lines,
    literal,
    wrapped,
)
from outbid.experiments.views.summaries import Z_95
from outbid.experiments.views.verdict_summary import standing
from outbid.market import OutbidError

if TYPE_CHECKING:
    import pandas as pd

_MOST_LINES = 16


def report_figure(report: ReportData) -> Figure:
    if not report.objectives:
        raise OutbidError("this report has no revenue or welfare to plot")
    report = ranked(report)
    flaws = [standing(result.audit) for result in report.results]
    flawed = [each.kind in ("gameable", "unsound") for each in flaws]
    names = [
        literal(result.mechanism.label) + f" ({each.word})" * bad
        for result, each, bad in zip(report.results, flaws, flawed)
    ]
    palette = colours(result.mechanism.label for result in report.results)
    figure = NotebookFigure(figsize=(8, 1.4 + 0.32 * len(names)), layout="constrained")
    for axes, objective in zip(figure.subplots(1, 2, sharey=True), report.objectives):
        figures = [result.expected(objective) or Estimate(0.0) for result in report.results]
        axes.barh(
            range(len(names)),
            [f.mean for f in figures],
            xerr=[Z_95 * f.stderr for f in figures],
            color=[palette[result.mechanism.label] for result in report.results],
            hatch=["///" * bad for bad in flawed],
            edgecolor="white",
        )
        for row, result in enumerate(report.results):
            if not result.expected(objective):
                axes.text(0, row, " unknown", verticalalignment="center", color="grey")
        gamed = any(result.gameable or result.equilibrium for result in report.results)
        label = f"{objective} {'at equilibrium' if gamed else 'if all tell the truth'}"
        if stick := report.yardsticks.get(objective):
            mean, margin = stick.value.mean, Z_95 * stick.value.stderr
            axes.axvline(mean, color="black", linestyle="--")
            if 0 < margin < mean:
                axes.axvspan(mean - margin, mean + margin, color="black", alpha=0.12, linewidth=0)
            label += f"\n(dashed: {'sampled ' * bool(margin)}{stick.kind})"
        axes.set(
            xlabel=label,
            yticks=range(len(names)),
            yticklabels=names,
            ylim=(len(names) - 0.4, -0.6),
        )
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def paper_figure(paper: PaperData) -> Figure:
    claims = [
        claim
        for claim in paper.claims
        if claim.relation == "≥" and 0 < claim.bound <= 1 and claim.computed <= 1.2
    ]
    figure = NotebookFigure(figsize=(7, 1.4 + 0.3 * len(claims)), layout="constrained")
    axes = figure.subplots()
    axes.barh(
        [claim.id for claim in claims],
        [claim.computed for claim in claims],
        color="#6f9ccb",
        label="worst seen",
    )
    axes.scatter(
        [claim.bound for claim in claims],
        range(len(claims)),
        marker="|",
        s=250,
        color="black",
        label="the paper's bound",
    )
    axes.set(xlabel="share of the benchmark that is reached", ylim=(len(claims) - 0.4, -0.6))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def sweep_figure(frame: pd.DataFrame, y: str, x: str, others: Sequence[str]) -> Figure:
    """`y` against `x`, with a line for each mechanism and each setting of the other varied keys."""
    figure = NotebookFigure(figsize=(8, 4.2), layout="constrained")
    axes, palette = figure.subplots(), colours(frame["mechanism"])
    groups: Any = frame.groupby([*others, "mechanism"], sort=False)
    numeric = frame[x].dtype.kind in "if" and frame[x].abs().max() < float("inf")
    variants: dict[tuple[Any, ...], int] = {}
    lines = []
    for (*setting, mechanism), rows in islice(groups, _MOST_LINES):
        rows = rows.sort_values(x) if numeric else rows
        settings = (f"{axis_name(key)}: {value}" for key, value in zip(others, setting))
        lines.append(
            Line(
                "\n".join(wrapped(part, 44) for part in (mechanism, *settings)),
                [value if numeric else wrapped(value, 16) for value in rows[x]],
                rows[y].tolist(),
                palette[mechanism],
                variants.setdefault(tuple(setting), len(variants)),
                (Z_95 * rows[f"{y}_stderr"]).tolist() if f"{y}_stderr" in rows else None,
            )
        )
    draw_lines(axes, lines)
    if len(groups) > len(lines):
        axes.set_title(f"The first {len(lines)} of {len(groups)} lines", fontsize="medium")
    if frame[x].dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=wrapped(axis_name(x), 60), ylabel=wrapped(axis_name(y), 45))
    rows_of_text = sum(line.label.count("\n") + 1.5 for line in lines)
    figure.set_size_inches(8 + bool(others), max(4.2, 0.3 + 0.15 * rows_of_text))
    figure.legend(loc="outside right upper", frameon=False, fontsize="small", handlelength=3.5)
    return figure
