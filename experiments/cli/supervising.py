"""Running a command in a child process, so that somebody is left to speak if a plug-in kills it."""

from __future__ import annotations

import atexit
import ctypes
import gc
import io
import math
import os
import pickle
import select
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn

from outbid.engine.isolation.logbook import Logbook, Slot
from outbid.engine.isolation.stopping import can_handle
from outbid.engine.isolation.supervisor import TICK, Death, Supervisor
from outbid.engine.workers import explain_death, follow_parent
from outbid.experiments.cli.answer import OUR_FAULT

_STREAMS = ("stdout", "stderr")
_PATIENCE_AFTER_CTRL_C = 1.4  # Seconds. By then, a child that can still run Python has ended.
_LONG_SILENCE = 2.0  # Seconds without the child's display, after which we say why.
_PR_SET_PDEATHSIG = 1
# macOS's system libraries may crash in a process that was forked without an exec.
_FORK_IS_SAFE = sys.platform == "linux"
_RESUME = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as m; m._resume(sys.argv[1])"
Say = Callable[[str], None]


def supervised(command: Callable[[], int], say: Say) -> int:
    """The command's exit status. If its process dies, MechanismError says where and on what.

    The command must pickle. On Windows, or with nowhere to keep a logbook, it runs in this process.
    """
    try:
        scratch = TemporaryDirectory(prefix="outbid-") if hasattr(os, "fork") else None
    except OSError:
        scratch = None
    if scratch is None:
        return command()
    with scratch as folder:
        start = time.monotonic()
        ending = _attend(command, Path(folder, "first"), say)
        if isinstance(ending, int):
            return ending

        def rerun(patience: float) -> int | Death:
            say("the plug-in gave no answer; running it again to learn on which reports")
            return _attend(command, Path(folder, "second"), say, True, patience)

        raise explain_death(ending, time.monotonic() - start, rerun)


def _attend(
    command: Callable[[], int],
    path: Path,
    say: Say,
    careful: bool = False,
    patience: float = math.inf,
) -> int | Death:
    logbook, parent = Logbook(path, careful), os.getpid()
    # A careful run shows nothing. A stream that is no file would not reach beyond the child.
    copied = [name for name in _STREAMS if careful or not _is_file(getattr(sys, name))]
    _flush()
    ended, alive = os.pipe()
    files = {name: Path(f"{path}.{name}") for name in copied}
    if not _FORK_IS_SAFE:
        pid = _spawn(path.with_suffix(".work"), alive, command, path, careful, parent, files)
    elif not (pid := os.fork()):
        _be_the_child(command, logbook, parent, files)
    os.close(alive)
    supervisor = Supervisor(pid, logbook)
    try:
        status = _wait(supervisor, ended, patience, say)
    finally:
        os.close(ended)
        for name in () if careful else copied:
            with suppress(FileNotFoundError):
                getattr(sys, name).write(Path(f"{path}.{name}").read_text("utf-8"))
        _flush()
    answer = logbook[Slot.ANSWER]
    if answer is not None:
        return int(answer)
    return OUR_FAULT if careful and status is None else supervisor.death(status)


def _spawn(file: Path, alive: int, *work: object) -> int:
    """Start the child as a new Python, which is slower than a fork, and return its id."""
    import cloudpickle

    file.write_bytes(cloudpickle.dumps((alive, *work)))
    os.set_inheritable(alive, True)
    words = [sys.executable, "-c", _RESUME, str(file), *sys.path]
    # Ctrl-C is held back while it starts, or it would print a traceback.
    return os.posix_spawn(sys.executable, words, os.environ, setsigmask=[signal.SIGINT])


def _resume(file: str) -> NoReturn:
    """Where a spawned child begins."""
    alive, command, path, careful, parent, files = pickle.loads(Path(file).read_bytes())
    os.set_inheritable(alive, False)

    def interruptible() -> int:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        return int(command())

    _be_the_child(interruptible, Logbook(path, careful), parent, files)


def _wait(supervisor: Supervisor, ended: int, patience: float, say: Say) -> int | None:
    """The child's exit code, or None if it was killed for outlasting our patience."""
    deadline, told = time.monotonic() + patience, supervisor.logbook.careful
    with _passing_on_ctrl_c(supervisor.pid) as pressed:
        while not (found := os.waitpid(supervisor.pid, os.WNOHANG))[0]:
            if select.select([ended], [], [], TICK)[0]:
                time.sleep(TICK / 50)  # It is just ending.
            elif pressed and time.monotonic() > pressed[0] + _PATIENCE_AFTER_CTRL_C:
                break
            elif time.monotonic() > deadline:
                _end(supervisor)
                return None
            elif not pressed:
                supervisor.look()
                if supervisor.silent > _LONG_SILENCE and not told:
                    told = True
                    say("waiting for native code, which lets no progress be shown")
        if pressed and (supervisor.logbook[Slot.ANSWER] is None or supervisor.logbook.careful):
            interrupt = KeyboardInterrupt()
            if not found[0]:
                if words := supervisor.whereabouts():
                    interrupt.add_note(words)
                _end(supervisor)
            raise interrupt
    return os.waitstatus_to_exitcode(found[1]) if found[0] else _end(supervisor)


def _end(supervisor: Supervisor) -> int:
    supervisor.kill()
    return os.waitstatus_to_exitcode(os.waitpid(supervisor.pid, 0)[1])


@contextmanager
def _passing_on_ctrl_c(pid: int) -> Iterator[list[float]]:
    """Yields the times at which it was pressed."""
    pressed: list[float] = []

    def pass_on(*_: object) -> None:
        pressed.append(time.monotonic())
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGINT)

    if not (can_handle(signal.SIGINT) and callable(signal.getsignal(signal.SIGINT))):
        yield pressed
        return
    before = signal.signal(signal.SIGINT, pass_on)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, before)


def _be_the_child(
    command: Callable[[], int], logbook: Logbook, parent: int, files: dict[str, Path]
) -> NoReturn:
    """It never returns, or the caller's program would go on twice."""
    status = OUR_FAULT
    try:
        if sys.platform == "linux":  # This works even while native code holds Python's lock.
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        follow_parent(parent)
        gc.freeze()  # So that only our own files are flushed at the end.
        logbook.keep()
        for name, path in files.items():
            setattr(sys, name, path.open("w", encoding="utf-8", buffering=1))
        if logbook.careful:
            for descriptor in (0, 1, 2):
                os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        atexit._clear()  # noqa: SLF001 - what the caller registered is for the caller's own exit
        logbook[Slot.ANSWER] = status = command()
        atexit._run_exitfuncs()  # noqa: SLF001 - a plug-in may have registered some since
        _flush_open_files()
    except Exception:
        logbook[Slot.ANSWER] = status
        traceback.print_exc()
    finally:
        _flush()
        os._exit(status)


def _is_file(stream: io.TextIOBase) -> bool:
    try:
        return stream in (sys.__stdout__, sys.__stderr__) and stream.fileno() >= 0
    except (OSError, ValueError, AttributeError):
        return False


def _flush_open_files() -> None:
    """As Python would at its exit, for a plug-in that keeps a log."""
    for thing in gc.get_objects():
        if type(thing) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
            with suppress(OSError, ValueError):
                thing.flush()


def _flush() -> None:
    for name in _STREAMS:
        with suppress(OSError, ValueError, AttributeError):
            getattr(sys, name).flush()
