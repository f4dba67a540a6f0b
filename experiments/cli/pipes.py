"""Output that nobody reads any more, as after `| head`. It must not pass for a verdict."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from outbid.experiments.cli.answer import BAD_INPUT, CLOSED_PIPE


class PipedGroup(click.Group):
    """Left to itself, click ends with status 1 if it cannot write its help or a usage error."""

    def make_context(self, *arguments: Any, **options: Any) -> click.Context:
        with _ending_with(CLOSED_PIPE):
            return super().make_context(*arguments, **options)

    def invoke(self, context: click.Context) -> Any:
        with _ending_with(CLOSED_PIPE):
            return super().invoke(context)

    def main(self, *arguments: Any, **options: Any) -> Any:
        try:
            with _ending_with(BAD_INPUT):  # Only the words of a usage error are left to write.
                return super().main(*arguments, **options)
        finally:
            _drop_unwritable()


@contextmanager
def _ending_with(status: int) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise SystemExit(status) from None


def _drop_unwritable() -> None:
    """Python would try once more as it exits, complain, and change the status to 120."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
