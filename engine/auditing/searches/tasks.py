"""Running searches as separate tasks, in this process or in workers.

The tasks of a batch all start from the same state, each with random numbers of its own, and what
they find is merged in their order. So one seed gives one result, whatever the number of workers.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from outbid.engine.auditing.black_box import BlackBox, GiveUp, Log, Played
from outbid.engine.auditing.checks.kinds import Check
from outbid.engine.auditing.searches.hunt import Hunt
from outbid.engine.auditing.suspects import Notes
from outbid.engine.sampling import Progress, pack
from outbid.engine.watching.watch import watching
from outbid.engine.workers import (
    WorkerDiedError,
    patience_for_a_careful_run,
    process_pool,
    with_reports_found,
)
from outbid.market.play.game import Game


class Task(NamedTuple):
    """A call of `search(hunt, *arguments)`."""

    search: Callable[..., Any]
    arguments: tuple[Any, ...]
    fixed_coins: bool = False  # Whether it plays on one sequence of coins.


class Done(NamedTuple):
    """What a task returned, what its black box logged, and what it found."""

    answer: Any
    log: Log
    notes: Notes


class _Start(NamedTuple):
    """The state from which a batch's tasks start."""

    log: Log
    checks: list[Check]
    closed: set[Check]


def _perform(box: BlackBox, start: _Start, number: int, task: Task) -> Done:
    hunt, answer = Hunt.start(box.branch(start.log), start.checks, start.closed, number), None
    if task.fixed_coins:
        hunt.box.fix_coins(f"{box.seed} task {number}")
    with suppress(GiveUp):  # The log tells of it.
        answer = task.search(hunt, *task.arguments)
    return Done(answer, hunt.box.log, hunt.suspects.notes)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> BlackBox:
    market, mechanism, seed, tolerance, sample = cloudpickle.loads(packed)
    box = BlackBox(Game(market, mechanism), seed, tolerance)
    if sample:  # A mechanism that is built at random would be another one here.
        with watching(box.game):
            box.require_stable(sample.profiles, sample.table, np.arange(len(sample.profiles)))
    return box


def _perform_in_worker(packed: bytes, start: _Start, number: int, task: Task) -> Done:
    with np.errstate(all="ignore"), watching((box := _unpack(packed)).game):
        return _perform(box, start, number, task)


@dataclass
class Crew:
    """Does batches of tasks, and merges what they find into one hunt."""

    hunt: Hunt
    pool: Executor | None = None
    packed: bytes = b""  # The game, for the pool.
    numbered: int = 0
    unfinished: list[tuple[Any, ...]] = field(default_factory=list)  # Calls sent to the pool.

    def run(self, tasks: Sequence[Task], progress: Progress, here: bool = False) -> list[Done]:
        """Raises GiveUp if the mechanism has failed too often to go on.

        `here` keeps the tasks in this process.
        """
        box, suspects = self.hunt.box, self.hunt.suspects
        start = _Start(box.branch(box.log).log, suspects.checks, set(suspects.closed))
        numbered = list(enumerate(tasks, self.numbered + 1))
        self.numbered += len(tasks)
        finished: list[Done] = []
        for done in self._perform_all(start, numbered, here):
            box.merge(done.log, start.log.failures, bool(done.notes.best or done.notes.averages))
            suspects.merge(done.notes)
            if box.worn_out:
                raise GiveUp
            finished.append(done)
            progress(len(finished) / len(tasks))
        return finished

    def _perform_all(
        self, start: _Start, numbered: list[tuple[int, Task]], here: bool
    ) -> Iterator[Done]:
        if here or not self.pool:
            yield from (_perform(self.hunt.box, start, *each) for each in numbered)
            return
        self.unfinished = [(self.packed, start, *each) for each in numbered]
        for future in [self.pool.submit(_perform_in_worker, *call) for call in self.unfinished]:
            yield future.result()
            del self.unfinished[0]


@contextmanager
def crew_for(hunt: Hunt, workers: int, sample: Played) -> Iterator[Crew]:
    """`sample` is some auctions that were played here, which each worker must reproduce."""
    if workers == 1:
        yield Crew(hunt)
        return
    box, bare = hunt.box, replace(sample, table=replace(sample.table, paths={}))
    game = box.market, box.game.mechanism, box.seed, box.tolerance.share
    packed = pack((*game, bare if box.exact else None))
    crew, started = Crew(hunt, None, packed), time.monotonic()
    try:
        with process_pool(workers) as crew.pool:
            yield crew
    except WorkerDiedError as error:
        patience = patience_for_a_careful_run(time.monotonic() - started)
        raise with_reports_found(error, _perform_in_worker, crew.unfinished, patience) from None
