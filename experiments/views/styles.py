"""What all figures share: colours, literal labels, and lines that stay in sight of each other."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from outbid.market.runtime.printable import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart. More come from Matplotlib.
_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#333333"]
_DASHES: list[Any] = ["-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5))]
_MARKERS = "os^Dv<>P"
_MOST_MARKED = 20  # Points on a line; more would crowd it.
_CLOSE = 0.012  # Of the plot's height: lines that run so near would cover each other.
_HIDDEN = 0.3  # A line that is covered for less of its length can still be followed.
_WIDTH, _RIM, _WIDEST = 1.5, 2.6, 12.0  # In points. A covered line is wider by a rim.


class NotebookFigure(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def literal(words: object) -> str:
    """Matplotlib reads text in dollar signs as mathematics, and hides labels that begin with _."""
    return "\u200b" * str(words).startswith("_") + printable(words).replace("$", r"\$")


def wrapped(words: object, width: int) -> str:
    """A label on several lines; a varied table is long."""
    return literal(textwrap.fill(printable(words).replace('"', ""), width))


def colours(mechanisms: Iterable[str]) -> dict[str, str]:
    """One colour for each mechanism, in the order in which they first come."""
    # Matplotlib lists four shades of each hue in a row; this puts other hues between them.
    shades = [colormaps[name](k) for name in ("tab20b", "tab20c") for k in range(20)]
    more = [to_hex(shade) for start in range(4) for shade in shades[start::4]]
    return dict(zip(dict.fromkeys(mechanisms), cycle([*_COLOURS, *more])))


@dataclass(frozen=True)
class Line:
    """A series to draw. Lines of one colour differ in `variant`, which sets dashes and markers."""

    label: str
    places: Sequence[Any]
    heights: Sequence[float]
    colour: str
    variant: int = 0
    errors: Sequence[float] | None = None


def draw_lines(axes: Axes, lines: Sequence[Line]) -> None:
    """A line that later ones would cover is drawn wider and paler, so it shows on both sides."""
    above, depths = _covering(lines), [0] * len(lines)
    for k in reversed(range(len(lines))):
        depths[k] = max((depths[j] + 1 for j in above[k]), default=0)
    rim = min(_RIM, (_WIDEST - _WIDTH) / max([1, *depths]))
    for k, (line, depth) in enumerate(zip(lines, depths)):
        colour = np.array(to_rgb(line.colour))
        shares_colour = any(lines[j].colour == line.colour for j in above[k])
        paler = depth / (depth + 1.2) if shares_colour else 0.3 * bool(depth)
        axes.errorbar(
            line.places,
            line.heights,
            yerr=line.errors,
            label=line.label,
            color=to_hex(tuple(colour + (1 - colour) * paler)),
            linestyle=_DASHES[line.variant % len(_DASHES)],
            linewidth=_WIDTH + rim * depth,
            elinewidth=1,
            marker=_MARKERS[line.variant % len(_MARKERS)] * (len(line.places) <= _MOST_MARKED),
            markersize=4 + 1.3 * rim * depth,
            zorder=2 + k / len(lines),
        )
    axes.spines[["top", "right"]].set_visible(False)


def _covering(lines: Sequence[Line]) -> list[list[int]]:
    """For each line, the later ones that lie on top of it."""
    points = [
        {
            x: y
            for x, y in zip(line.places, line.heights)
            if isinstance(y, int | float) and np.isfinite(y)
        }
        for line in lines
    ]
    heights = [y for each in points for y in each.values()]
    near = _CLOSE * (max(heights, default=0) - min(heights, default=0))
    near = max(near, 1e-9 * max(map(abs, heights), default=0))

    def covers(over: dict[Any, float], under: dict[Any, float]) -> bool:
        close = [x in over and abs(over[x] - y) <= near for x, y in under.items()]
        hidden = [a and b for a, b in pairwise(close)] or close
        return sum(hidden) > _HIDDEN * len(hidden)

    return [
        [j for j in range(k + 1, len(lines)) if covers(points[j], own)]
        for k, own in enumerate(points)
    ]
