"""Running a plan of many markets, and opening its results."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loky import cpu_count

from outbid.engine.isolation.watch import DEFAULT_TIMEOUT, checked_timeout
from outbid.engine.workers import checked_workers
from outbid.experiments.reading.text import PathLike
from outbid.experiments.running.progress import StagedProgress
from outbid.experiments.sweeps.lock import locked
from outbid.experiments.sweeps.plan import Plan
from outbid.experiments.sweeps.runner import run_missing
from outbid.experiments.sweeps.store import RESULTS, Store, read_manifest
from outbid.experiments.sweeps.table import cell_name, read_results, write_results
from outbid.market.errors import unknown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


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
        return read_results(self.folder)

    def plot(self, y: str = "revenue", x: str | None = None) -> Figure:
        """The column `y` against the varied key `x` (by default the first), with 95% intervals."""
        from outbid.experiments.views.plots import sweep_figure

        x = x or next(iter(self.varied), "mechanism")
        for column in (x, y):
            if column not in self.frame:
                raise unknown("column", column, self.frame.columns)
        return sweep_figure(self.frame, y, x, [key for key in self.varied if key != x])

    def to_dict(self) -> dict[str, Any]:
        counts = {"cells": self.cells, "computed": self.computed, "failures": dict(self.failures)}
        return {"format": 1, "results": str(self.folder / RESULTS), **counts}

    def _repr_html_(self) -> str:
        return str(self.frame.to_html(index=False, max_rows=60, classes="tex2jax_ignore"))


def sweep(
    plan: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    mechanisms: Iterable[Any] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    timeout: float = DEFAULT_TIMEOUT,
    progress: StagedProgress | None = None,
) -> Sweep:
    """Run every cell of `plan`, a file or a dict, that the folder `out` does not yet hold.

    `mechanisms` take the place of the plan's, and may be plug-ins. Work goes to `workers` local
    processes, by default one per core, or to the Dask `scheduler` at that address. `fresh` discards
    the cells that are there. `timeout` is the most seconds for one call of a plug-in. `progress` is
    told each stage and the share of the work that is done.
    """
    count = cpu_count() if workers is None else checked_workers(workers)
    limit, loaded = checked_timeout(timeout), Plan(plan, mechanisms)
    with locked(Path(out)):
        store = Store(Path(out), loaded, fresh)
        stored, errors = run_missing(loaded, store, count, scheduler, limit, progress)
        write_results(loaded, store, errors)
    cells = enumerate(loaded.cells())
    failures = {cell_name(cell, loaded.vary): errors[k] for k, cell in cells if k in errors}
    return Sweep(store.folder, tuple(loaded.vary), failures, loaded.size, stored)


def load_sweep(folder: PathLike) -> Sweep:
    """Open the `folder` of a finished sweep."""
    opened = Sweep(Path(folder), tuple(read_manifest(Path(folder))["varied"]))
    rows = opened.frame.to_dict("records")
    failed = [row for row in rows if isinstance(row.get("error"), str)]
    failures = {cell_name(row, opened.varied): row["error"] for row in failed}
    return Sweep(opened.folder, opened.varied, failures, len(rows))
