"""Local worker processes. Work travels by cloudpickle, so users' own functions can go too."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from outbid.engine.isolation.chatter import forgiving
from outbid.engine.isolation.logbook import Logbook, Slot
from outbid.engine.isolation.supervisor import TICK, Death, Supervisor
from outbid.engine.isolation.watch import TIMEOUT_IN_FORCE
from outbid.market import MechanismError, TooLargeError
from outbid.market.money import whole

T = TypeVar("T")
MOST_WORKERS = 512
# Noting every call makes work some times slower, and a new process has to start.
_CAREFUL_SLOWDOWN, _CAREFUL_START = 20, 30.0


class _WorkerDiedError(Exception):
    """A worker process died, or was killed for a call that could not be stopped."""

    def __init__(self, death: Death) -> None:
        self.death = death


def checked_workers(workers: object) -> int:
    count = whole(workers, "workers", 1)
    if count > MOST_WORKERS:
        raise TooLargeError(f"{count:,} workers are past the limit of {MOST_WORKERS}")
    return count


def explain_death(death: Death, seconds: float, rerun: Callable[[float], object]) -> MechanismError:
    """Return the error for work that died after `seconds`, with the reports that killed it.

    One seed gives one run, so a careful second run dies at the same call, and notes its reports.
    `rerun(patience)` makes that run, gives up after so many seconds, and returns any `Death`.
    """
    if death.worth_repeating:
        try:
            again = rerun(_CAREFUL_START + _CAREFUL_SLOWDOWN * seconds)
        except KeyboardInterrupt as interrupt:
            interrupt.__notes__ = [str(death.error())]
            raise
        death = death.with_reports_of(again if isinstance(again, Death) else None)
    return death.error()


def follow_parent(parent: int) -> None:
    """Do not outlive the parent if it is killed."""

    def watch() -> None:
        if sys.platform == "win32":  # There, getppid goes on giving a dead parent's id.
            import psutil

            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _attach(parent: int, folder: str, careful: bool, timeout: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    os.dup2(2, 1)  # What a plug-in prints must not land in the parent's JSON.
    sys.stdout, sys.stderr = forgiving(sys.stdout), forgiving(sys.stderr)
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
                with suppress(OSError):  # It has ended. Windows raises no ProcessLookupError.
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
def _supervised_executor(workers: int, careful: bool = False) -> Iterator[Executor]:
    """If the block ends because a worker died, it raises _WorkerDiedError."""
    from loky import ProcessPoolExecutor

    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    with TemporaryDirectory(prefix="outbid-", ignore_cleanup_errors=True) as folder:
        terms = os.getpid(), folder, careful, TIMEOUT_IN_FORCE.get()
        pool = ProcessPoolExecutor(workers, initializer=_attach, initargs=terms, env=one_thread)
        supervisors = _Supervisors(Path(folder))
        try:
            yield pool
        except BrokenExecutor as error:
            raise _WorkerDiedError(_first_death(supervisors.dismiss())) from error
        except KeyboardInterrupt as interrupt:
            with suppress(ProcessLookupError):
                places = (each.whereabouts() for each in supervisors.dismiss()[:2])
                if words := next(filter(None, places), None):
                    interrupt.add_note(words)
            raise
        finally:
            supervisors.dismiss()
            pool.shutdown(wait=True, kill_workers=True)


def _first_death(supervisors: Sequence[Supervisor]) -> Death:
    """One death takes all the workers down. The one that left the most behind was first."""

    def traces(worker: Supervisor) -> tuple[bool, bool, bool]:
        return worker.killed, bool(worker.logbook.stacks()), bool(worker.logbook[Slot.WATCHED])

    first = max(supervisors, key=traces, default=None)
    return first.death() if first else Death("a worker could not start")


class WorkerPool:
    """Sends tasks to workers, and keeps those that are unfinished, since one may kill them."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self.unfinished: dict[Future[Any], Callable[[], object]] = {}

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        """Start `function(*arguments)`. Once a worker has died, this raises BrokenExecutor."""
        future = self._executor.submit(function, *arguments)
        self.unfinished[future] = partial(function, *arguments)
        future.add_done_callback(self._forget)
        return future

    def _forget(self, future: Future[Any]) -> None:
        if not isinstance(future.exception(), BrokenExecutor):
            del self.unfinished[future]


@contextmanager
def process_pool(workers: int) -> Iterator[WorkerPool]:
    """Supervised workers. A task that plays a plug-in does so under `watching`.

    If the block ends because a worker died, MechanismError says where and on which reports.
    """
    start = time.monotonic()
    try:
        with _supervised_executor(workers) as executor:
            yield (pool := WorkerPool(executor))
    except _WorkerDiedError as error:
        rerun = partial(_run_carefully, list(pool.unfinished.values()))
        raise explain_death(error.death, time.monotonic() - start, rerun) from None


def _run_carefully(tasks: Iterable[Callable[[], object]], patience: float) -> Death | None:
    """Run the tasks in turn in a worker that notes every call, and return its death if it dies."""
    try:
        with suppress(TimeoutError), _supervised_executor(1, careful=True) as executor:
            for task in tasks:
                ending = executor.submit(task).exception(patience)
                if isinstance(ending, BrokenExecutor):
                    raise ending
    except _WorkerDiedError as error:
        return error.death
    return None


def in_order(
    function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], workers: int
) -> Iterator[T]:
    """`function(*task)` for each task, in order, with only a few in flight at a time."""
    waiting: deque[Future[T]] = deque()
    with process_pool(workers) as pool:
        for task in tasks:
            waiting.append(pool.submit(function, *task))
            if len(waiting) > 4 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
