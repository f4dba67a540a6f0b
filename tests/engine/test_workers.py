"""Worker processes, and what is said when one dies."""

import os
import subprocess
import sys
from itertools import permutations

import pytest

from outbid.engine.isolation.logbook import Logbook, Slot, Watched
from outbid.engine.isolation.supervisor import Death, Supervisor
from outbid.engine.workers import _first_death, explain_death, process_pool
from outbid.market import MechanismError

ABORTED = Death("aborted", Watched("mine", "mine.py", frozenset(), 10.0))


def test_a_worker_that_was_idle_is_not_blamed(tmp_path):
    idle, busy = (Supervisor(pid, Logbook(tmp_path / f"{pid}.log")) for pid in (1, 2))
    busy.logbook[Slot.WATCHED] = [Watched("mine", "mine.py", frozenset(), 10.0)]
    for workers in permutations([idle, busy]):
        death = _first_death(workers)
        assert death.worth_repeating and str(death.error()).startswith("mine: its process died")


def test_a_second_death_adds_its_reports_and_a_clean_second_run_adds_nothing():
    again = Death("it exited or was killed", ABORTED.watched, reports="on values [9.0]")
    said = "mine: its process died (aborted)"
    assert str(explain_death(ABORTED, 1.0, lambda _: again)) == f"{said}, on values [9.0]"
    assert str(explain_death(ABORTED, 1.0, lambda _: 0)) == said


def test_a_death_outside_any_plug_in_is_not_repeated():
    assert str(explain_death(Death("aborted"), 1.0, pytest.fail)) == "the process died (aborted)"


def test_ctrl_c_in_the_second_run_keeps_what_the_first_showed():
    def interrupted(patience):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        explain_death(ABORTED, 1.0, interrupted)
    assert caught.value.__notes__ == ["mine: its process died (aborted)"]


def test_a_pool_keeps_only_the_tasks_that_a_death_cut_short():
    with pytest.raises(MechanismError, match="died"), process_pool(1) as pool:
        assert pool.submit(abs, -1).result() == 1
        assert isinstance(pool.submit(int, "x").exception(), ValueError)
        fatal = pool.submit(os._exit, 0)
        fatal.result()
    assert list(pool.unfinished) == [fatal]


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from outbid.engine.workers import in_order\n"
        "print(list(in_order(lambda x: x * x, zip(range(12)), 2)))\n"
    )
    shown = subprocess.check_output([sys.executable, script], text=True, timeout=120)
    assert shown == f"{[x * x for x in range(12)]}\n"


def test_a_crash_is_named_in_the_words_of_windows(tmp_path):
    (tmp_path / "1.stacks").write_text("Windows fatal exception: access violation\n")
    assert Supervisor(1, Logbook(tmp_path / "1.log")).death().cause == "access violation"


@pytest.mark.slow
def test_a_worker_follows_a_parent_whose_id_stays_as_on_windows():
    script = """
import os, subprocess, sys, threading, psutil
from outbid.engine.workers import follow_parent
parent = subprocess.Popen([sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=-1)
sys.platform, os.getppid = "win32", lambda: parent.pid
follow_parent(parent.pid)
print("following", flush=True)
parent.communicate()
threading.Event().wait()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=300)
    assert (done.returncode, done.stdout, done.stderr) == (1, b"following\n", b"")
