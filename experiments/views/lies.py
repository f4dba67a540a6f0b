"""What a lie would bring: in words, and as a map of reports for a page."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from outbid.engine.auditing import phrases
from outbid.engine.auditing.cases import Run
from outbid.engine.isolation.watch import watching
from outbid.experiments.results.record import RecordData
from outbid.experiments.running.expected_outcomes import (
    ExpectedDeal,
    ExpectedOutcomes,
    expected_outcomes,
)
from outbid.experiments.views.drawings import round_up
from outbid.experiments.views.story import brief, notable
from outbid.market import Deviation, Market, OutbidError, Type
from outbid.market.money import rounded
from outbid.market.play.cost import auction_cost

_VALUE_STEPS, _BUDGET_STEPS = 6, 4  # As many as a phone has room for.
_MOST_OTHERS = 4  # Of the other bidders whom a lie affects.
# Past these, an auction in which nobody lies gets no map, which would take many seconds.
_MOST_BIDDERS, _MOST_SECONDS = 500, 0.02


def _axis(true: float, said: float, top: float, steps: int) -> list[float]:
    step = round_up(max(top, 1e-200) / steps)
    return sorted({float(f"{step * k:.6g}") for k in range(steps + 1)} | {true, said})


class _Liar:
    """One bidder of a run, who tries reports while the others keep theirs."""

    def __init__(self, run: Run, bidder: int) -> None:
        others = {i: plan for i, plan in run.deviations.items() if i != bidder}
        self.run, self.bidder = run._replace(deviations=others), bidder
        self.truthful = expected_outcomes(self.run)

    def cell(self, report: Type) -> dict[str, Any]:
        """What the map shows for a report, and what a click on it opens."""
        market, own = self.run.game.market, self.run.types[self.bidder]
        if market.heard(report) != report:
            return {"text": "", "utility": -math.inf, "words": "", "rows": []}
        lying = self.run._replace(
            deviations={**self.run.deviations, self.bidder: Deviation(report)}
        )
        try:
            found = self.truthful if report == own else expected_outcomes(lying)
        except OutbidError as error:
            words = f"The mechanism fails on this report: {error}"
            return {"text": "?", "utility": -math.inf, "words": words, "rows": []}
        utility = found[self.bidder].utility
        better = found.compared(self.truthful, self.bidder) > 0
        opening = "If she tells the truth," if report == own else "If she reports"
        words = f"{opening} {phrases.typed(report)}, she {found.fate(self.bidder)}."
        return {
            "text": "✕" if utility == -math.inf else "▲" * better + rounded(utility, 3),
            "utility": utility,
            "words": words + f" {found.against(self.truthful, self.bidder)}" * (report != own),
            "rows": self._rows(found),
            "revenue": _beside(rounded(found.revenue, 4), rounded(self.truthful.revenue, 4)),
            "runs": found.runs,
        }

    def _rows(self, found: ExpectedOutcomes) -> list[tuple[str, list[tuple[str, str]]]]:
        """Her own figures, and those of the first few others whose figures the report changes."""
        market, rows = self.run.game.market, []
        others = sorted({*found.by_bidder, *self.truthful.by_bidder} - {self.bidder})
        for bidder in [self.bidder, *others]:
            now, before = (_figures(market, each[bidder]) for each in (found, self.truthful))
            if bidder == self.bidder or now != before:
                rows.append((market.label(bidder), list(map(_beside, now, before))))
            if len(rows) > _MOST_OTHERS:
                break
        return rows


def _beside(now: str, before: str) -> tuple[str, str]:
    """A figure, and what it was with the truth if that differs."""
    return now, "" if now == before else before


def _figures(market: Market, own: ExpectedDeal) -> list[str]:
    gets = [
        f"item {item}: " * (market.items > 1) + rounded(amount, 3)
        for item, amount in sorted(own.gets.items())
    ]
    utility = "over budget" if own.utility == -math.inf else rounded(own.utility, 4)
    return [", ".join(gets) or "0", rounded(own.pays, 4), utility]


def _whose_map(record: RecordData) -> tuple[Run, int] | None:
    """The first liar; else the witness's bidder, a winner, or the first bidder."""
    run = record.plays[-1].run
    if run.game.market.size != record.market.size:  # She uses two names, and a map has only one.
        run = record.plays[0].run
    if run.watched:
        return run, run.watched[0]
    if record.market.size > _MOST_BIDDERS or auction_cost(run.game, False) > _MOST_SECONDS:
        return None
    return None if record.witness else (run, min(notable(record), default=0))


def report_map(record: RecordData) -> dict[str, Any] | None:
    """One bidder's outcome for a grid of reports, against the others' reports."""
    if not (whose := _whose_map(record)):
        return None
    try:
        with watching(whose[0].game, timeout=record.timeout):
            return _map(*whose)
    except OutbidError:  # The plug-in hangs, or fails on other coins. The replay itself stands.
        return None


def _most_spent(run: Run, bidder: int, top: float) -> float:
    """A budget past which little changes: all that she could spend, or well past every budget."""
    market = run.game.market
    richest = max(own.budget for own in run.types)
    return (
        min(top * market.most_for(bidder), 2 * richest or math.inf) if market.in_quantities else top
    )


def _map(run: Run, bidder: int) -> dict[str, Any]:
    market, own = run.game.market, run.types[bidder]
    said = run.deviations[bidder].report if bidder in run.deviations else own
    item = int(
        np.argmax(np.abs(np.subtract(said.values, own.values)) if said != own else own.values)
    )
    top = max(max(other.values) for other in run.types) or market.scale
    values = _axis(own.values[item], said.values[item], top, _VALUE_STEPS)
    budgets = [own.budget]
    if market.private:
        budgets = _axis(own.budget, said.budget, _most_spent(run, bidder, top), _BUDGET_STEPS)[::-1]
    liar = _Liar(run, bidder)

    def marked(value: float, budget: float) -> dict[str, Any]:
        report = Type((*said.values[:item], value, *said.values[item + 1 :]), budget)
        mark = "truth" if report == own else "lie" if report == said else ""
        return liar.cell(report) | {"mark": mark, "open": report == said}

    grid = [[marked(value, budget) for value in values] for budget in budgets]
    cells = [cell for row in grid for cell in row]
    finite = [cell["utility"] for cell in cells if cell["utility"] > -math.inf]
    low, high = min(finite, default=0.0), max(finite, default=0.0)
    for cell in cells:
        cell["shade"] = round(4 * (max(cell["utility"], low) - low) / ((high - low) or 1))
    return {
        "who": market.label(bidder),
        "type": phrases.typed(own),
        "axis": f"reported value of item {item}" if market.items > 1 else "reported value",
        "budget_axis": "reported budget" if market.private else "known budget",
        "gets": "quantity" if market.in_quantities else "chance to win",
        "values": [brief(value) for value in values],
        "rows": list(zip(map(brief, budgets), grid)),
    }
