"""Which of several dead workers is blamed."""

from itertools import permutations

from outbid.engine.watching.logbook import Logbook, Slot, Watched
from outbid.engine.watching.supervisor import Supervisor
from outbid.engine.workers import _first_death


def test_a_worker_that_was_idle_is_not_blamed(tmp_path):
    idle, busy = (Supervisor(pid, Logbook(tmp_path / f"{pid}.log")) for pid in (1, 2))
    busy.logbook[Slot.WATCHED] = [Watched("mine", "mine.py", frozenset(), 10.0)]
    for workers in permutations([idle, busy]):
        death = _first_death(workers)
        assert death.worth_repeating and str(death.error()).startswith("mine: its process died")
