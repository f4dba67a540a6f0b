"""What a command hands back. It works first and is shown afterwards, so output stays clean."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from rich.console import Console

BAD_INPUT, OUR_FAULT, INTERRUPTED = 2, 3, 130
CLOSED_PIPE = 141  # What a shell reports of any program that SIGPIPE ends.
View = Callable[["Console", Any], object]


class Answer(NamedTuple):
    """A result, the view that shows it in a terminal, and the exit status."""

    result: Any  # It has `to_dict`, or is a dict, or is a list of results.
    view: View
    remarks: Sequence[str] = ()  # For standard error.
    status: int = 0

    @property
    def document(self) -> dict[str, Any]:
        """What `--json` prints."""
        if isinstance(self.result, list):
            return {"format": 1, "results": [each.to_dict() for each in self.result]}
        found = self.result if isinstance(self.result, dict) else self.result.to_dict()
        return {"format": 1, **found}


class Audience(Protocol):
    """Whoever waits for a command."""

    def __call__(self, stage: str, share: float) -> None:
        """Hear of progress, as a `StagedProgress` does."""

    def offering(self, view: View) -> Callable[[Any], None]:
        """A `so_far`. What it was last given is shown, if Ctrl-C comes before the rest."""


# Called with an `Audience`, and then the command's options by name.
Work = Callable[..., Answer]


def saved(path: str | None, save: Callable[[str], object]) -> list[str]:
    """Write the file that an option asks for, if any, and return the remark that says so."""
    if not path:
        return []
    from outbid.market.runtime.activity import doing

    with doing(f"writing {path}"):
        save(path)
    return [f"wrote {path}"]


def save_figure(figure: Any, path: str) -> None:
    """Write a figure in the format that its name ends in."""
    from outbid.experiments.writing.files import writing

    with writing(path) as stream:
        figure.savefig(stream, format=path[-3:].lower(), dpi=130)
