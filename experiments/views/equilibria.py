"""Equilibria as text: their figures, and bid against value drawn in characters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import Console
from rich.text import Text

from outbid.engine.equilibria.result import Curve, Equilibrium
from outbid.engine.estimates import in_one_notation
from outbid.experiments.results.report import EquilibriaData
from outbid.experiments.views import summaries
from outbid.experiments.views.terminal import heading, table, text
from outbid.market import Market
from outbid.market.money import rounded

_MARKS = (("o", "blue"), ("x", "yellow"), ("+", "green"), ("#", "magenta"))
_ROWS, _COLUMNS = 13, 61
_MOST_PLOTS = 3  # For one mechanism, in the terminal.
_FEW_VALUES = 12  # So few are drawn as separate points, each with the range of its bids.
LEGEND = (
    "Regret is what a bidder would gain by a best response, on average and for the worst type, "
    "measured on fresh auctions. An equilibrium is accepted only within the limit. ± allows for "
    "sampling, for the grid of bids and for that regret."
)


def equilibrium_table(found: EquilibriaData) -> summaries.TextTable:
    def gain(x: float) -> str:
        return "inf" if x == math.inf else "0" if x < 1e-9 * found.market.scale else rounded(x, 2)

    rows = []
    for result in found.results:
        figures = ["did not converge", "-"]
        if result.revenue and result.welfare:
            figures = in_one_notation([result.revenue, result.welfare])
        regrets = result.regret, result.worst_regret, result.regret_limit
        rows.append([result.mechanism, *figures, *map(gain, regrets)])
    return ["mechanism", "revenue", "welfare", "regret", "worst", "limit"], rows


def equilibrium_notes(found: EquilibriaData) -> list[str]:
    notes = [f"{r.mechanism} did not converge. {r.note}" for r in found.results if not r.converged]
    notes += [f"{r.mechanism}: {r.note}" for r in found.results if r.converged and r.note]
    if truthful := [result.mechanism for result in found.results if result.truthful]:
        notes.insert(0, f"Telling the truth is an equilibrium of {', '.join(truthful)}.")
    return notes + [f"{name} was skipped: {why}." for name, why in found.skipped.items()]


def curve_name(curve: Curve, market: Market) -> str:
    if market.items > 1:
        return f"item {curve.item}"
    return "no budget limit" if curve.budget == math.inf else f"budget {rounded(curve.budget, 3)}"


def is_discrete(curve: Curve) -> bool:
    return len(curve.values) <= _FEW_VALUES


def extent(curves: Sequence[Curve]) -> tuple[float, float]:
    """The highest value and the highest bid that are drawn."""
    top = max(max(c.highest if is_discrete(c) else c.bids) for c in curves)
    return max(curve.values[-1] for curve in curves) or 1.0, top or 1.0


def plotted(result: Equilibrium) -> Iterator[tuple[str, list[Curve]]]:
    """Words for each set of bidders who do not just tell the truth, with their curves."""
    for own in result.strategies:
        if own.strategy:
            yield summaries.who(own.bidders, result.market), own.curves(result.market)


def bid_meaning(market: Market, curves: Sequence[Curve]) -> str:
    """What the height of the curves is, and any bars."""
    words = "A bid is the smaller of the value and the budget, as reported."
    if market.items > 1:
        words += " Her other values and her budget are at their medians."
    if any(map(is_discrete, curves)):
        words += " A bar spans four in five of the bids of a type who mixes."
    return words


def _drawn(curves: Sequence[Curve], columns: int) -> list[Text]:
    right, top = extent(curves)
    cells = [[(" ", "")] * (columns + len(curves)) for _ in range(_ROWS)]

    def row(bid: float) -> int:
        return max(_ROWS - 1 - round(bid / top * (_ROWS - 1)), 0)

    def column(value: float) -> int:
        return round(value / right * (columns - 1))

    for k, (curve, (mark, colour)) in enumerate(zip(curves, _MARKS)):
        if is_discrete(curve):  # Side by side, so that the budgets do not hide each other.
            for value, bid, low, high in zip(curve.values, curve.bids, curve.lowest, curve.highest):
                for r in range(row(high), row(low) + 1):
                    cells[r][column(value) + k] = "|", colour
                cells[row(bid)][column(value) + k] = mark, colour
            continue
        for c in range(column(curve.values[0]), column(curve.values[-1]) + 1):
            r = row(float(np.interp(c / (columns - 1) * right, curve.values, curve.bids)))
            if cells[r][c][0] == " " or c % len(curves) == k:  # Where curves meet, they take turns.
                cells[r][c] = mark, colour
    labels = {0: rounded(top, 3), _ROWS // 2: rounded(top / 2, 3), _ROWS - 1: "0"}
    margin = max(map(len, labels.values()))
    lines = [Text.assemble(f"{labels.get(r, ''):>{margin}} |", *own) for r, own in enumerate(cells)]
    for line in lines:
        line.rstrip()
    end = rounded(right, 3)
    axis = "0" + "value".center(columns - 1 - len(end)) + end
    return [*lines, Text(" " * margin + " +" + "-" * columns), Text(" " * (margin + 2) + axis)]


def show_equilibria(out: Console, found: EquilibriaData) -> None:
    out.print(heading(found.name, found.market))
    every_curve: list[Curve] = []
    for result in found.results:
        plots = list(plotted(result))
        for who, curves in plots[:_MOST_PLOTS]:
            every_curve += curves
            out.print()
            out.print(text(f"{result.mechanism}: the bid of {who}", "bold"))
            for line in _drawn(curves, max(min(_COLUMNS, out.width - 16), 16)):
                out.print(line, no_wrap=True)
            keys = zip((curve_name(curve, found.market) for curve in curves), _MARKS)
            out.print(Text("   ").join(Text.assemble(mark, f" {name}") for name, mark in keys))
        if len(plots) > _MOST_PLOTS:
            out.print(text(f"--html draws all {len(plots)} strategies.", "dim"))
    if every_curve:
        out.print(text(bid_meaning(found.market, every_curve), "dim"))
    out.print()
    out.print(table(*equilibrium_table(found), right=range(1, 6)))
    for note in equilibrium_notes(found):
        out.print(text(note))
    out.print(text(LEGEND, "dim"))
