"""Plug-ins that cannot be stopped, or that end their process, on the command line."""

import os
import shutil
import signal
from pathlib import Path

import pytest

from outbid.engine.isolation import supervisor
from outbid.experiments import load_sweep
from outbid.experiments.cli import supervising
from tests.support import stalling
from tests.support.stalling import place_of

MARKET = """
budgets = "public"
supply = { kind = "units", count = 1 }
bidders = [{ value = { support = [1, 9] }, budget = 3 }, { value = 5, budget = 4 }]
"""
REPORTS = "on values [9.0, 5.0] and budgets [3.0, 4.0]"
slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def files(folder):
    (folder / "market.toml").write_text(MARKET)
    shutil.copy(stalling.__file__, folder)


def trap_only_workers():
    trap = "TRAP = 9 if __import__('multiprocessing').parent_process() else None"
    Path("stalling.py").write_text(Path("stalling.py").read_text().replace("TRAP = 9", trap))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("endless", "one call took more than 0.2 s"),
        pytest.param("holds_the_lock", "one call took more than 0.2 s", marks=slow),
        pytest.param("ignores_signals", "one call took more than 0.2 s", marks=slow),
        ("vanishes", "its process died (it exited with status 0)"),
        ("aborts", "its process died (aborted)"),
        ("crashes", "its process died (segmentation fault)"),
        ("exits", "raised SystemExit"),
        ("recurses", "raised RecursionError"),
    ],
)
def test_it_ends_in_status_2_with_the_line_and_the_reports(outbid, name, cause):
    words = "audit", "market.toml", "-m", f"stalling.py:{name}", "--timeout", 0.2, "--json"
    done = outbid(*words, status=2)
    assert f"{name}: {cause}" in done.stderr and not done.stdout
    assert place_of(name) in done.stderr and REPORTS in done.stderr
    assert done.stderr.count("error:") == 1


def test_a_process_killed_for_memory_has_reports_and_no_line(outbid):
    said = outbid("run", "market.toml", "-m", "stalling.py:is_killed", status=2).stderr
    assert f"too much memory) in stalling.py, {REPORTS}" in said


def test_a_plugin_that_crashes_as_it_loads(outbid, folder):
    (folder / "bâd.py").write_text("import os\nos.abort()\n")
    said = outbid("run", "market.toml", "-m", "bâd.py:sell", status=2).stderr
    assert "the process died (aborted) at bâd.py, line 2" in said


def test_a_plugins_open_log_and_its_exit_hook_are_not_lost(outbid, folder):
    source = """
import atexit
log = open("log.txt", "w")
atexit.register(log.write, "done")
def sell(values, budgets):
    return [False, False], [0, 0]
"""
    (folder / "logs.py").write_text(source)
    outbid("run", "market.toml", "-m", "logs.py:sell", "--no-audit")
    assert (folder / "log.txt").read_text() == "done"


def test_without_fork_a_call_is_still_stopped(outbid, monkeypatch):
    monkeypatch.delattr(os, "fork")
    said = outbid("run", "market.toml", "-m", "stalling.py:sleeps", "--timeout", 0.1, status=2)
    assert f"{place_of('sleeps')}, {REPORTS}" in said.stderr


@pytest.fixture
def as_on_macos(monkeypatch):
    monkeypatch.setattr(supervising, "_FORK_IS_SAFE", False)
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("it forked"))


@slow
def test_a_spawned_child_gives_the_same_answer(outbid, folder, request):
    (folder / "mine.py").write_text("def sell(values, budgets):\n    return [1, 0], [1, 0]\n")
    (folder / "pickle.py").write_text("raise RuntimeError('a file of the user was imported')\n")
    words = "audit", "market.toml", "-m", "mine.py:sell", "--check", "budget", "--json"
    forked = outbid(*words).json
    request.getfixturevalue("as_on_macos")
    assert outbid(*words).json == forked


@slow
@pytest.mark.parametrize("name", ["crashes", "holds_the_lock"])
def test_a_spawned_child_is_supervised(outbid, as_on_macos, name):
    said = outbid("run", "market.toml", "-m", f"stalling.py:{name}", "--timeout", 0.3, status=2)
    assert f"{place_of(name)}, {REPORTS}" in said.stderr


@slow
def test_a_spawned_child_hears_ctrl_c(outbid, folder, as_on_macos):
    source = "import signal\ndef sell(values, budgets):\n    signal.raise_signal(signal.SIGINT)\n"
    (folder / "mine.py").write_text(source)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell may ignore it.
    try:
        said = outbid("run", "market.toml", "-m", "mine.py:sell", status=130).stderr
    finally:
        signal.signal(signal.SIGINT, before)
    assert "interrupted" in said


@slow
@pytest.mark.parametrize("name", ["sleeps", "holds_the_lock"])
def test_without_signals_as_on_windows_a_stuck_worker_is_ended(outbid, folder, monkeypatch, name):
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(
        "import signal; del signal.SIGUSR2, signal.SIGURG"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder / "site"), prepend=os.pathsep)
    monkeypatch.setattr(supervisor, "STACK_SIGNAL", None)
    monkeypatch.delattr(os, "fork")
    (folder / "plan.toml").write_text('scenario = "market.toml"\n')
    words = "--out", "out", "--no-plots", "--timeout", 0.3, "-m", f"stalling.py:{name}"
    said = outbid("sweep", "plan.toml", *words, status=2).stderr
    assert f"more than 0.3 s. It was at {place_of(name)}, {REPORTS}" in said


def test_built_in_mechanisms_need_no_second_process(outbid, monkeypatch):
    monkeypatch.setattr(os, "fork", pytest.fail)
    assert outbid("run", "market.toml", "-m", "vcg", "--no-audit", "--json").json["results"]


@slow
def test_a_compiled_function_that_never_returns(outbid, folder):
    source = """
import numba
@numba.njit
def spins(values, budgets):
    price = 0.0
    while values[0] == 9 and price < 1e300:
        price += 1.0
    return [False, False], [price, 0.0]
"""
    (folder / "fast.py").write_text(source)
    said = outbid("run", "market.toml", "-m", "fast.py:spins", "--timeout", 1, status=2).stderr
    assert f"one call took more than 1 s. It was in fast.py, {REPORTS}" in said


@slow
@pytest.mark.parametrize("name", ["sleeps", "holds_the_lock", "vanishes", "crashes"])
def test_workers_are_watched_too(outbid, name):
    trap_only_workers()
    words = "--no-audit", "--auctions", 10**5, "--workers", 2, "--timeout", 0.3
    said = outbid("run", "market.toml", "-m", f"stalling.py:{name}", *words, status=2).stderr
    assert place_of(name) in said and REPORTS in said


@slow
def test_an_audit_in_workers_keeps_the_limit(outbid):
    trap_only_workers()
    words = "-m", "stalling.py:sleeps", "--workers", 2, "--timeout", 0.3
    said = outbid("audit", "market.toml", *words, status=2).stderr
    assert f"more than 0.3 s. It was at {place_of('sleeps')}, {REPORTS}" in said


@slow
def test_a_sweep_blames_the_cell_and_finishes_the_others(outbid, folder):
    (folder / "plan.toml").write_text('scenario = "market.toml"\n')
    sellers = "-m", "stalling.py:sleeps", "-m", "stalling.py:crashes", "-m", "vcg"
    outbid("sweep", "plan.toml", "--out", "out", "--no-plots", "--timeout", 0.3, *sellers, status=2)
    sleeps, crashes = load_sweep("out").failures.values()
    assert f"{place_of('sleeps')}, {REPORTS}" in sleeps
    assert f"(segmentation fault) at {place_of('crashes')}, {REPORTS}" in crashes
