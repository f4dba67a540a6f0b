"""Where cells run: here, in local processes, or on a Dask cluster. They come as they finish."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import Any

from outbid.engine.workers import process_pool
from outbid.experiments.reading.text import warn
from outbid.experiments.sweeps.cells import Done, Job, work
from outbid.market import MechanismError, OutbidError

_DIED = "its worker process died"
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
    with client:
        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers yet; waiting for some")
        finished = distributed.as_completed(loop=client.loop)
        numbers: dict[object, int] = {}
        while True:
            for job in islice(
                jobs,
                16 + 2 * sum(client.nthreads().values()) - len(numbers) if len(numbers) < 16 else 0,
            ):
                future = client.submit(_work_on, (job,), pure=False)
                numbers[future.key] = job.number
                finished.add(future)
            if not numbers:
                return
            future = next(finished)
            number = numbers.pop(future.key)
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield Done(number, None, _DIED)
            except Exception as error:
                raise OutbidError(
                    f"the cluster at {address} failed ({type(error).__name__}: {error}). "
                    "Finished cells are kept. The scheduler and workers need this same outbid."
                ) from error


def _work_on(wrapped: Any) -> Done:
    return work(wrapped[0])
