"""What a command hands back. It works first and is shown afterwards, so output stays clean."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from rich.console import Console

BAD_INPUT, OUR_FAULT, INTERRUPTED = 2, 3, 130


class Answer(NamedTuple):
    """A result as JSON and for the terminal, with the exit status."""

    document: Callable[[], dict[str, Any]]
    show: Callable[[Console], object]
    status: int = 0
    remarks: tuple[str, ...] = ()  # For standard error.

    @classmethod
    def of(
        cls, result: Any, view: Callable[[Console, Any], object], *remarks: str, status: int = 0
    ) -> Answer:
        """For a result that has `to_dict`, and that `view` shows."""
        return cls(result.to_dict, lambda out: view(out, result), status, remarks)


class Audience(Protocol):
    """Whoever waits for a command."""

    def __call__(self, stage: str, share: float) -> None:
        """Hear of progress, as a `StagedProgress` does."""

    def offer(self, so_far: Answer) -> None:
        """Take the rows that are finished, to show if Ctrl-C comes before the rest."""


# Called with an `Audience`, and then the command's options by name.
Work = Callable[..., Answer]


def save_page(result: Any, html: str | None) -> tuple[str, ...]:
    """Write the page that `--html` asks for, if any, and return the remark that says so."""
    if not html:
        return ()
    from outbid.market.runtime.activity import doing

    with doing(f"writing {html}"):
        result.save_html(html)
    return (f"wrote {html}",)


def save_figure(figure: Any, path: str) -> tuple[str, ...]:
    """Write a figure in the format that its name ends in, and return the remark that says so."""
    from outbid.experiments.writing.files import writing
    from outbid.market.runtime.activity import doing

    with doing(f"writing {path}"), writing(path) as stream:
        figure.savefig(stream, format=path[-3:].lower(), dpi=130)
    return (f"wrote {path}",)
