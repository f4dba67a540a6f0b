"""Local worker processes. Work travels by cloudpickle, so users' own functions can go too."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from outbid.market.errors import OutbidError, TooLargeError
from outbid.market.money import whole

T = TypeVar("T")
MOST_WORKERS = 512


def checked_workers(workers: object) -> int:
    count = whole(workers, "workers", 1)
    if count > MOST_WORKERS:
        raise TooLargeError(f"{count:,} workers are past the limit of {MOST_WORKERS}")
    return count


def _attach(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a plug-in prints must not land in the parent's JSON.

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    from loky import ProcessPoolExecutor

    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    pool = ProcessPoolExecutor(
        workers, initializer=_attach, initargs=(os.getpid(),), env=one_thread
    )
    try:
        yield pool
    finally:
        pool.shutdown(wait=True, kill_workers=True)


def in_order(
    function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], workers: int
) -> Iterator[T]:
    """`function(*task)` for each task, in order, with only a few in flight at a time."""
    waiting: deque[Future[T]] = deque()
    with process_pool(workers) as pool:
        try:
            for task in tasks:
                waiting.append(pool.submit(function, *task))
                if len(waiting) > 4 * workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except BrokenExecutor as error:
            raise OutbidError("a worker process died; try again with one worker") from error
