"""The limit on one call of a plug-in, from Python."""

import functools
import io
import os
import pdb
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from outbid.engine import audit, evaluate, population
from outbid.experiments import record, run
from outbid.market import Bidder, Finite, Market, Uniform, Units, vectorised
from outbid.market.errors import MechanismError, OutbidError
from tests.support import stalling
from tests.support.stalling import NO_SALE, place_of

SHORT = 0.1
MARKET = Market([Bidder(Finite([1, 9]), Finite([3])), Bidder(Finite([5]), Finite([4]))], Units(1))
TRAPPED = Market([Bidder(Finite([9]), Finite([3])), Bidder(Finite([5]), Finite([4]))], Units(1))
REPORTS = "on values [9.0, 5.0] and budgets [3.0, 4.0]"


def complaint(work, *given, **options):
    with pytest.raises(MechanismError) as caught:
        work(*given, timeout=SHORT, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "name",
    ["endless", "sleeps", "reads", "deadlocks", "falls_back", "spends_its_arguments", "Seller"],
)
def test_a_call_that_does_not_end_is_named_with_its_line_and_reports(name):
    said = complaint(audit, MARKET, getattr(stalling, name))
    assert f"{name}: one call took more than 0.1 s. It was at {place_of(name)}, {REPORTS}" in said


def test_loops_that_catch_everything_are_stopped_and_nothing_is_left_behind():
    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGURG)]
        return sys.gettrace(), handlers, threading.active_count()

    before = state()
    said = complaint(audit, MARKET, stalling.catches_everything)
    assert "stalling.py, line" in said and REPORTS in said
    assert state() == before


@pytest.mark.parametrize("name", ["endless", "catches_everything"])
def test_it_works_outside_the_main_thread(name):
    with ThreadPoolExecutor(1) as pool:
        said = pool.submit(complaint, evaluate, MARKET, getattr(stalling, name)).result()
    assert "stalling.py, line" in said and REPORTS in said


@pytest.mark.parametrize("work", [evaluate, run, record, population])
def test_all_that_plays_a_plugin_has_the_limit(work):
    assert f"{place_of('sleeps')}, {REPORTS}" in complaint(work, TRAPPED, stalling.sleeps)


def test_the_audit_ends_at_the_first_overdue_call_and_the_plugin_tidies_up():
    tidied = []

    def stalls_outside_the_priors(values, budgets):
        if values[0] > 100:
            try:
                time.sleep(600)
            finally:
                tidied.append(values)
        return NO_SALE

    said = complaint(audit, MARKET, stalls_outside_the_priors)
    assert len(tidied) == 1 and str(tidied[0]) in said


def test_decorated_functions_and_callable_objects_are_found():
    @functools.wraps(stalling.sleeps)
    def decorated(*given):
        return stalling.sleeps(*given)

    class Network:
        def __call__(self, values, budgets):
            return stalling.sleeps(values, budgets)

    assert f"{place_of('sleeps')}, {REPORTS}" in complaint(evaluate, MARKET, decorated)
    assert REPORTS in complaint(evaluate, MARKET, Network())


@pytest.mark.parametrize("calls", [0, 3, 500])
@pytest.mark.parametrize("form", ["bids", "keywords", "arrays", "coins"])
def test_the_reports_are_those_of_the_call_in_any_form_and_at_any_stage(form, calls):
    given = []

    def spend(amounts):
        given.append([float(amount) for amount in amounts])
        amounts[0] = -1.0
        time.sleep(600 * (len(given) > calls and given[-1] == given[calls]))
        return NO_SALE

    def arrays(values: np.ndarray, budgets):
        return spend(values)

    function = {
        "bids": lambda bids: spend(bids),
        "keywords": lambda *, values, budgets: spend(values),
        "arrays": arrays,
        "coins": lambda values, budgets, rng: spend(values),
    }[form]
    market = Market([Bidder(Uniform(0, 9), Finite([9]))] * 2, Units(1))
    said = complaint(evaluate, market, function)
    assert f"on values {given[calls]} and budgets [9.0, 9.0]" in said


def test_a_vectorised_function_is_named_with_its_batch():
    @vectorised
    def network(values, budgets):
        time.sleep(600 * (len(values) > 1))
        return np.zeros(values.shape, dtype=bool), np.zeros(values.shape)

    assert "on values of shape (" in complaint(evaluate, MARKET, network)


def test_the_limit_is_for_one_call_and_not_for_preparing_or_for_progress():
    class Slow:
        def prepare(self, market):
            time.sleep(2.5 * SHORT)
            return self

        def sell(self, auction):
            time.sleep(SHORT / 100)

    found = evaluate(MARKET, Slow(), timeout=2 * SHORT, progress=lambda _: time.sleep(3 * SHORT))
    assert found.revenue.mean == 0


def test_a_debugger_at_a_breakpoint_is_not_timed_out():
    class Thinking(io.StringIO):
        def readline(self):
            time.sleep(4 * SHORT)
            return "continue\n"

    unvisited = [pdb.Pdb(stdin=Thinking(), stdout=io.StringIO(), nosigint=True, readrc=False)]

    def debugged(values, budgets):
        if unvisited:
            unvisited.pop().set_trace()
        return NO_SALE

    assert evaluate(MARKET, debugged, timeout=SHORT).exact and not unvisited


def test_a_tracer_that_is_no_debugger_does_not_stop_the_clock():
    before = sys.gettrace()
    sys.settrace(lambda *_: None)
    try:
        assert REPORTS in complaint(evaluate, MARKET, stalling.sleeps)
    finally:
        sys.settrace(before)


def test_ctrl_c_says_where_the_plugin_was_even_if_it_catches_it():
    def presses_ctrl_c(values, budgets):
        try:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(600)
        except KeyboardInterrupt:
            stalling.catches_everything(values, budgets)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            audit(TRAPPED, presses_ctrl_c)
    finally:
        signal.signal(signal.SIGINT, before)
    (note,) = caught.value.__notes__
    assert note.startswith("presses_ctrl_c was at test_watch.py, line") and REPORTS in note


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "soon"])
def test_a_timeout_is_above_zero(timeout):
    with pytest.raises(OutbidError, match="timeout"):
        evaluate(MARKET, stalling.sleeps, timeout=timeout)
