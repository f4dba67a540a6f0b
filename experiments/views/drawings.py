"""The geometry of a page's drawings. The templates turn it into SVG."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from outbid.engine.model import passing_model
from outbid.experiments.results.record import RecordData
from outbid.experiments.views.story import brief
from outbid.market.errors import OutbidError
from outbid.market.menus import Family, Lottery, Offer
from outbid.market.setting import Market, Type
from outbid.market.supply import Conflicts, Forest, Items, Matching, Pairs

Drawing = dict[str, Any]
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 304, 14, 176
_MOST_DRAWN = 400


def _round_up(x: float) -> float:
    decade = 10.0 ** math.floor(math.log10(x))
    return next(step * decade for step in (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10) if step * decade >= x)


def menu_chart(menu: Offer, own: Type, choice: Lottery | None, items: int) -> Drawing:
    """Price against probability, with the budget line and the chosen point."""
    curve = (
        [menu.at(p) for p in np.linspace(menu.low, menu.high, 33).tolist()]
        if isinstance(menu, Family)
        else []
    )
    points = [curve[0], curve[-1]] if curve else list(menu.options)
    dearest = max([option.largest_payment for option in points] + [0.0])
    dearest = dearest if dearest > 1e-200 else min(own.budget, max(own.values)) or 1.0
    in_view = own.budget <= 3 * dearest
    top = _round_up(max(1.1 * max(dearest, own.budget if in_view else 0.0), 1e-200))

    def place(option: Lottery) -> dict[str, Any]:
        x = _LEFT + option.probability * (_RIGHT - _LEFT)
        y = _BOTTOM - max(option.largest_payment, 0) / top * (_BOTTOM - _TOP)
        label = f"item {option.item}" if items > 1 else ""
        return {
            "x": round(x, 1),
            "y": round(y, 1),
            "dear": option.largest_payment > own.budget,
            "label": label,
        }

    line = [place(option) for option in curve]
    return {
        "affordable": " ".join(f"{p['x']},{p['y']}" for p in line if not p["dear"]),
        "curve": " ".join(f"{p['x']},{p['y']}" for p in line),
        "points": [place(option) for option in points],
        "chosen": choice and place(choice),
        "budget": place(Lottery(1.0, own.budget))["y"] if in_view else _TOP,
        "budget_label": f"budget {brief(own.budget)}" + ("" if in_view else ", above the chart"),
        "ticks": [(place(Lottery(1.0, top * k / 2))["y"], brief(top * k / 2)) for k in range(3)],
    }


def supply_graph(market: Market, served: Mapping[int, int]) -> Drawing | None:
    """Nodes and links, with what is served marked; None if the supply is no graph or too large."""
    supply = market.supply
    nodes: dict[Any, tuple[str, bool]] = {}
    links: list[tuple[Any, Any, str, bool]] = []
    bidders = {("bidder", i): (str(i), i in served) for i in range(market.size)}
    if isinstance(supply, Forest):
        nodes = {node: (str(node), False) for edge in supply.edges for node in edge}
        links = [(a, b, str(i), i in served) for i, (a, b) in enumerate(supply.edges)]
        caption = "Each edge is a bidder. Thick ones are in the set, which may hold no cycle."
    elif isinstance(supply, Conflicts):
        nodes, links = bidders, [(("bidder", a), ("bidder", b), "", False) for a, b in supply.pairs]
        caption = "Linked bidders conflict. Filled ones are in the set."
    elif isinstance(supply, Matching):
        wanted = [
            (("bidder", i), ("slot", slot))
            for i, slots in enumerate(supply.wants)
            for slot in slots
        ]
        graph = nx.Graph([link for link in wanted if link[0][1] in served])
        taken = nx.bipartite.hopcroft_karp_matching(
            graph, [node for node in graph if node[0] == "bidder"]
        )
        nodes = bidders | {slot: (str(slot[1]), False) for _, slot in wanted}
        links = [(bidder, slot, "", taken.get(bidder) == slot) for bidder, slot in wanted]
        caption = "Bidders on the left, slots on the right. Thick links seat the set."
    elif isinstance(supply, Items | Pairs):
        nodes = bidders | {("slot", j): (f"item {j}", False) for j in range(market.items)}
        links = [(("bidder", i), ("slot", j), "", True) for i, j in served.items()]
        caption = "Bidders on the left, linked to the items that they get."
    if not nodes or len(nodes) > _MOST_DRAWN or len(links) > 4 * _MOST_DRAWN:
        return None
    places, height = _layout(nodes, links, two_sided=not isinstance(supply, Forest | Conflicts))
    small, seen, drawn = len(nodes) <= 30 or height > 300, dict[frozenset[Any], int](), []
    for a, b, label, on in sorted(links, key=lambda link: link[3]):
        (x1, y1), (x2, y2) = sorted([places[a], places[b]])
        k = seen[frozenset((a, b))] = seen.get(frozenset((a, b)), -1) + 1
        bend = (
            (k + 1) // 2 * (-1) ** k * 36 / max(math.hypot(x2 - x1, y2 - y1), 1)
        )  # Parts parallel edges.
        dx, dy = (y1 - y2) * bend, (x2 - x1) * bend - (50 + 16 * k) * (a == b)
        mx, my = (x1 + x2) / 2, (y1 + y2) / 2
        path = f"M{x1:.0f} {y1:.0f} Q{mx + dx:.0f} {my + dy:.0f} {x2:.0f} {y2:.0f}"
        drawn.append(
            {
                "path": path,
                "x": round(mx + dx / 2),
                "y": round(my + dy / 2),
                "label": label * small,
                "on": on,
            }
        )
    dots = [
        {
            "x": round(places[key][0]),
            "y": round(places[key][1]),
            "label": label * small,
            "on": on,
            "right": places[key][0] > 160,
        }
        for key, (label, on) in nodes.items()
    ]
    return {
        "nodes": dots,
        "links": drawn,
        "height": height,
        "radius": 6 if small else 3,
        "caption": caption,
    }


def _layout(
    nodes: Mapping[Any, Any], links: list[Any], two_sided: bool
) -> tuple[dict[Any, tuple[float, float]], int]:
    if two_sided:
        sides = [[node for node in nodes if node[0] == side] for side in ("bidder", "slot")]
        height = min(24 * max(map(len, sides)), 16 * max(map(len, sides)) + 80)
        return {
            node: (x, (k + 0.5) * height / len(side))
            for x, side in zip((70, 220), sides)
            for k, node in enumerate(side)
        }, height
    graph = nx.Graph([link[:2] for link in links])
    graph.add_nodes_from(nodes)
    spots = nx.circular_layout(graph) if len(nodes) <= 8 else nx.spring_layout(graph, seed=0)
    return {
        node: (160 + 100 * float(x), 120 + 95 * float(y)) for node, (x, y) in spots.items()
    }, 240


def _axis(true: float, said: float, top: float, count: int) -> list[float]:
    step = _round_up(max(top, 1e-200) / count)
    return sorted({float(f"{step * k:.6g}") for k in range(count + 1)} | {true, said})


def utility_map(record: RecordData) -> Drawing | None:
    """The witness's expected utility for a grid of reports, against the others' reports."""
    witness, market = record.witness, record.market
    if not witness or not witness.bidders:
        return None
    bidder = witness.bidders[0]
    own = record.types[bidder]
    single = bidder in witness.deviations and max(witness.deviations) < len(witness.types)
    said = witness.deviations[bidder].report if single else own
    item = int(np.argmax(np.abs(np.subtract(said.values, own.values))))
    top = max(max(other.values) for other in record.types) or market.scale
    values = _axis(own.values[item], said.values[item], top, 6)
    budgets = _axis(own.budget, said.budget, top, 4)[::-1] if market.private else [own.budget]
    run = record.plays[-1 if single else 0].run
    with passing_model(run.game, run.deviations) as model:
        model.play(run.types, record.coins)
        truthful = model.what_if(bidder, [own])[0]

        def cell(value: float, budget: float) -> dict[str, Any]:
            report = Type((*said.values[:item], value, *said.values[item + 1 :]), budget)
            if market.heard(report) != report:
                return {"text": "", "utility": -math.inf, "mark": ""}
            try:
                utility = model.what_if(bidder, [report])[0]
            except OutbidError:
                return {"text": "?", "utility": -math.inf, "mark": ""}
            better = utility > truthful + 1e-9 * top
            words = "✕" if utility == -math.inf else "▲" * better + f"{utility:.3g}"
            return {
                "text": words,
                "utility": utility,
                "mark": "truth" if report == own else "lie" if report == said else "",
            }

        grid = [[cell(value, budget) for value in values] for budget in budgets]
    finite = [c["utility"] for row in grid for c in row if c["utility"] > -math.inf]
    low, high = min(finite, default=0.0), max(finite, default=0.0)
    for each in (c for row in grid for c in row):
        each["shade"] = round(4 * (max(each["utility"], low) - low) / ((high - low) or 1))
    return {
        "who": market.label(bidder),
        "axis": f"reported value of item {item}" if market.items > 1 else "reported value",
        "values": [brief(value) for value in values],
        "rows": list(zip(map(brief, budgets), grid)),
    }
