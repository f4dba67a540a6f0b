"""A design's page: its rule, its menus as tables and drawings, and what each type gets."""

from __future__ import annotations

import math
from typing import Any

from outbid.experiments.results.design import Averages, DesignData
from outbid.experiments.views.design_tables import Section, average_section, menu_sections, spread
from outbid.experiments.views.design_words import headline, rule_sentences
from outbid.experiments.views.drawings import Drawing, Frame, round_up
from outbid.experiments.views.summaries import market_line, verdict_word
from outbid.market import Market
from outbid.mechanisms.designing.deals import DealMenu

_MOST_TABLES, _MOST_ROWS, _MENUS_DRAWN = 24, 300, 4
_DARKEST = 4  # The style sheet has so many shades.


def design_parts(design: DesignData) -> dict[str, Any]:
    market, sections = design.mechanism.market, menu_sections(design.mechanism)
    findings = design.audit.checks.items()
    return {
        "title": f"A design for {design.name}",
        "subtitle": market_line(market),
        "headline": headline(design),
        "rule": rule_sentences(design.mechanism),
        "maps": [_shaded(found, market) for found in design.averages],
        "menus": [_menus(section) for section in spread(sections, _MOST_TABLES)],
        "tables": len(sections),
        "checks": [(key, verdict_word(f), f.witness or f.tried) for key, f in findings],
    }


def _shaded(found: Averages, market: Market) -> dict[str, Any]:
    section, top = average_section(found, market), market.most_for(found.bidders[0])
    shades = [[0 if math.isnan(x) else round(_DARKEST * x / top) for x in row] for row in found.win]
    rows = [(label, list(zip(cells, own))) for (label, *cells), own in zip(section.rows, shades)]
    return {"title": section.title, "header": section.header, "rows": rows}


def _menus(section: Section) -> dict[str, Any]:
    """The drawings favour menus with a choice on them, and share one scale."""
    offered = [(label, menu) for label, menu in section.menus if menu.deals]
    richer = [(label, menu) for label, menu in offered if len(menu.deals) > 1]
    drawn = spread(richer if len(richer) >= _MENUS_DRAWN else offered, _MENUS_DRAWN)
    dearest = max((deal.price for _, menu in drawn for deal in menu.deals), default=0.0)
    top = round_up(dearest) if dearest > 1e-200 else 1.0
    return {
        "section": section,
        "rows": spread(section.rows, _MOST_ROWS),
        "charts": [_chart(label, menu, top) for label, menu in drawn],
    }


def _chart(label: str, menu: DealMenu, top: float) -> Drawing:
    """Chance against price. The line is the most that a bid of that much can get."""
    keen = 1e6 * top  # A bidder who values winning far above any price.
    bills = {bill for deal in menu.deals for bill in (deal.bill, math.nextafter(deal.bill, 0))}
    bids = sorted({top * k / 64 for k in range(65)} | {bill for bill in bills if bill <= top})
    frame = Frame(top, 1.0)
    line = frame.path((bid, menu.best(keen, bid).chance) for bid in bids)
    dots = [frame.at(deal.price, deal.chance) for deal in menu.deals]
    axes = "price on winning", "chance of winning"
    return frame.chart(label, *axes, lines=[("curve", line)], dots=dots)
