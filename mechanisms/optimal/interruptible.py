"""Running HiGHS so that Ctrl-C stops it, and so that a display can follow it."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from outbid.market.runtime.activity import doing

# An LP with fewer coefficients is solved in a moment, and a thread would only slow it.
_FEWEST_COEFFICIENTS = 5_000
_WAKE_EVERY = 0.1  # Seconds. On Windows, Ctrl-C does not end a wait.
_TIME_TO_STOP = 0.3  # Seconds. In presolve HiGHS does not ask, and so it stops after we have left.


def run_interruptibly(solver: Any) -> Any:
    """`solver.run()`. Python sees no signal while HiGHS runs, so a large LP gets its own thread."""
    if solver.getNumNz() < _FEWEST_COEFFICIENTS:
        return _run(solver)
    cancelled, iterations = threading.Event(), 0

    def on_iteration(event: Any) -> None:
        nonlocal iterations
        iterations = event.data_out.simplex_iteration_count
        event.data_in.user_interrupt = cancelled.is_set()

    def solve() -> Any:
        solver.cbSimplexInterrupt.subscribe(on_iteration)
        solver.cbIpmInterrupt.subscribe(on_iteration)
        try:
            return _run(solver)
        finally:
            solver.cbSimplexInterrupt.unsubscribe(on_iteration)
            solver.cbIpmInterrupt.unsubscribe(on_iteration)

    def progress() -> str:
        return f"iteration {iterations:,}" if iterations > 0 else "presolve"

    thread = ThreadPoolExecutor(1, "outbid HiGHS")
    with doing(f"solving an LP of {solver.getNumRow():,} rows", progress):
        solving = thread.submit(solve)
        try:
            while not wait([solving], _WAKE_EVERY).done:
                pass
        finally:
            cancelled.set()
            thread.shutdown(wait=bool(wait([solving], _TIME_TO_STOP).done))
    return solving.result()


def _run(highs: Any) -> Any:
    """Solve, and leave HiGHS free to be used with any number of threads.

    It keeps the pool of threads from its first solve, and refuses a solve that asks for another.
    """
    highs.resetGlobalScheduler(True)
    try:
        return highs.run()
    finally:
        highs.resetGlobalScheduler(True)
