"""The geometry of a page's drawings. The templates turn it into SVG."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from outbid.experiments.views.story import brief
from outbid.market import Conflicts, Family, Forest, Items, Lottery, Market, Matching, Pairs, Type
from outbid.market.menus import Offer
from outbid.market.money import rounded

Drawing = dict[str, Any]
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 304, 14, 146
_MOST_DRAWN = 400


def round_up(x: float) -> float:
    """The next number that looks well on an axis."""
    decade = 10.0 ** math.floor(math.log10(x))
    return next(step * decade for step in (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10) if step * decade >= x)


@dataclass(frozen=True)
class Frame:
    """Axes from zero to `right` and `top`."""

    right: float
    top: float

    @classmethod
    def around(cls, right: float, top: float) -> Frame:
        return cls(*(round_up(max(end, 1e-200)) for end in (right, top)))

    def at(self, x: float, y: float) -> tuple[float, float]:
        across = _LEFT + (_RIGHT - _LEFT) * x / self.right
        return round(across, 1), round(_BOTTOM - (_BOTTOM - _TOP) * y / self.top, 1)

    def path(self, points: Iterable[tuple[float, float]]) -> str:
        return " ".join("{},{}".format(*self.at(float(x), float(y))) for x, y in points)

    def bar(self, start: float, end: float, height: float) -> tuple[float, ...]:
        (left, top), (right, _) = self.at(start, height), self.at(end, 0)
        return left, top, round(right - left, 1), round(_BOTTOM - top, 1)

    def xticks(self, xs: list[float]) -> list[tuple[float, str]]:
        return [(self.at(x, 0)[0], rounded(x, 3)) for x in xs]

    def chart(self, title: str, across: str, up: str, caption: str = "", **parts: Any) -> Drawing:
        xs, ys = ([0, end / 2, end] for end in (self.right, self.top))
        yticks = [(self.at(0, y)[1], rounded(y, 3)) for y in ys]
        labels = {"title": title, "across": across, "up": up, "caption": caption}
        empty: Drawing = {"bars": [], "lines": [], "areas": [], "dots": []}
        return labels | {"xticks": self.xticks(xs), "yticks": yticks} | empty | parts


def menu_chart(menu: Offer, own: Type, choice: Lottery | None, items: int) -> Drawing:
    """Price against probability, with the budget line and the chosen point."""
    curve = []
    if isinstance(menu, Family):
        curve = [menu.at(price) for price in np.linspace(menu.low, menu.high, 33).tolist()]
    options = [curve[0], curve[-1]] if curve else menu.options
    dearest = max((option.largest_payment for option in options), default=0.0)
    dearest = dearest if dearest > 1e-200 else min(own.budget, max(own.values)) or 1.0
    in_view = own.budget <= 3 * dearest
    frame = Frame.around(1.0, 1.1 * max(dearest, own.budget if in_view else 0.0))

    def point(option: Lottery) -> tuple[float, float]:
        return option.probability, max(option.largest_payment, 0)

    line = list(map(point, curve))
    affordable = [(chance, bill) for chance, bill in line if bill <= own.budget]
    return frame.chart(
        "The menu",
        "probability of winning",
        "price",
        lines=[("curve", frame.path(line)), ("curve on", frame.path(affordable))] if line else [],
        options=[
            (*frame.at(*point(x)), x.largest_payment > own.budget, f"item {x.item}" * (items > 1))
            for x in options
        ],
        chosen=choice and frame.at(*point(choice)),
        budget=frame.at(0, own.budget)[1] if in_view else _TOP,
        budget_label=f"budget {brief(own.budget)}" + ("" if in_view else ", above the chart"),
    )


def supply_graph(market: Market, chosen: Mapping[int, int] | None) -> Drawing | None:
    """Nodes and links, with any `chosen` set marked; None if it is no graph, or too large."""
    supply, served = market.supply, chosen or {}
    nodes: dict[Any, tuple[str, bool]] = {}
    links: list[tuple[Any, Any, str, bool]] = []
    bidders = {("bidder", i): (str(i), i in served) for i in range(market.size)}
    if isinstance(supply, Forest):
        nodes = {node: (str(node), False) for edge in supply.edges for node in edge}
        links = [(a, b, str(i), i in served) for i, (a, b) in enumerate(supply.edges)]
        caption = (
            "Each edge is a bidder, and the winners may hold no cycle.",
            "Thick ones are chosen.",
        )
    elif isinstance(supply, Conflicts):
        nodes, links = bidders, [(("bidder", a), ("bidder", b), "", False) for a, b in supply.pairs]
        caption = "Linked bidders cannot both win.", "Filled ones are chosen."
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
        caption = "Bidders are linked to the slots that suit them.", "Thick links seat the chosen."
    elif isinstance(supply, Items | Pairs) and chosen is not None:
        nodes = bidders | {("slot", j): (f"item {j}", False) for j in range(market.items)}
        links = [(("bidder", i), ("slot", j), "", True) for i, j in served.items()]
        caption = "Bidders are on the left.", "Each is linked to the item that she gets."
    if not nodes or len(nodes) > _MOST_DRAWN or len(links) > 4 * _MOST_DRAWN:
        return None
    places, height = _layout(nodes, links, two_sided=not isinstance(supply, Forest | Conflicts))
    small, seen, drawn = len(nodes) <= 30 or height > 300, dict[frozenset[Any], int](), []
    for a, b, label, on in sorted(links, key=lambda link: link[3]):
        (x1, y1), (x2, y2) = sorted([places[a], places[b]])
        k = seen[frozenset((a, b))] = seen.get(frozenset((a, b)), -1) + 1
        # Bending parts parallel edges.
        bend = (k + 1) // 2 * (-1) ** k * 36 / max(math.hypot(x2 - x1, y2 - y1), 1)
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
        "caption": caption[0] if chosen is None else " ".join(caption),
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
