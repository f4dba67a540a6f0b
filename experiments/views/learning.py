"""Learning curves: what happens to revenue and to reports as strategic bidders gain experience."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from outbid.engine.populations import Population
from outbid.experiments.views.styles import Line, NotebookFigure, colours, draw_lines, wrapped
from outbid.market import OutbidError

_PANELS = {
    "revenue": "revenue per auction",
    "value_said": "reported value,\nas a share of the true one",
    "budget_said": "reported budget,\nas a share of the true one",
    "regret": "regret per auction so far",
}
_MOST_COLUMNS = 4  # Further mechanisms go in another block of rows.


def learning_curves(*populations: Population) -> Figure:
    """Plot revenue, reports and regret over the auctions, with a column for each of `populations`.

    Each share of strategic bidders has a line. Save the figure with `savefig`.
    """
    if not populations or not all(isinstance(each, Population) for each in populations):
        raise OutbidError("learning_curves takes one or more results of population()")
    stretches = [s for each in populations for mix in each.mixes for s in mix.curve]
    panels = [key for key in _PANELS if any(getattr(s, key) is not None for s in stretches)]
    columns = min(len(populations), _MOST_COLUMNS)
    blocks = math.ceil(len(populations) / columns)
    size = (max(3.8 * columns, 5.5), blocks * (1.3 + 1.9 * len(panels)))
    figure = NotebookFigure(figsize=size, layout="constrained")
    grid = figure.subplots(blocks * len(panels), columns, sharey="row", squeeze=False)
    palette = colours(each.mechanism for each in populations)
    for k in range(blocks * columns):
        top = k // columns * len(panels)
        column = grid[top : top + len(panels), k % columns]
        if k < len(populations):
            _column(list(column), panels, populations[k], palette[populations[k].mechanism])
        for axes, key in zip(column, panels):
            axes.set(visible=k < len(populations), ylabel="" if k % columns else _PANELS[key])
    return figure


def _column(column: Sequence[Axes], panels: list[str], found: Population, colour: str) -> None:
    for axes, key in zip(column, panels):
        lines = []
        for variant, mix in enumerate(found.mixes):
            known = {s.until: y for s in mix.curve if (y := getattr(s, key)) is not None}
            if known:
                label = f"{mix.share:.0%} strategic"
                lines.append(Line(label, list(known), list(known.values()), colour, variant))
        draw_lines(axes, lines)
        axes.set(xlim=(0, found.rounds * 1.02))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    column[-1].set(xlabel="auctions played")
    column[0].legend(
        title=wrapped(f"{found.mechanism} ({found.strategy})", 36),
        title_fontproperties={"weight": "bold"},
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
        handlelength=3.5,
        frameon=False,
        fontsize="small",
    )
