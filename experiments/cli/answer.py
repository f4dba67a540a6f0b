"""What a command hands back. It works first and is shown afterwards, so output stays clean."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from rich.console import Console

BAD_INPUT, OUR_FAULT, INTERRUPTED = 2, 3, 130


class Answer(NamedTuple):
    """A result as JSON and for the terminal, with the exit status."""

    document: Callable[[], dict[str, Any]]
    show: Callable[[Console], object]
    status: int = 0
    remarks: tuple[str, ...] = ()  # For standard error.


def save_page(result: Any, html: str | None) -> tuple[str, ...]:
    """Write the page that `--html` asks for, if any, and return the remark that says so."""
    if not html:
        return ()
    result.save_html(html)
    return (f"wrote {html}",)
