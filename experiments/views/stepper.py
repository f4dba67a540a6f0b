"""A replay in the terminal: stepped with keys, or printed whole when piped."""

from __future__ import annotations

import sys
from itertools import chain

from rich import box
from rich.cells import cell_len
from rich.console import Console, Group, RenderableType
from rich.rule import Rule
from rich.table import Table

from outbid.experiments.results.record import RecordData
from outbid.experiments.views.keys import key_presses
from outbid.experiments.views.story import Scene, Step, notable, scenes
from outbid.experiments.views.terminal import heading, table, text

_MOST_ROWS = 14
_QUIT = ("q", "Q", "\x1b", "\x04")
_MOVES = {
    **dict.fromkeys(["\x1b[C", "\x1bOC", "\x1b[B", "\xe0M", " ", "\r", "\n", "n", "l"], 1),
    **dict.fromkeys(["\x1b[D", "\x1bOD", "\x1b[A", "\xe0K", "\x7f", "p", "b", "h"], -1),
    **dict.fromkeys(["\x1b[H", "g"], -sys.maxsize),
    **dict.fromkeys(["\x1b[F", "G"], sys.maxsize),
}


def _rows(header: list[str], rows: list[list[str]], width: int) -> RenderableType:
    """A table, or where that would break words in two, a paragraph for each row."""
    columns = [" ".join(column).split() for column in zip(header, *rows)]
    needed = sum(max(map(cell_len, words), default=0) + 1 for words in columns)
    if needed <= width:
        return table(header, rows, gap=1 + (needed + len(header) <= width > 60))
    lines = []
    for row in rows:
        lines.append(text(f"{header[0]} {row[0]}", "bold"))
        lines += [
            text(f"  {title}: {cell}" if title else f"  {cell}")
            for title, cell in zip(header[1:], row[1:])
            if cell
        ]
    return Group(*lines)


def _step(step: Step | None, keep: set[int], width: int, starred: bool = False) -> RenderableType:
    if step is None:
        return text("Nothing like this happens here.", "dim")
    parts: list[RenderableType] = []
    if step.rows:
        order, changed = step.by_importance(keep), step.changed if starred else set()
        shown = sorted(order[:_MOST_ROWS] if len(order) > _MOST_ROWS + 2 else order)
        rows = [
            [words + "*" * ((k, c) in changed) for c, words in enumerate(step.rows[k])]
            for k in shown
        ]
        parts.append(_rows(step.header, rows, width))
        if len(shown) < len(order):
            parts.append(
                text(
                    f"and {len(order) - len(shown):,} more; --html and --json have them all", "dim"
                )
            )
    lines = [text(line, "bold red" * line.startswith("The lie:")) for line in step.lines]
    return Group(*lines[:-1], *parts, *lines[-1:])


def _scene(scene: Scene, number: int, count: int, keep: set[int], width: int) -> RenderableType:
    mark = " - THE RUNS PART HERE" if scene.parting else " - differs" if scene.differs else ""
    rule = Rule(
        text(f"{number}/{count} {scene.title}{mark}", "bold yellow" if mark else "bold"),
        align="left",
    )
    if len(scene.steps) == 1:
        return Group(rule, _step(scene.steps[0], keep, width))
    sides = Table(box=box.MINIMAL, show_edge=False, pad_edge=False, expand=True)
    (truthful, deviating), half = scene.steps, (width - 3) // 2
    legend = " (* marks a change)" * bool(deviating and deviating.changed)
    for title in ("truthful", f"deviating{legend}"):
        sides.add_column(title, ratio=1, overflow="fold")
    sides.add_row(_step(truthful, keep, half), _step(deviating, keep, half, starred=True))
    return Group(rule, sides)


def show_replay(out: Console, record: RecordData, keys: bool) -> None:
    title = heading(record.mechanism.label, record.market)
    story, keep = scenes(record), notable(record)
    if not (keys and out.is_terminal and sys.stdin.isatty() and sys.stdout.isatty()):
        out.print(title)
        for number, scene in enumerate(story, 1):
            out.print()
            out.print(_scene(scene, number, len(story), keep, out.width))
        return
    _step_with_keys(out, title, story, keep)
    out.print(_scene(story[-1], len(story), len(story), keep, out.width))


def _step_with_keys(
    out: Console, title: RenderableType, story: list[Scene], keep: set[int]
) -> None:
    legend = text("→ or space: next   ←: back   g, G: first, last   q: quit", "dim")
    place = 0
    keys: list[str]
    with key_presses() as presses, out.screen() as screen:
        for keys in chain([[]], presses):
            for key in keys:
                if key in _QUIT:
                    return
                place = min(max(place + _MOVES.get(key, 0), 0), len(story) - 1)
            scene = _scene(story[place], place + 1, len(story), keep, out.width)
            screen.update(Group(title, legend, scene))
