"""Mechanisms from the literature and from ad markets, written without sight of the search."""

import pytest

from outbid.engine import audit
from tests.support.literature import brute_force
from tests.support.literature.cases import CASES

CHECKS = ["dsic-value", "dsic-budget", "epir", "budget", "feasible"]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_audit_agrees_with_brute_force(name):
    case = CASES[name]
    found = audit(case.market, case.mechanism, checks=CHECKS)
    violated = {witness.check for witness in found.witnesses}
    assert violated == brute_force.violated(case) == case.violated, found
