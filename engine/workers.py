"""Local worker processes. Work travels by cloudpickle, so users' own functions can go too."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from outbid.engine.watching.logbook import Logbook, Slot
from outbid.engine.watching.supervisor import TICK, Death, Supervisor
from outbid.engine.watching.watch import TIMEOUT_IN_FORCE
from outbid.market.errors import MechanismError, TooLargeError
from outbid.market.money import whole

T = TypeVar("T")
MOST_WORKERS = 512
# Noting every call makes work some times slower, and a new process has to start.
_CAREFUL_SLOWDOWN, _CAREFUL_START = 20, 30.0


class WorkerDiedError(MechanismError):
    """A worker process died, or was killed for a call that could not be stopped."""

    def __init__(self, death: Death) -> None:
        self.death = death
        super().__init__(*death.error().args)

    def __reduce__(self) -> tuple[type, tuple[Death]]:
        return type(self), (self.death,)


def checked_workers(workers: object) -> int:
    count = whole(workers, "workers", 1)
    if count > MOST_WORKERS:
        raise TooLargeError(f"{count:,} workers are past the limit of {MOST_WORKERS}")
    return count


def patience_for_a_careful_run(seconds: float) -> float:
    """How long to wait for work to die again, if it first died after so many seconds."""
    return _CAREFUL_START + _CAREFUL_SLOWDOWN * seconds


def follow_parent(parent: int) -> None:
    """Do not outlive the parent if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _attach(parent: int, folder: str, careful: bool, timeout: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    os.dup2(2, 1)  # What a plug-in prints must not land in the parent's JSON.
    follow_parent(parent)
    TIMEOUT_IN_FORCE.set(timeout)
    Logbook(Path(folder, f"{os.getpid()}.log"), careful).keep()


class _Supervisors:
    """A supervisor for each worker that has opened its logbook in the folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._dismissed = folder, threading.Event()
        self._supervisors: dict[Path, Supervisor] = {}
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()

    def _supervise(self) -> None:
        while not self._dismissed.wait(TICK):
            for supervisor in self._muster():
                with suppress(ProcessLookupError):
                    supervisor.look()

    def _muster(self) -> list[Supervisor]:
        for path in set(self._folder.glob("*.log")) - set(self._supervisors):
            self._supervisors[path] = Supervisor(int(path.stem), Logbook(path))
        return [each for each in self._supervisors.values() if not each.killed]

    def dismiss(self) -> list[Supervisor]:
        self._dismissed.set()
        self._thread.join()
        self._muster()
        return list(self._supervisors.values())


@contextmanager
def process_pool(workers: int, careful: bool = False) -> Iterator[Executor]:
    """Supervised workers. If the block ends because one died, it raises WorkerDiedError.

    A task that plays a plug-in does so under `watching`. `careful` workers note every call.
    """
    from loky import ProcessPoolExecutor

    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    with TemporaryDirectory(prefix="outbid-", ignore_cleanup_errors=True) as folder:
        terms = os.getpid(), folder, careful, TIMEOUT_IN_FORCE.get()
        pool = ProcessPoolExecutor(workers, initializer=_attach, initargs=terms, env=one_thread)
        crew = _Supervisors(Path(folder))
        try:
            yield pool
        except BrokenExecutor as error:
            raise WorkerDiedError(_first_death(crew.dismiss())) from error
        except KeyboardInterrupt as interrupt:
            with suppress(ProcessLookupError):
                places = (each.whereabouts() for each in crew.dismiss()[:2])
                if words := next(filter(None, places), None):
                    interrupt.add_note(words)
            raise
        finally:
            crew.dismiss()
            pool.shutdown(wait=True, kill_workers=True)


def _first_death(supervisors: Sequence[Supervisor]) -> Death:
    """One death takes all the workers down. The one that left the most behind was first."""

    def traces(worker: Supervisor) -> tuple[bool, bool, bool]:
        return worker.killed, bool(worker.logbook.stacks()), bool(worker.logbook[Slot.WATCHED])

    first = max(supervisors, key=traces, default=None)
    return first.death() if first else Death("a worker could not start")


def in_order(
    function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], workers: int
) -> Iterator[T]:
    """`function(*task)` for each task, in order, with only a few in flight at a time."""
    waiting: deque[tuple[tuple[Any, ...], Future[T]]] = deque()
    start = time.monotonic()

    def oldest() -> T:
        result = waiting[0][1].result()
        waiting.popleft()
        return result

    try:
        with process_pool(workers) as pool:
            for task in tasks:
                waiting.append((task, pool.submit(function, *task)))
                if len(waiting) > 4 * workers:
                    yield oldest()
            while waiting:
                yield oldest()
    except WorkerDiedError as error:
        suspects = [task for task, future in waiting if not future.done() or future.exception()]
        patience = patience_for_a_careful_run(time.monotonic() - start)
        raise with_reports_found(error, function, suspects, patience) from None


def with_reports_found(
    error: WorkerDiedError,
    function: Callable[..., object],
    suspects: Iterable[tuple[Any, ...]],
    patience: float,
) -> WorkerDiedError:
    """The same death, with the reports if one of the tasks dies again."""
    if error.death.worth_repeating:
        try:
            with suppress(TimeoutError), process_pool(1, careful=True) as pool:
                for task in suspects:
                    ending = pool.submit(function, *task).exception(patience)
                    if isinstance(ending, BrokenExecutor):
                        raise ending
        except WorkerDiedError as again:
            return WorkerDiedError(error.death.with_reports_of(again.death))
    return error
