"""A sweep's results: `results.csv`, a DataFrame and plots."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from outbid.experiments.files import PathLike, plain, writing
from outbid.experiments.sweeps.plan import Plan
from outbid.experiments.sweeps.store import PLOTS, RESULTS, Store, read_manifest
from outbid.market.errors import OutbidError, unknown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, list | tuple | dict):
        return json.dumps(plain(value), ensure_ascii=False)
    return (
        f"'{value}"
        if isinstance(value, str) and value.lstrip(" '").startswith(_FORMULA_STARTS)
        else value
    )


def _text(value: Any) -> Any:
    guarded = (
        isinstance(value, str)
        and value.startswith("'")
        and value.lstrip(" '").startswith(_FORMULA_STARTS)
    )
    return value[1:] if guarded else value


def _column(cells: list[str]) -> list[Any]:
    """Python reads back the very float that it wrote, which some releases of pandas do not."""
    with suppress(ValueError):
        numbers = [
            math.nan if not c else int(c) if c.lstrip("-").isdigit() else float(c) for c in cells
        ]
        if all(not cell or str(number) == cell for cell, number in zip(cells, numbers)):
            return numbers
    return [_text(cell) or None for cell in cells]


def write_results(plan: Plan, store: Store, errors: Mapping[int, str]) -> None:
    def rows() -> Iterator[list[Any]]:
        yield [*plan.vary, "mechanism", *plan.settings.columns, *["error"] * bool(errors)]
        for number, (combination, label) in enumerate(product(plan.combinations(), plan.labels)):
            figures = {} if number in errors else store.get(number)
            if figures is None:
                raise OutbidError(
                    f"{store.folder}: cell {number} has gone missing; run the sweep again"
                )
            yield [
                *combination,
                label,
                *map(figures.get, plan.settings.columns),
                *[errors.get(number)] * bool(errors),
            ]

    # Excel needs the byte-order mark to read anything but ASCII.
    words = json.dumps(plain([plan.vary, plan.labels, list(errors.values())]), ensure_ascii=False)
    with writing(store.folder / RESULTS) as stream:
        text = io.TextIOWrapper(
            stream, "utf-8" if words.isascii() else "utf-8-sig", "backslashreplace", newline=""
        )
        csv.writer(text).writerows(map(_cell, row) for row in rows())
        text.detach()


@dataclass(frozen=True)
class Sweep:
    """A finished sweep. `computed` cells were run this time, and the rest were already stored."""

    folder: Path
    varied: tuple[str, ...]
    failures: Mapping[str, str] = field(default_factory=dict)
    cells: int = 0
    computed: int = 0

    @cached_property
    def frame(self) -> pd.DataFrame:
        """`results.csv`, with every float as it was computed."""
        import pandas as pd

        try:
            frame = pd.read_csv(self.folder / RESULTS, dtype=object, keep_default_na=False)
        except (OSError, ValueError) as error:
            raise OutbidError(
                f"{self.folder / RESULTS}: cannot read it; run the sweep to its end ({error})"
            ) from error
        return pd.DataFrame({_text(name): _column(frame[name].tolist()) for name in frame})

    def plot(self, y: str = "revenue", x: str | None = None) -> Figure:
        """A column against a varied key (by default the first), with 95% intervals."""
        from outbid.experiments.views.plots import sweep_figure

        x = x or next(iter(self.varied), "mechanism")
        for column in (x, y):
            if column not in self.frame:
                raise unknown("column", column, self.frame.columns)
        return sweep_figure(self.frame, y, x, [key for key in self.varied if key != x])

    def to_dict(self) -> dict[str, Any]:
        counts = {"cells": self.cells, "computed": self.computed, "failures": dict(self.failures)}
        return {"format": 1, "results": str(self.folder / RESULTS), **counts}

    def _save_plots(self) -> None:
        for name in PLOTS:
            with writing(self.folder / name) as stream:
                self.plot(Path(name).stem).savefig(stream, format="png", dpi=130)

    def _repr_html_(self) -> str:
        return str(self.frame.to_html(index=False, max_rows=60, classes="tex2jax_ignore"))


def load_sweep(folder: PathLike) -> Sweep:
    """Open the folder of a finished sweep."""
    opened = Sweep(Path(folder), tuple(read_manifest(Path(folder))["varied"]))
    rows = opened.frame.to_dict("records")
    failures = {
        cell_name({key: row[key] for key in opened.varied}, row["mechanism"]): row["error"]
        for row in rows
        if isinstance(row.get("error"), str)
    }
    return Sweep(opened.folder, opened.varied, failures, len(rows))


def cell_name(combination: Mapping[str, Any], label: str) -> str:
    return ", ".join([label, *(f"{key} = {value}" for key, value in combination.items())])
