"""Plug-ins that never answer, or that end their process. Each does so when bidder 0 reports 9.

The line at fault carries the plug-in's name in a comment, by which `place_of` finds it.
"""

import ctypes
import os
import signal
import sys
import threading
import time
from pathlib import Path

NO_SALE = [False, False], [0.0, 0.0]
TRAP = 9


def place_of(name):
    lines = Path(__file__).read_text().splitlines()
    (number,) = [k for k, line in enumerate(lines, 1) if line.endswith(f"# {name}")]
    return f"stalling.py, line {number}"


def _announce():
    """For a test that presses Ctrl-C."""
    if path := os.environ.get("STALLED"):
        Path(path).touch()


def endless(values, budgets):
    while values[0] == TRAP: pass  # fmt: skip # noqa: E701 # endless
    return NO_SALE


def sleeps(values, budgets):
    if values[0] == TRAP:
        _announce()
        time.sleep(600)  # sleeps
    return NO_SALE


def reads(values, budgets):
    if values[0] == TRAP:
        os.read(os.pipe()[0], 1)  # reads
    return NO_SALE


def deadlocks(values, budgets):
    lock = threading.Lock()
    with lock:
        lock.acquire(values[0] == TRAP)  # deadlocks
    return NO_SALE


def _shrugs():
    while True:
        try:
            time.sleep(0.03)  # catches_everything
        except BaseException:
            continue


def catches_everything(values, budgets):
    while values[0] == TRAP:
        try:
            _announce()
            _shrugs()
        except BaseException:
            continue
    return NO_SALE


def falls_back(values, budgets):
    try:
        time.sleep(600 * (values[0] == TRAP))  # falls_back
    except BaseException:
        return NO_SALE
    return NO_SALE


def spends_its_arguments(values, budgets):
    trapped = values[0] == TRAP
    values[0] = budgets[1] = -1.0
    time.sleep(600 * trapped)  # spends_its_arguments
    return NO_SALE


class Seller:
    def sell(self, auction):
        time.sleep(600 * (auction.values[0] == TRAP))  # Seller


def holds_the_lock(values, budgets):
    if values[0] == TRAP:
        _announce()
        while True:
            sum(range(10**15))  # holds_the_lock
    return NO_SALE


def ignores_signals(values, budgets):
    if values[0] == TRAP:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGURG, signal.SIGINT])
        _announce()
        ctypes.CDLL(None).sleep(600)  # ignores_signals
    return NO_SALE


def vanishes(values, budgets):
    if values[0] == TRAP:
        os._exit(0)  # vanishes
    return NO_SALE


def exits(values, budgets):
    if values[0] == TRAP:
        sys.exit(0)  # exits
    return NO_SALE


def aborts(values, budgets):
    if values[0] == TRAP:
        os.abort()  # aborts
    return NO_SALE


def crashes(values, budgets):
    if values[0] == TRAP:
        ctypes.string_at(0)  # crashes
    return NO_SALE


def is_killed(values, budgets):
    if values[0] == TRAP:
        os.kill(os.getpid(), signal.SIGKILL)
    return NO_SALE


def recurses(values, budgets):
    return recurses(values, budgets) if values[0] == TRAP else NO_SALE  # recurses
