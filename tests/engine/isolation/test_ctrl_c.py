"""Ctrl-C is an interruption, whatever the code that it lands in makes of it."""

import ctypes
import signal
import sys
from contextlib import suppress

import numba
import numpy as np
import pytest

from outbid.engine.isolation.ctrl_c import keeping_ctrl_c
from outbid.engine.isolation.watch import watching
from outbid.experiments import load_sweep, sweep
from outbid.experiments.claims.table import CLAIMS
from outbid.experiments.sweeps import cells
from outbid.market import OutbidError

send = ctypes.CDLL(None)["raise"]
send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int
SIGINT = int(signal.SIGINT)


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@numba.njit(nogil=True)
def kernel():
    send(SIGINT)
    return np.zeros(1), np.zeros(1)


def wrapped(*_, **__):
    kernel()


def blamed(*_, **__):
    try:
        kernel()
    except Exception as error:
        raise OutbidError("the input is bad") from error


def dropped(*_, **__):
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()


@pytest.mark.parametrize("work", [wrapped, blamed, dropped])
def test_it_leaves_watched_work_as_itself(work, monkeypatch):
    complaints = []
    monkeypatch.setattr(sys, "unraisablehook", complaints.append)
    with pytest.raises(KeyboardInterrupt), watching():
        work()
    assert not complaints and signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("work", [wrapped, blamed])
def test_a_command_exits_130_with_its_finished_rows(outbid, monkeypatch, work):
    monkeypatch.setitem(CLAIMS, "theorem-7", work)
    cut = outbid("paper", "--claim", "example-1", "--claim", "theorem-7", "--json", status=130)
    assert [claim["id"] for claim in cut.json["claims"]] == ["example-1"]


def test_it_stops_a_sweep_and_fails_no_cell(folder, monkeypatch):
    plan = {"scenario": "market.toml", "mechanisms": ["vcg"]}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(cells, "evaluate", wrapped)
        sweep(plan, "out", workers=1)
    assert sweep(plan, "out", workers=1).computed == 1 and not load_sweep("out").failures


def test_at_a_debuggers_prompt_it_is_the_debuggers():
    prompt = {"__name__": "pdb", "signal": signal, "suppress": suppress}
    try:
        with keeping_ctrl_c():
            exec("with suppress(KeyboardInterrupt): signal.raise_signal(signal.SIGINT)", prompt)
    except KeyboardInterrupt:
        pytest.fail("the work was interrupted")
