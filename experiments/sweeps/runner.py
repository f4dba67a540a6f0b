"""Running a sweep, or what is left of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

from loky import cpu_count

from outbid.engine.sampling import pack
from outbid.engine.workers import checked_workers
from outbid.experiments.files import PathLike
from outbid.experiments.running import StagedProgress
from outbid.experiments.sweeps import backends
from outbid.experiments.sweeps.cells import Job
from outbid.experiments.sweeps.plan import Plan
from outbid.experiments.sweeps.results import Sweep, cell_name, write_results
from outbid.experiments.sweeps.store import Store
from outbid.market.errors import OutbidError


def sweep(
    plan: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    mechanisms: Iterable[Any] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: StagedProgress | None = None,
) -> Sweep:
    """Run every cell of a plan (a file, or a dict with the same keys) that `out` does not yet hold.

    `mechanisms` take the place of the plan's, and may be plug-ins. Work goes to `workers` local
    processes, by default one per core, or to the Dask `scheduler` at that address.
    """
    count = cpu_count() if workers is None else checked_workers(workers)
    loaded = Plan(plan, mechanisms)
    store = Store(Path(out), loaded, fresh)
    missing = {number for number in range(loaded.size) if store.get(number) is None}
    errors: dict[int, str] = {}
    jobs, count = _jobs(loaded, missing, errors), min(count, len(missing))
    if scheduler and missing:
        finished = backends.on_cluster(jobs, scheduler)
    elif not missing or (count == 1 and loaded.all_built_in):
        finished = backends.here(jobs)
    else:  # A plug-in always gets a process of its own, in case it crashes.
        finished = backends.on_processes(jobs, count)
    stored = 0
    with closing(finished):
        for number, figures, error in finished:
            if figures is None:
                errors[number] = error or ""
            else:
                store.put(number, figures)
                stored += 1
            if progress:
                done = stored + len(errors)
                progress(
                    f"cell {loaded.size - len(missing) + done:,} of {loaded.size:,}",
                    done / len(missing),
                )
    write_results(loaded, store, errors)
    failures = {
        cell_name(dict(zip(loaded.vary, combination)), label): errors[number]
        for number, (combination, label) in enumerate(product(loaded.combinations(), loaded.labels))
        if number in errors
    }
    return Sweep(store.folder, tuple(loaded.vary), failures, loaded.size, stored)


def _jobs(plan: Plan, missing: set[int], errors: dict[int, str]) -> Iterator[Job]:
    """Built one combination at a time, so that memory does not grow with the plan."""
    width = len(plan.labels)
    for k, combination in enumerate(plan.combinations()):
        numbers = [number for number in range(k * width, (k + 1) * width) if number in missing]
        try:
            if numbers:
                scenario = plan.scenario(combination)
                market, sellers = pack(scenario.market), plan.mechanisms(scenario)
                first = sellers[0] if plan.settings.differences else None
                yield from [
                    Job(n, market, pack((sellers[n % width], first)), plan.settings)
                    for n in numbers
                ]
        except OutbidError as error:
            errors |= dict.fromkeys(numbers, str(error))
