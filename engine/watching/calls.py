"""A call of a plug-in as the stack shows it: its line, and the reports that it was given."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from outbid.engine.watching.plug_in import PlugIn
from outbid.market.auction import Auction
from outbid.market.blame import describe, place, short
from outbid.market.play.game import Game
from outbid.market.play.profiles import Profiles

# Time in these modules is not the plug-in's: a debugger, a late import, or Numba's compiler.
_EXCUSED = ("bdb", "pdb", "pydevd", "_pydevd", "importlib._bootstrap", "numba.core.compiler")


class Batch(NamedTuple):
    """Auctions for which a plain function is called in a tight loop."""

    game: Game
    profiles: Profiles
    coins: Any


@dataclass(frozen=True)
class Call:
    """A call in progress. `frames` run from the plug-in's entry to the innermost."""

    plug_in: PlugIn
    frames: tuple[FrameType, ...]

    @classmethod
    def on_stack(cls, innermost: FrameType | None, plug_ins: Sequence[PlugIn]) -> Call | None:
        """The outermost call of one of the plug-ins."""
        frames = list(outwards(innermost))[::-1]
        for depth, frame in enumerate(frames):
            for plug_in in plug_ins:
                if frame.f_code in plug_in.entries:
                    return cls(plug_in, tuple(frames[depth:]))
        return None

    @property
    def entry(self) -> FrameType:
        """The same object for as long as the call lasts, and another for the next call."""
        return self.frames[0]

    @property
    def excused(self) -> bool:
        modules = (str(frame.f_globals.get("__name__")) for frame in self.frames)
        return any(module.startswith(_EXCUSED) for module in modules)

    @property
    def place(self) -> str:
        lines = [(frame.f_code.co_filename, frame.f_lineno) for frame in self.frames]
        return place(lines, self.plug_in.file)

    def reports(self) -> str:
        """The reports, as the end of a message."""
        if isinstance(origin := self._origin(), str):
            return origin
        words = arguments_in_words(self.entry)
        return f"on reports that it had since changed to {words}" if self.lost() else f"on {words}"

    def lost(self) -> Batch | None:
        """The batch that holds the reports, if the function has written over its arguments."""
        batch, given = self._origin(), list(_amounts(self.entry).values())
        return batch if isinstance(batch, Batch) and not _among(given, batch.profiles) else None

    def _origin(self) -> str | Batch | None:
        """What the nearest of our callers was handed: one auction's reports, or a batch."""
        arrays = [x for x in _amounts(self.entry).values() if isinstance(x, np.ndarray)]
        if any(array.ndim > 1 and len(array) > 1 for array in arrays):
            return None  # The call is for many auctions at once.
        for frame in outwards(self.entry.f_back):
            ours = str(frame.f_globals.get("__name__")).startswith("outbid.")
            handed = _arguments(frame) if ours else {}
            match list(handed.values()):
                case [Game() as game, Profiles() as profiles, coins]:
                    return Batch(game, profiles, coins)
                case [_, Auction() as auction]:
                    return describe(auction.reports)
                case [_, list(values), list(budgets), *_] if "budgets" in handed:
                    return f"on values {short(values)} and budgets {short(budgets)}"
        return None


def outwards(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back


def arguments_in_words(frame: FrameType) -> str:
    """The reports among a call's arguments, as they are now."""
    for given in _arguments(frame).values():
        if isinstance(given, Auction):
            return describe(given.reports).removeprefix("on ")
    parts = [f"{name} {_shown(amounts)}" for name, amounts in _amounts(frame).items()]
    return " and ".join(parts) or "something else"


def _shown(amounts: Any) -> str:
    if not isinstance(amounts, np.ndarray):
        return short(amounts)
    if amounts.ndim > 1:
        return f"of shape {amounts.shape}, starting {short(amounts[:2, :20].tolist())}"
    return short(amounts.tolist())


def _arguments(frame: FrameType) -> dict[str, Any]:
    """The positional arguments, by name. Those that a decorator only passes on are numbered."""
    names, rest, _, held = inspect.getargvalues(frame)
    named = {name: held.get(name) for name in names[: frame.f_code.co_argcount]}
    others = held.get(rest) if rest else ()
    return named | {str(k): x for k, x in enumerate(others if isinstance(others, tuple) else ())}


def _amounts(frame: FrameType) -> dict[str, Any]:
    """The arguments that hold reports: values and budgets, or else bids."""
    lists = [x for x in _arguments(frame).values() if isinstance(x, list | np.ndarray)]
    return dict(zip(("values", "budgets") if len(lists) > 1 else ("bids",), lists))


def _among(given: Sequence[Any], profiles: Profiles) -> bool:
    """Whether these values and budgets, or these bids, are those of an auction in the batch."""
    values, budgets = profiles.values[..., 0], profiles.budgets
    truth = [values, budgets] if len(given) > 1 else [np.minimum(values, budgets)]
    try:
        same = np.stack(truth, axis=1) == np.array(given, dtype=float).reshape(len(truth), -1)
    except (TypeError, ValueError):
        return False
    return bool(same.all(axis=(1, 2)).any())
