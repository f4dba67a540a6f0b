"""A page of equilibria: the figures, and bid against value with a curve for each budget."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from outbid.engine.equilibria.result import Curve
from outbid.experiments.results.report import EquilibriaData
from outbid.experiments.views import equilibria, summaries
from outbid.experiments.views.drawings import Frame
from outbid.experiments.views.pages import template
from outbid.market import Market

_APART = 6  # Pixels between the points of different budgets at one value.


def bid_chart(who: str, curves: Sequence[Curve], market: Market) -> dict[str, Any]:
    frame, series = Frame.around(*equilibria.extent(curves)), []
    for k, curve in enumerate(curves):
        path, points = "", []
        if equilibria.is_discrete(curve):
            shift = _APART * (k - (len(curves) - 1) / 2)
            for value, *bids in zip(curve.values, curve.bids, curve.lowest, curve.highest):
                heights = [frame.at(value, bid)[1] for bid in bids]
                points.append((frame.at(value, 0)[0] + shift, *heights))
        else:
            path = frame.path(zip(curve.values, curve.bids))
        series.append(
            {"name": equilibria.curve_name(curve, market), "path": path, "points": points}
        )
    diagonal = frame.path((x, x) for x in (0.0, min(frame.right, frame.top)))
    return frame.chart(who, "value", "bid", series=series, lines=[("curve", diagonal)])


def equilibrium_page(found: EquilibriaData) -> str:
    plots = [(result.mechanism, list(equilibria.plotted(result))) for result in found.results]
    curves = [curve for _, own in plots for _, group in own for curve in group]
    return template("equilibrium").render(
        title=f"{found.name} at equilibrium",
        subtitle=summaries.market_line(found.market),
        figures=equilibria.equilibrium_table(found),
        notes=equilibria.equilibrium_notes(found),
        legend=equilibria.LEGEND,
        meaning=equilibria.bid_meaning(found.market, curves),
        sections=[
            (name, [bid_chart(*plot, found.market) for plot in own]) for name, own in plots if own
        ],
    )
