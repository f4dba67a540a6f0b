"""What all commands have in common: progress, `--json`, errors, Ctrl-C and the exit status."""

from __future__ import annotations

import os
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NoReturn

from outbid.engine.isolation.chatter import forgiving
from outbid.engine.isolation.ctrl_c import keeping_ctrl_c
from outbid.engine.isolation.logbook import Logbook, Slot
from outbid.experiments.cli.answer import (
    BAD_INPUT,
    CLOSED_PIPE,
    INTERRUPTED,
    OUR_FAULT,
    Answer,
    View,
    Work,
)
from outbid.experiments.cli.interrupts import prompt_ctrl_c
from outbid.experiments.cli.supervising import supervised
from outbid.experiments.views import terminal
from outbid.experiments.views.waiting import Display, erase_bar
from outbid.experiments.writing.files import check_writable, to_json
from outbid.market import OutbidError, OutbidWarning

# The options that name something to write.
_FILES, _FOLDERS = ("save", "out_file", "html", "plot"), ("witness_dir", "save_worst", "out")


def _check_outputs(options: dict[str, Any]) -> None:
    """They are checked before the work, not after it."""
    source = options.get("scenario") or options.get("source")
    claimed: dict[Path, str] = {}
    for name in (name for name in (*_FILES, *_FOLDERS) if options.get(name)):
        flag, path = f"--{name.removesuffix('_file').replace('_', '-')}", options[name]
        check_writable(path, folder=name in _FOLDERS)
        target = Path(path).resolve()
        if source and name in _FILES and target == Path(source).resolve():
            raise OutbidError(
                f"{flag} would replace {source}, which is being read; use another name"
            )
        if claimed.setdefault(target, flag) != flag:
            raise OutbidError(f"{claimed[target]} and {flag} both name {path}; use two names")


class CommandRunner:
    """One run of a command. The work gets it as its `Audience`."""

    def __init__(
        self, work: Work, options: dict[str, Any], as_json: bool, interrupted: str, rows: str | None
    ) -> None:
        self._work, self._options, self._as_json = work, options, as_json
        self._interrupted, self._rows = interrupted, rows
        for stream in (sys.stdout, sys.stderr):
            getattr(stream, "reconfigure", dict)(errors="backslashreplace")
        self._errors = terminal.console(stderr=True)
        self._display = Display(self._errors)
        self._warned: list[str] = []
        self._nothing = Answer({rows: []} if rows else {}, lambda *_: None)
        self._so_far: Answer | None = None
        self._stdout = sys.stdout
        self._broken_off = False
        self._last_word = threading.Lock()  # After Ctrl-C, two threads may want it.

    def __reduce__(self) -> tuple[Any, ...]:
        """A child that is not forked starts afresh, with its own streams."""
        return type(self), (self._work, self._options, self._as_json, self._interrupted, self._rows)

    def __call__(self, stage: str, share: float) -> None:
        self._display(stage, share)

    def offering(self, view: View) -> Callable[[Any], None]:
        def offer(so_far: Any) -> None:
            self._so_far = Answer(so_far, view)

        return offer

    def give(self) -> int:
        """Run the command, and return its exit status."""
        if not self._may_load_code():
            return self._perform()
        try:
            return supervised(self._perform, self._speak_for_the_child)
        except OutbidError as error:
            erase_bar(self._errors)
            return self._fail(error)
        except KeyboardInterrupt as interrupt:
            erase_bar(self._errors)
            return self._break_off(*getattr(interrupt, "__notes__", ()))

    def _speak_for_the_child(self, words: str) -> None:
        erase_bar(self._errors)
        self._say(words, "dim")

    def _may_load_code(self) -> bool:
        """Whether a plug-in is named on the command line, or is installed and so may be played."""
        if not {"mechanism", "mechanisms"} & set(self._options):
            return False
        from outbid.mechanisms.registry import installed

        named = self._options.get("mechanisms") or [self._options.get("mechanism") or ""]
        return any(".py" in words for words in named) or bool(installed())

    def _perform(self) -> int:
        self._stdout = sys.stdout
        # A program that has taken our output is calling us, and its process is not ours to end.
        ours = sys.stdout is sys.__stdout__ or Logbook.kept is not None
        with prompt_ctrl_c(self._leave_now) if ours else nullcontext():
            status = self._attempt()
        busy = sum(not thread.daemon for thread in threading.enumerate()) > 1
        if ours and busy and status == INTERRUPTED:
            self._exit()  # Python would wait for a solver that has not stopped yet.
        return status

    def _attempt(self) -> int:
        try:
            answer = self._answer()
            with keeping_ctrl_c():
                return self._show(answer)
        except (OutbidError, OSError, MemoryError) as error:
            return self._fail(error)
        except KeyboardInterrupt as interrupt:
            return self._break_off(*getattr(interrupt, "__notes__", ()))
        except Exception:  # Not status 1, which a script would take for a verdict.
            self._say(f"{traceback.format_exc()}This is a fault in outbid, not in your input.")
            return OUR_FAULT

    def _answer(self) -> Answer:
        _check_outputs(self._options)
        # What a plug-in prints goes to standard error too.
        with (
            warnings.catch_warnings(),
            redirect_stderr(forgiving(sys.stderr)),
            self._display.shown(),
            redirect_stdout(sys.stderr),
        ):
            warnings.simplefilter("always", OutbidWarning)
            warnings.showwarning = self._warn
            with keeping_ctrl_c():
                answer = self._work(self, **self._options)
        self._so_far = None
        return answer

    def _show(self, answer: Answer, **marks: bool) -> int:
        """Print the answer, and return the exit status."""
        status = answer.status
        try:
            if self._as_json:
                self._as_json = False  # One document, even if Ctrl-C comes now.
                print(to_json({**answer.document, **marks, "warnings": self._warned}), flush=True)
            else:
                answer.view(terminal.console(), answer.result)
        except BrokenPipeError:
            status = CLOSED_PIPE
        for remark in answer.remarks:
            self._say(remark)
        return status

    def _fail(self, error: Exception) -> int:
        self._say(f"error: {str(error) or 'out of memory'}", "red")
        return BAD_INPUT

    def _break_off(self, *whereabouts: str) -> int:
        """Show what is finished, and say where a plug-in was."""
        with self._last_word:
            if not self._broken_off:
                self._broken_off, sys.stdout = True, self._stdout
                self._display.close()
                self._show(self._so_far or self._nothing, interrupted=True)
                shown = ["only what was finished is shown"] * bool(self._so_far)
                self._say("; ".join([self._interrupted, *shown, *whereabouts[:1]]))
        return INTERRUPTED

    def _leave_now(self) -> None:
        """From another thread, while the work is still stuck in native code."""
        lingering = Logbook.kept[Slot.LINGERING] if Logbook.kept else None
        try:
            self._break_off(*filter(None, [lingering]))
        finally:
            self._exit()

    def _exit(self) -> NoReturn:
        if Logbook.kept:
            Logbook.kept[Slot.ANSWER] = INTERRUPTED
        os._exit(INTERRUPTED)

    def _warn(self, message: object, *_: object, **__: object) -> None:
        if str(message) not in self._warned:
            self._warned.append(str(message))
            self._say(f"warning: {message}", "yellow")

    def _say(self, words: object, style: str = "") -> None:
        self._errors.print(terminal.text(words, style), soft_wrap=True)
