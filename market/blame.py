"""Saying where a user's code failed, and on what."""

import traceback
from collections.abc import Sequence
from pathlib import Path

from outbid.market.money import Floats
from outbid.market.setting import Type

_OUR_FOLDER = Path(__file__).parent


def short(thing: object) -> str:
    """`repr`, cut to fit in a message."""
    text = repr(thing)
    return text if len(text) <= 120 else text[:117] + "..."


def describe(reports: Sequence[Type]) -> str:
    """One auction's reports, as the end of a message."""
    values = [report.values if len(report.values) > 1 else report.value for report in reports]
    return describe_amounts(values, [report.budget for report in reports])


def describe_amounts(values: Sequence[object], budgets: Sequence[float]) -> str:
    return f"on values {short(values)} and budgets {short(budgets)}"


def describe_batch(*inputs: Floats) -> str:
    """The arrays of one call for many auctions: values and budgets, or else bids."""
    names = ("values", "budgets") if len(inputs) > 1 else ("bids",)
    return "on " + " and ".join(
        f"{name} of shape {part.shape}, starting {short(part[:2, :20].tolist())}"
        for name, part in zip(names, inputs)
    )


def place(lines: Sequence[tuple[str, int | None]], file: str) -> str:
    """The last of a stack's (file, line) pairs that is in `file`, as part of a message."""
    own = [line for name, line in lines if name == file and line]
    if own:
        return f" at {Path(file).name}, line {own[-1]}"
    return f" in {Path(file).name}" if file else ""


def blame(error: BaseException, skip: str = "") -> str:
    """The exception, with the last line that ran in the file where the user's code begins."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)[1:]
        if not Path(frame.filename).is_relative_to(_OUR_FOLDER)
        and not frame.filename.startswith("<frozen")
        and frame.filename != skip
    ]
    where = place([(f.filename, f.lineno) for f in frames], frames[0].filename if frames else "")
    return f"raised {type(error).__name__}{where}: {error}"
