"""What all commands have in common: progress, `--json`, errors and the exit status."""

import atexit
import gc
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from outbid.experiments.cli.answer import BAD_INPUT, INTERRUPTED, OUR_FAULT, Answer

# Called with a `StagedProgress`, and then the command's options by name.
Work = Callable[..., Answer]


def performed(interrupted: str = "interrupted") -> Callable[[Work], Callable[..., None]]:
    """Turn a command's work into its click callback. Put this below the command's options.

    It adds `--json`, shows the answer or the error, and exits. Ctrl-C prints `interrupted`.
    """

    def decorate(work: Work) -> Callable[..., None]:
        @click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
        @wraps(work)
        def callback(**options: Any) -> None:
            perform = partial(_perform, work, options, interrupted)
            status = _supervise(perform, interrupted) if _may_load_code(options) else perform()
            # Spares the last collection, which takes a third of a second.
            atexit.register(gc.freeze)
            raise SystemExit(status)

        return callback

    return decorate


def _may_load_code(options: dict[str, Any]) -> bool:
    """Whether a plug-in is named on the command line, or is installed and so may be played."""
    if not {"mechanism", "mechanisms"} & set(options):
        return False
    from outbid.mechanisms.registry import installed

    named = options.get("mechanisms") or [options.get("mechanism") or ""]
    return any(".py" in words for words in named) or bool(installed())


def _supervise(perform: Callable[[], int], interrupted: str) -> int:
    """Run a command in a process of its own, and speak for it if it cannot."""
    from outbid.experiments.cli.supervising import supervised
    from outbid.market.errors import OutbidError

    try:
        return supervised(perform)
    except OutbidError as error:
        _say(f"error: {error}", "red")
        return BAD_INPUT
    except KeyboardInterrupt as interrupt:
        _say(_with_notes(interrupted, interrupt))
        return INTERRUPTED


def _say(words: object, style: str = "") -> None:
    from outbid.experiments.views import terminal

    terminal.console(stderr=True).print(terminal.text(words, style), soft_wrap=True)


def _with_notes(words: str, interrupt: KeyboardInterrupt) -> str:
    return "; ".join([words, *getattr(interrupt, "__notes__", ())[:1]])


def _perform(work: Work, options: dict[str, Any], interrupted: str) -> int:
    """Run a command and return its exit status."""
    from outbid.experiments.views import terminal
    from outbid.experiments.writing.files import to_json
    from outbid.market.errors import OutbidError, OutbidWarning

    as_json = options.pop("as_json")
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")

    warned: list[str] = []

    def warn(message: object, *_: object, **__: object) -> None:
        if str(message) not in warned:
            warned.append(str(message))
            _say(f"warning: {message}", "yellow")

    try:
        # What a plug-in prints goes to standard error too.
        with (
            warnings.catch_warnings(),
            terminal.progress_bar() as progress,
            redirect_stdout(sys.stderr),
        ):
            warnings.simplefilter("always", OutbidWarning)
            warnings.showwarning = warn
            if clash := _replaces_the_input(options):
                raise OutbidError(clash)
            answer = work(progress, **options)
        if as_json:
            print(to_json({**answer.document(), "warnings": warned}), flush=True)
        else:
            answer.show(terminal.console())
        for remark in answer.remarks:
            _say(remark)
        return answer.status
    except BrokenPipeError:
        raise
    except (OutbidError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory'}", "red")
        return BAD_INPUT
    except KeyboardInterrupt as interrupt:
        _say(_with_notes(interrupted, interrupt))
        return INTERRUPTED
    except Exception:  # Not status 1, which a script would take for a verdict.
        _say(f"{traceback.format_exc()}This is a fault in outbid, not in your input.")
        return OUR_FAULT


def _replaces_the_input(options: dict[str, Any]) -> str | None:
    """The complaint, if a flag would write over the file that the command reads."""
    source = options.get("scenario") or options.get("source")
    for flag in ("save", "html"):
        if source and options.get(flag) and Path(options[flag]).resolve() == Path(source).resolve():
            return f"--{flag} would replace {source}, which is being read; use another name"
    return None
