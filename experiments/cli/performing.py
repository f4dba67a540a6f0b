"""How a command's work becomes its click callback."""

import atexit
import gc
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from outbid.experiments.cli.answer import INTERRUPTED, Work


def performed(
    interrupted: str = "interrupted", rows: str | None = None
) -> Callable[[Work], Callable[..., None]]:
    """Turn a command's work into its click callback. Put this below the command's options.

    It adds `--json`, shows the answer or the error, and exits. Ctrl-C prints `interrupted`, after
    any answer that the work has offered so far. `rows` is the key of such rows in its JSON.
    """

    def decorate(work: Work) -> Callable[..., None]:
        @click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
        @wraps(work)
        def callback(as_json: bool, **options: Any) -> None:
            try:
                from outbid.experiments.cli.runner import CommandRunner

                status = CommandRunner(work, options, as_json, interrupted, rows).give()
            except KeyboardInterrupt:  # While starting. Click's status 1 would pass for a verdict.
                print(interrupted, file=sys.stderr)
                status = INTERRUPTED
            # Spares the last collection, which takes a third of a second.
            atexit.register(gc.freeze)
            raise SystemExit(status)

        return callback

    return decorate
