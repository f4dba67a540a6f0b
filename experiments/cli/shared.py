"""What commands are declared with: the options that they share, and `performed`."""

import atexit
import gc
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

import click

from outbid.experiments.cli.answer import INTERRUPTED, Work

MECHANISM_HELP = (
    "A name from 'outbid list', 'name(option=1)', FILE.py:NAME for your own, FILE.json from "
    "'outbid design', or 'repaired(M)'."
)


class Count(click.ParamType):
    """A whole number, which may be written with an exponent, as in 1e4."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        with suppress(ValueError):
            if "e" in str(value).lower() and float(value).is_integer():
                return int(float(value))
        return int(click.INT.convert(value, param, ctx))


seed_option = click.option(
    "--seed", type=int, default=0, show_default=True, help="One seed gives one result."
)
tolerance_option = click.option(
    "--tolerance",
    type=float,
    default=1e-9,
    show_default=True,
    metavar="SHARE",
    help="A gain or overcharge under this share of a bidder's value does not count.",
)
workers_option = click.option(
    "--workers", type=int, default=1, show_default=True, help="Processes to share the work."
)
html_option = click.option("--html", metavar="FILE", help="Also write a self-contained page.")
timeout_option = click.option(
    "--timeout",
    type=float,
    default=10.0,
    metavar="SECONDS",
    help="The most that one call of a plug-in may take.  [default: 10]",
)
mechanisms_option = click.option(
    "--mechanism",
    "-m",
    "mechanisms",
    multiple=True,
    metavar="M",
    help=f"{MECHANISM_HELP} Repeatable.",
)


def choice_option(name: str, *words: str, help: str | None = None) -> Callable[[Any], Any]:
    """An option that takes one of `words`, by default the first."""
    return click.option(
        name, type=click.Choice(words), default=words[0], show_default=True, help=help
    )


def plot_option(what: str) -> Callable[[Any], Any]:
    """`--plot FILE`, whose ending says the format."""

    def checked(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
        if path and not path.lower().endswith((".png", ".pdf", ".svg")):
            raise click.BadParameter(f"{path!r} must end in .png, .pdf or .svg")
        return path

    words = f"Also draw {what}, as .png, .pdf or .svg."
    return click.option("--plot", metavar="FILE", callback=checked, help=words)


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
