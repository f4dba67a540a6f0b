"""A sweep's `results.csv`: writing it, and reading it back as a DataFrame."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from outbid.experiments.sweeps.plan import Plan
from outbid.experiments.sweeps.store import RESULTS, Store
from outbid.experiments.writing.files import plain, writing
from outbid.market import OutbidError
from outbid.market.runtime.printable import printable

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, list | tuple | dict):
        value = json.dumps(plain(value), ensure_ascii=False)
    if not isinstance(value, str):
        return value
    shown = printable(value, one_line=True)
    return f"'{shown}" if shown.lstrip(" '").startswith(_FORMULA_STARTS) else shown


def _text(value: str) -> str:
    guarded = value.startswith("'") and value.lstrip(" '").startswith(_FORMULA_STARTS)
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
    # A folder whose cells were stored without liquid welfare keeps the columns that it had.
    first = store.get(next(number for number in count() if number not in errors))
    lacks_liquid = first is not None and "liquid_welfare" not in first
    columns = [c for c in plan.settings.columns if not (lacks_liquid and c.startswith("liquid"))]
    columns += ["error"] * bool(errors)

    def rows() -> Iterator[list[Any]]:
        yield [*plan.vary, "mechanism", *columns]
        for number, cell in enumerate(plan.cells()):
            figures = {"error": errors[number]} if number in errors else store.get(number)
            if figures is None:
                raise OutbidError(
                    f"{store.folder}: cell {number} has gone missing; run the sweep again"
                )
            yield [*cell.values(), *map(figures.get, columns)]

    # Excel needs the byte-order mark to read anything but ASCII.
    words = json.dumps(plain([plan.vary, plan.labels, list(errors.values())]), ensure_ascii=False)
    with writing(store.folder / RESULTS) as stream:
        text = io.TextIOWrapper(
            stream, "utf-8" if words.isascii() else "utf-8-sig", "backslashreplace", newline=""
        )
        csv.writer(text).writerows(map(_cell, row) for row in rows())
        text.detach()


def read_results(folder: Path) -> pd.DataFrame:
    """`results.csv`, with every float as it was computed."""
    import pandas as pd

    try:
        frame = pd.read_csv(folder / RESULTS, dtype=object, keep_default_na=False)
    except (OSError, ValueError) as error:
        raise OutbidError(
            f"{folder / RESULTS}: cannot read it; run the sweep to its end ({error})"
        ) from error
    return pd.DataFrame({_text(name): _column(frame[name].tolist()) for name in frame})


def cell_name(cell: Mapping[str, Any], varied: Iterable[str]) -> str:
    return ", ".join([cell["mechanism"], *(f"{key} = {cell[key]}" for key in varied)])
