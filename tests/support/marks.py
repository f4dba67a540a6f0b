"""Marking some of a test's cases as slow, so that `make test` leaves them to `make test-slow`."""

import pytest


def case(*arguments, slow):
    return pytest.param(*arguments, marks=[pytest.mark.slow] if slow else [])
