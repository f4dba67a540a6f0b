"""Running searches as separate tasks, in this process or in workers.

The tasks of a batch all start from the same state, each with random numbers of its own, and what
they find is merged in their order. So one seed gives one result, whatever the number of workers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from outbid.engine.auditing.black_box import BlackBox, GiveUp, Log, Played
from outbid.engine.auditing.checks.kinds import Check
from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.suspects import Notes
from outbid.engine.isolation.watch import watching
from outbid.engine.sampling import Progress, pack
from outbid.engine.workers import WorkerPool, process_pool
from outbid.market.play.game import Game


class Task(NamedTuple):
    """A call of `search(context, *arguments)`."""

    search: Callable[..., Any]
    arguments: tuple[Any, ...]
    fixed_coins: bool = False  # Whether it plays on one sequence of coins.


class Done(NamedTuple):
    """What a task returned, what its black box logged, and what it found."""

    answer: Any
    log: Log
    notes: Notes


Finish = Callable[[Progress], list[Done]]  # Waits for a batch or does it, and merges what it found.


def _perform(
    task: Task, number: int, log: Log, checks: list[Check], closed: set[Check], box: BlackBox
) -> Done:
    context, answer = SearchContext.start(box.branch(log), checks, closed, number), None
    if task.fixed_coins:
        context.box.fix_coins(f"{box.seed} task {number}")
    with suppress(GiveUp):  # The log tells of it.
        answer = task.search(context, *task.arguments)
    return Done(answer, context.box.log, context.suspects.notes)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> BlackBox:
    market, mechanism, seed, tolerance, sample = cloudpickle.loads(packed)
    box = BlackBox(Game(market, mechanism), seed, tolerance)
    if sample:  # A mechanism that is built at random would be another one here.
        with watching(box.game):
            box.require_stable(sample.profiles, sample.outcomes, np.arange(len(sample.profiles)))
    return box


def _perform_in_worker(packed: bytes, job: Callable[[BlackBox], Done]) -> Done:
    with np.errstate(all="ignore"), watching((box := _unpack(packed)).game):
        return job(box)


@dataclass
class TaskRunner:
    """Does batches of tasks, and merges what they find into one context."""

    context: SearchContext
    pool: WorkerPool | None = None
    packed: bytes = b""  # The game, for the pool.
    numbered: int = 0

    def run(self, tasks: Sequence[Task], progress: Progress, here: bool = False) -> list[Done]:
        return self.start(tasks, here)(progress)

    def start(self, tasks: Sequence[Task], here: bool = False) -> Finish:
        """Workers begin at once. Without any, or if `here`, the work waits to be finished."""
        box, suspects = self.context.box, self.context.suspects
        log, closed = box.branch(box.log).log, set(suspects.closed)
        results: list[Callable[[], Done]] = []
        for task in tasks:
            self.numbered += 1
            job = partial(_perform, task, self.numbered, log, suspects.checks, closed)
            if here or not self.pool:
                results.append(partial(job, box))
            else:
                results.append(self.pool.submit(_perform_in_worker, self.packed, job).result)
        return partial(self._finish, results, log.failures)

    def _finish(
        self, results: list[Callable[[], Done]], failures_before: int, progress: Progress
    ) -> list[Done]:
        """Raises GiveUp if the mechanism has failed too often to go on."""
        box, finished = self.context.box, []
        for result in results:
            done = result()
            found = bool(done.notes.best or done.notes.averages)
            box.merge(done.log, failures_before, keep_coins=found)
            self.context.suspects.merge(done.notes)
            if box.worn_out:
                raise GiveUp
            finished.append(done)
            progress(len(finished) / len(results))
        return finished


@contextmanager
def task_runner(context: SearchContext, workers: int, sample: Played) -> Iterator[TaskRunner]:
    """`sample` is some auctions that were played here, which each worker must reproduce."""
    if workers == 1:
        yield TaskRunner(context)
        return
    box, bare = context.box, replace(sample, outcomes=replace(sample.outcomes, paths={}))
    game = box.market, box.game.mechanism, box.seed, box.tolerance
    packed = pack((*game, bare if box.exact else None))
    with process_pool(workers) as pool:
        yield TaskRunner(context, pool, packed)
