"""Ctrl-C inside HiGHS."""

import signal
import threading

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog

from outbid.market.runtime.activity import steps
from outbid.mechanisms.optimal.interruptible import run_interruptibly

SIZE = 300


def test_ctrl_c_stops_the_solver_midway_and_it_can_then_finish():
    matrix = np.random.default_rng(0).random((SIZE, SIZE))
    solver, columns = highspy.Highs(), np.arange(SIZE, dtype=np.int32)
    solver.setOptionValue("output_flag", False)
    solver.addVars(SIZE, np.zeros(SIZE), np.full(SIZE, np.inf))
    solver.changeColsCost(SIZE, columns, -np.ones(SIZE))
    for row in matrix:
        solver.addRow(-np.inf, 1.0, SIZE, columns, row)
    seen = []

    def press(event):
        if steps()[-1].measure() != "presolve" and not seen:
            seen.append(steps()[-1].measure())
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            threading.Event().wait(0.15)  # For the main thread to cancel.

    solver.cbSimplexInterrupt.subscribe(press)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_interruptibly(solver)
    finally:
        signal.signal(signal.SIGINT, before)
    assert solver.getModelStatus() == highspy.HighsModelStatus.kInterrupt
    assert seen[0].startswith("iteration") and not steps()
    run_interruptibly(solver)
    best = linprog(-np.ones(SIZE), matrix, np.ones(SIZE)).fun
    assert solver.getObjectiveValue() == pytest.approx(best)
