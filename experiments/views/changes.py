"""Which cells of a step's table differ between the truthful run and the deviating one."""

from __future__ import annotations

from collections import Counter

from outbid.experiments.views.story import Scene, Step

Cell = tuple[int, int]  # A row and a column.


def changed_cells(scene: Scene) -> list[set[Cell]]:
    """For each run's step, the cells that the other run lacks or fills otherwise."""
    if len(scene.steps) != 2 or not scene.differs:
        return [set() for _ in scene.steps]
    one, other = map(_contents, scene.steps)
    return [
        {
            cell
            for key, (cell, words) in own.items()
            if words and words != rival.get(key, (0, ""))[1]
        }
        for own, rival in ((one, other), (other, one))
    ]


def _contents(step: Step | None) -> dict[tuple[int, int, str], tuple[Cell, str]]:
    """Cells by whom they are about and their column, since the two tables may differ in shape."""
    found, seen = {}, Counter[int]()
    for r, row in enumerate(step.rows if step else ()):
        assert step
        about = step.bidders[r] if step.bidders else r
        seen[about] += 1
        for c, (title, words) in enumerate(zip(step.header, row)):
            if c or not step.bidders:
                found[about, seen[about], title] = (r, c), words
    return found
