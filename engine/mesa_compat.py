"""What Mesa's users expect of any model, made to work alike from Mesa 3.3 to 3.5."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import mesa
import numpy as np

from outbid.market import OutbidError
from outbid.market.money import amount, whole

UNSET: Any = object()  # To Mesa, None asks for a fresh seed.
_KEEPS_TIME = hasattr(mesa.Model, "run_for")
_OWN_STEPS = "_collection_steps"
_SOURCES = np.random.Generator | np.random.BitGenerator | np.random.SeedSequence


def seed_from(seed: Any, rng: Any) -> int:
    """One number from Mesa's two ways to seed a model: 0 if neither is given, fresh for None."""
    named = {"seed": seed, "rng": rng}
    given = [(name, x) for name, x in named.items() if x is not UNSET and x is not None]
    if len(given) > 1:
        raise OutbidError("give either seed or rng, not both")
    if seed is UNSET and rng is UNSET:
        return 0
    name, source = given[0] if given else ("seed", None)
    if isinstance(source, list | tuple | np.ndarray):
        source = [whole(part, f"an entry of {name}") for part in source]
    elif source is not None and not isinstance(source, _SOURCES):
        return whole(source, name)
    return int(np.random.default_rng(source).integers(2**63))


class _RecordsInTurn(dict[int, Any]):
    """A collector's agent records by step, in which `get` finds those of the k-th collection.

    Mesa 3.3's `batch_run` pairs the model's k-th figures with `get(k)`. That is right only for a
    model that also collects before its first step. Mesa's frames do not use `get`.
    """

    def __init__(self, records: Mapping[int, Any], steps: Iterable[int]) -> None:
        super().__init__(records)
        self._steps = list(steps)

    def __setitem__(self, step: int, records: Any) -> None:
        super().__setitem__(step, records)
        self._steps.append(step)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self), self._steps)

    def get(self, turn: int, default: Any = None) -> Any:
        return super().get(self._steps[turn], default) if 0 <= turn < len(self._steps) else default


def _align_rows(collector: Any) -> None:
    """Make each row of `batch_run` describe one step. Later Mesas note their steps themselves."""
    records = getattr(collector, "_agent_records", None)
    if type(records) is dict and collector.model_reporters and not hasattr(collector, _OWN_STEPS):
        collector._agent_records = _RecordsInTurn(records, records)  # noqa: SLF001 - no public way


class SteppedModel(mesa.Model):
    """A model whose every step runs, and whose `figures` are collected unless the user says not.

    A DataCollector costs a good part of an auction, so the figures are only noted until somebody
    asks for `datacollector`, as `mesa.batch_run` does at the end of a run.
    """

    def __init__(self, seed: int, figures: Sequence[str]) -> None:
        super().__init__(rng=seed)
        self._mesa_step = self.step
        self.step = self._sure_step  # type: ignore[method-assign]
        self._figures, self._collector = figures, None
        self._noted: array[float] | None = array("d")  # For each step, its number and figures.
        self._active: dict[mesa.Agent, None] = {}  # The agents who have a `step` of their own.

    def step(self) -> None:
        """One step, for a subclass to define."""

    @property
    def datacollector(self) -> Any:
        if self._noted is not None:
            noted = np.reshape(self._noted, (-1, 1 + len(self._figures))).tolist()
            self.datacollector = collector = mesa.DataCollector({x: x for x in self._figures})
            for step, *figures in noted:
                then = dict(zip(self._figures, figures))
                collector.collect(SimpleNamespace(steps=int(step), time=step, **then))
        return self._collector

    @datacollector.setter
    def datacollector(self, collector: Any) -> None:
        _align_rows(collector)
        self._collector, self._noted = collector, None

    def _collect(self, *figures: float) -> None:
        if self._noted is not None:
            self._noted.fromlist([self.steps, *figures])
        elif self._collector is not None:
            self._collector.collect(self)

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        if type(agent).step is not mesa.Agent.step:
            self._active[agent] = None

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        self._active.pop(agent, None)

    def _step_agents(self) -> None:
        for agent in list(self._active):
            if agent in self._active:  # An earlier one may have removed her.
                agent.step()

    def run_for(self, duration: float) -> None:
        """Run one step for each unit of time in `duration`."""
        if _KEEPS_TIME:
            due = math.floor(self.time + amount(duration, "duration")) - math.floor(self.time)
            due += self.steps
            super().run_for(duration)
        else:
            due = self.steps + whole(duration, "duration")
        self._catch_up(due)

    def run_until(self, end_time: float) -> None:
        """Run the steps up to `end_time`."""
        self.run_for(max(0, end_time - (self.time if _KEEPS_TIME else self.steps)))

    def _sure_step(self) -> None:
        due = self.steps + 1
        self._mesa_step()
        if self.steps < due:
            self._catch_up(due)

    def _catch_up(self, due: int) -> None:
        """Once a step has raised, Mesa 3.5 skips all later ones in silence. Run them anyway."""
        while self.steps < due:
            self.steps += 1
            type(self).step(self)
