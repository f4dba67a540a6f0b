"""Matplotlib figures, made without pyplot so that they touch no global state."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from outbid.experiments.results.paper import PaperData
from outbid.experiments.results.report import ReportData
from outbid.market.errors import OutbidError

if TYPE_CHECKING:
    import pandas as pd

_Z = 1.96
_MOST_LINES = 16


class _Figure(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def _literal(words: object) -> str:
    """Matplotlib reads text in dollar signs as mathematics, and hides labels that begin with _."""
    return "\u200b" * str(words).startswith("_") + str(words).replace("$", r"\$")


def _wrapped(words: object, width: int) -> str:
    """A label on several lines; a varied table is long."""
    return _literal(textwrap.fill(str(words).replace('"', ""), width))


def report_figure(report: ReportData) -> Figure:
    if not report.objectives:
        raise OutbidError("this report has no revenue or welfare to plot")
    names = [_literal(result.mechanism.label) for result in report.results]
    figure = _Figure(figsize=(8, 1.4 + 0.32 * len(names)), layout="constrained")
    for axes, objective in zip(figure.subplots(1, 2, sharey=True), report.objectives):
        figures = [getattr(result.evaluation, objective) for result in report.results]
        axes.barh(
            range(len(names)),
            [f.mean for f in figures],
            xerr=[_Z * f.stderr for f in figures],
            color="#6f9ccb",
        )
        label = objective
        if stick := report.yardsticks.get(objective):
            mean, margin = stick.value.mean, _Z * stick.value.stderr
            axes.axvline(mean, color="black", linestyle="--")
            if 0 < margin < mean:
                axes.axvspan(mean - margin, mean + margin, color="black", alpha=0.12, linewidth=0)
            label += f" (dashed: {'sampled ' * bool(margin)}{stick.kind})"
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
    figure = _Figure(figsize=(7, 1.4 + 0.3 * len(claims)), layout="constrained")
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
    axes.set(xlabel="ratio", ylim=(len(claims) - 0.4, -0.6))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def sweep_figure(frame: pd.DataFrame, y: str, x: str, others: Sequence[str]) -> Figure:
    """`y` against `x`, with a line for each mechanism and each setting of the other varied keys."""
    figure = _Figure(figsize=(8, 4.2), layout="constrained")
    axes, markers, dashes = figure.subplots(), cycle("os^Dv<>P"), cycle(["-", "--", ":"])
    lines: Any = frame.groupby([*others, "mechanism"], sort=False)
    numeric = frame[x].dtype.kind in "if" and frame[x].abs().max() < float("inf")
    for k, (key, rows) in enumerate(lines):
        if k == _MOST_LINES:
            axes.set_title(f"The first {_MOST_LINES} of {len(lines)} lines", fontsize="medium")
            break
        rows = rows.sort_values(x) if numeric else rows
        label = ", ".join(
            [str(key[-1]), *(f"{name} = {value}" for name, value in zip(others, key))]
        )
        errors = _Z * rows[f"{y}_stderr"] if f"{y}_stderr" in rows else None
        places = rows[x] if numeric else [_wrapped(value, 16) for value in rows[x]]
        style: dict[str, Any] = {
            "marker": next(markers) if len(rows) <= 40 else "",
            "linestyle": next(dashes),
            "markersize": 4,
        }
        axes.errorbar(places, rows[y], yerr=errors, label=_wrapped(label, 40), **style)
    axes.set(xlabel=_literal(x), ylabel=_literal(y))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    return figure
