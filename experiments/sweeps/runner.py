"""Running a sweep, or what is left of it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import closing

from outbid.engine.auditing.auditor import SkippedCheckWarning
from outbid.engine.estimates import warn_of_weak_sample
from outbid.engine.sampling import pack
from outbid.experiments.running.progress import StagedProgress
from outbid.experiments.sweeps import backends
from outbid.experiments.sweeps.cells import Job
from outbid.experiments.sweeps.plan import Plan
from outbid.experiments.sweeps.store import Store
from outbid.market import OutbidError


def run_missing(
    plan: Plan,
    store: Store,
    workers: int,
    scheduler: str | None,
    timeout: float,
    progress: StagedProgress | None,
) -> tuple[int, dict[int, str]]:
    """Run the cells that the store lacks. Return how many were stored, and why the rest failed."""
    missing = {number for number in range(plan.size) if store.get(number) is None}
    errors: dict[int, str] = {}
    jobs, count = _jobs(plan, missing, errors, timeout), min(workers, len(missing))
    if scheduler and missing:
        finished = backends.on_cluster(jobs, scheduler)
    elif not missing or (count == 1 and plan.all_built_in):
        finished = backends.here(jobs)
    else:  # A plug-in always gets a process of its own, in case it crashes.
        finished = backends.on_processes(jobs, count)
    stored, warned = 0, dict[str, int]()

    def tell() -> None:
        if progress and missing:
            done = stored + len(errors)
            words = f"{plan.size - len(missing) + done:,} of {plan.size:,} cells done"
            progress(words, done / len(missing))

    with closing(finished):
        tell()
        for number, figures, error, skipped in finished:
            for words in skipped:  # Once for each check and mechanism, though the reports differ.
                if warned.setdefault(words.partition(". ")[0], number) == number:
                    warnings.warn(SkippedCheckWarning(words), stacklevel=2)
            if figures is None:
                errors[number] = error or ""
            else:
                store.put(number, figures)
                stored += 1
            tell()
    return stored, errors


def _jobs(plan: Plan, missing: set[int], errors: dict[int, str], timeout: float) -> Iterator[Job]:
    """Built one combination at a time, so that memory does not grow with the plan."""
    width = len(plan.labels)
    for k, combination in enumerate(plan.combinations()):
        numbers = [number for number in range(k * width, (k + 1) * width) if number in missing]
        try:
            if numbers:
                scenario = plan.scenario(combination)
                warn_of_weak_sample(scenario.market, plan.settings.auctions)
                market, sellers = pack(scenario.market), plan.mechanisms(scenario)
                first = sellers[0] if plan.settings.differences else None
                yield from [
                    Job(n, market, pack((sellers[n % width], first)), plan.settings, timeout)
                    for n in numbers
                ]
        except OutbidError as error:
            errors |= dict.fromkeys(numbers, str(error))
