"""Where cells run: here, in local processes, or on a Dask cluster. They come as they finish."""

from __future__ import annotations

import logging
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from outbid.engine.workers import process_pool
from outbid.experiments.reading.text import warn
from outbid.experiments.sweeps.cells import Done, Job, work
from outbid.market import MechanismError, OutbidError

_DIED = "its worker process died"
_LEAST_IN_FLIGHT = 16  # Cells on a cluster, so that no worker waits for us.
_LOOK, _PATIENCE_FOR_A_RESULT = 1.0, 10.0  # Seconds of waiting, after which workers are counted.
_PATIENCE_FOR_WORKERS = 60.0  # Seconds, which is ample for Dask's nanny to restart one.
Finished = Generator[Done, None, None]


def here(jobs: Iterator[Job]) -> Finished:
    yield from map(work, jobs)


def on_processes(jobs: Iterator[Job], workers: int) -> Finished:
    """A cell that kills its worker takes the pool down, so those in flight are rerun one by one."""
    while suspects := (yield from _until_broken(jobs, workers)):
        for job in suspects:
            yield _alone(job)


def _alone(job: Job) -> Done:
    try:
        with process_pool(1) as pool:
            return pool.submit(work, job).result()
    except MechanismError as error:
        return Done(job.number, None, str(error))


def _until_broken(jobs: Iterator[Job], workers: int) -> Generator[Done, None, list[Job]]:
    running: dict[Future[Done], Job] = {}
    with process_pool(workers) as pool:
        while True:
            for job in islice(jobs, 2 * workers - len(running)):
                try:
                    running[pool.submit(work, job)] = job
                except BrokenExecutor:
                    return [*running.values(), job]
            if not running:
                return []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if future.exception():
                    return list(running.values())
                del running[future]
                yield future.result()


def on_cluster(jobs: Iterator[Job], address: str) -> Finished:
    try:
        import distributed
    except ImportError:
        raise OutbidError(
            "--scheduler needs Dask; install outbid with its extra: pip install '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OutbidError(f"no Dask scheduler answers at {address} ({error})") from None
    log = logging.getLogger("distributed.client")
    log.addFilter(_has_no_traceback)  # It logs one for a lost scheduler, which we report in words.
    try:
        with client:
            yield from _on_client(jobs, client, address)
    except (OutbidError, Warning):
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise OutbidError(
            f"the cluster at {address} failed ({cause}). "
            "Finished cells are kept. The scheduler and workers need this same outbid."
        ) from error
    finally:
        log.removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


def _on_client(jobs: Iterator[Job], client: Any, address: str) -> Finished:
    from distributed import KilledWorker

    workforce = _Workforce(client, address)
    ready: SimpleQueue[Any] = SimpleQueue()
    numbers: dict[object, int] = {}
    while True:
        if len(numbers) < _LEAST_IN_FLIGHT:
            for job in islice(jobs, _LEAST_IN_FLIGHT + 2 * workforce.threads() - len(numbers)):
                future = client.submit(_work_on, (job,), pure=False)
                numbers[future.key] = job.number
                future.add_done_callback(ready.put)
        if not numbers:
            return
        try:
            future = ready.get(timeout=_LOOK)
            done = future.result(timeout=_PATIENCE_FOR_A_RESULT)
        except Empty:
            workforce.waited(_LOOK)
            continue
        except TimeoutError:  # A result stays on its worker until it is fetched, and dies with it.
            workforce.waited(_PATIENCE_FOR_A_RESULT)
            future.add_done_callback(ready.put)
            continue
        except KilledWorker:
            done = Done(numbers[future.key], None, _DIED)
        del numbers[future.key]
        yield done


class _Workforce:
    """A cluster's workers. Dask itself keeps a task waiting for ever if there are none.

    The first may take any time to come, since they may be in a batch queue.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._scheduler = client, f"the scheduler at {address}"
        self._seen = False
        self._without = 0.0  # Seconds since the last one left.
        if not self.threads():
            warn(f"{self._scheduler} has no workers yet; waiting for some")

    def threads(self) -> int:
        count: int = sum(self._client.nthreads().values())
        if count:
            self._seen, self._without = True, 0.0
        return count

    def waited(self, seconds: float) -> None:
        """Note a wait that brought nothing. If all workers have left, warn, and later give up."""
        if self.threads() or not self._seen:
            return
        lost, limit = f"{self._scheduler} has lost all its workers", _PATIENCE_FOR_WORKERS
        if not self._without:
            warn(f"{lost}; waiting {limit:g} s for another")
        elif self._without >= limit:
            raise OutbidError(
                f"{lost}, and none came in {limit:g} s. "
                "Finished cells are kept; start a worker, and the same command resumes the sweep."
            )
        self._without += seconds


def _work_on(wrapped: Any) -> Done:
    return work(wrapped[0])
