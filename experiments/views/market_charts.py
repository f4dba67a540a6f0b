"""A market's priors, revenue curves, supply and equilibrium bids, as geometry for a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from outbid.engine.equilibria.result import Curve
from outbid.experiments.views import equilibria
from outbid.experiments.views.drawings import Drawing, Frame, round_up, supply_graph
from outbid.market import Bidder, Finite, Market, Prior, Slots, words
from outbid.market.money import Floats, rounded
from outbid.mechanisms.paper.envelope import concave_envelope

_MOST_KINDS, _MOST_ITEMS = 4, 3  # The table above the charts has the rest.
_MOST_STEMS, _BINS, _MOST_TICKS = 30, 24, 7
_IN_VIEW = 0.99  # A long tail is cut at this quantile, or the body would be one bar.
_CURVE_POINTS = 160
_APART = 6  # Pixels between the points of different budgets at one value.
_VISIBLE_DIP = 0.004  # Of the highest revenue: about half a pixel.


def prior_chart(prior: Prior, what: str) -> Drawing | None:
    """The chance of each amount, or of each bin. A prior with one finite amount needs no chart."""
    unlimited = float(prior.survival(math.inf)) if math.inf in prior.atoms[-1:] else 0.0
    if prior.low == prior.high:
        return None
    caption = f"With chance {rounded(unlimited, 3)} there is no limit." * bool(unlimited)
    if isinstance(prior, Finite) and len(prior.support) <= _MOST_STEMS:
        points = prior.knots()
        odds = prior.probabilities[: len(points)]
        frame = Frame.around(points[-1] or 1.0, odds.max())
        half = frame.right / 80
        bars = [frame.bar(x - half, x + half, p) for x, p in zip(points.tolist(), odds.tolist())]
        chart = frame.chart(what, what, "chance", caption, bars=bars)
        if np.all(np.diff(points) >= frame.right / _MOST_TICKS):  # There is room to name each.
            chart["xticks"] = frame.xticks(points.tolist())
        return chart
    far = float(prior.quantile(_IN_VIEW * (1 - unlimited)))
    right = round_up(max(prior.high if prior.high <= 1.5 * far else far, 1e-200))
    edges = np.linspace(0, right, _BINS + 1)
    tails = prior.survival(np.append(edges[:-1], math.nextafter(right, math.inf)))
    odds = -np.diff(tails)
    frame = Frame.around(right, odds.max() * (1 - 1e-9))
    if (beyond := float(tails[-1]) - unlimited) > 1e-9:
        caption += f" With chance {rounded(beyond, 2)} it is past the chart."
    bars = [frame.bar(*ends, p) for ends, p in zip(pairwise(edges.tolist()), odds.tolist()) if p]
    return frame.chart(what, what, "chance of each bin", caption.strip(), bars=bars)


def revenue_curve(prior: Prior) -> tuple[Floats, Floats]:
    """The chance of a sale at each price, rising, and the revenue from one bidder at that price."""
    if isinstance(prior, Finite) and len(prior.support) <= _CURVE_POINTS:
        prices = prior.support
    else:
        levels = np.append(
            np.arange(_CURVE_POINTS) / _CURVE_POINTS, 1 - np.geomspace(1e-6, 0.01, 12)
        )
        prices = np.append(prior.quantile(levels), prior.monopoly_price)
        if not isinstance(prior, Finite):  # Just past an atom, the chance of a sale drops.
            atoms = np.intersect1d(prior.atoms, prices)
            prices = np.append(prices, np.nextafter(atoms, math.inf))
    prices = np.unique(prices)[::-1]
    sales = prior.survival(prices)
    return np.append(0.0, sales), np.append(0.0, sales * prices)


def ironed_spans(sales: Floats, revenues: Floats) -> list[tuple[int, int]]:
    """Pairs of points between which the curve dips under its concave envelope."""
    spans = []
    for a, b in pairwise(concave_envelope(sales, revenues)):
        chord = np.interp(sales[a:b], sales[[a, b]], revenues[[a, b]])
        if sales[a] < sales[b] and (chord - revenues[a:b]).max() > _VISIBLE_DIP * revenues.max():
            spans.append((a, b))
    return spans


def revenue_chart(prior: Prior, title: str) -> Drawing | None:
    if prior.low == prior.high:
        return None
    sales, revenues = revenue_curve(prior)
    frame, spans = Frame.around(1.0, 1.05 * revenues.max()), ironed_spans(sales, revenues)
    curve, best = list(zip(sales, revenues)), prior.monopoly_price
    sale = float(prior.survival(best))
    price, earned = rounded(best, 4), rounded(best * sale, 4)
    caption = f"The dot is the best single price, {price}, which earns {earned}. "
    caption += "Ironing bridges the shaded dips." if spans else "It shows no dip to iron."
    lines = [("curve on", frame.path(curve))]
    lines += [("ironed", frame.path([curve[a], curve[b]])) for a, b in spans]
    return frame.chart(
        title,
        "chance of a sale at a price",
        "revenue from one bidder",
        caption,
        lines=lines,
        areas=[frame.path(curve[a : b + 1]) for a, b in spans],
        dots=[frame.at(sale, best * sale)],
    )


def _bidder_charts(market: Market, bidder: Bidder) -> list[Drawing]:
    charts = []
    for item, prior in enumerate(bidder.values[:_MOST_ITEMS]):
        what = f"value of item {item}" if market.unit_demand else "value"
        what += (
            " of a click"
            if isinstance(market.supply, Slots)
            else " of a unit" * bool(market.in_quantities)
        )
        charts += [prior_chart(prior, what), revenue_chart(prior, f"revenue curve of the {what}")]
    charts.append(prior_chart(bidder.budget, "budget"))
    if market.single_valued and bidder.budget.low < bidder.value.high:
        charts.append(revenue_chart(bidder.bid_prior(), "revenue curve of min(value, budget)"))
    return [chart for chart in charts if chart]


def _slots_chart(slots: Slots) -> Drawing:
    rates = slots.rates[:_MOST_STEMS]
    frame = Frame(len(rates), round_up(rates[0]))
    named = [k for k in range(len(rates)) if len(rates) <= 10 or k % 5 == 4]
    return frame.chart(
        "the slots" if rates == slots.rates else f"the best {len(rates)} slots",
        "slot",
        "click rate",
        bars=[frame.bar(k + 0.15, k + 0.85, rate) for k, rate in enumerate(rates)],
        xticks=[(frame.at(k + 0.5, 0)[0], k + 1) for k in named],
    )


def bid_chart(who: str, curves: Sequence[Curve], market: Market) -> Drawing:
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


def market_section(market: Market) -> dict[str, Any]:
    kinds = words.alike(market.bidders)
    return {
        "sentence": market.summary(),
        "table": words.bidder_table(market.bidders),
        "graph": supply_graph(market, None),
        "slots": _slots_chart(market.supply) if isinstance(market.supply, Slots) else None,
        "kinds": [
            (who, _bidder_charts(market, bidder))
            for bidder, who in list(kinds.items())[:_MOST_KINDS]
        ],
        "left_out": max(len(kinds) - _MOST_KINDS, 0),
    }
