"""One seed of the suite in `support/flawed.py`. The benchmark runs ten."""

import pytest

from outbid.engine import audit
from tests.support.flawed import FLAWED, SOUND, market
from tests.support.marks import case

UNITS = [1e-6, 1.0, 1e9]
# What `make test` runs: a few kinds of flaw, two sound mechanisms, and every scale of money.
QUICK = {
    ("a_millionth_of_first_price", 1e-6),
    ("price_a_millionth_over_the_threshold", 1e9),
    ("value_window", 1.0),
    ("window_off_a_finite_support", 1e9),
    ("joint_lie", 1e-6),
    ("free_at_ties", 1.0),
    ("infinite_budgets", 1.0),
    ("ignores_the_budget_in_a_window", 1e9),
    ("serves_both_at_a_tie", 1e-6),
    ("rarely_overcharges", 1.0),
    ("vcg_by_subtraction", 1e9),
    ("random_ties", 1e-6),
}


def at_every_scale(names):
    cases = [case(name, unit, slow=(name, unit) not in QUICK) for name in names for unit in UNITS]
    return pytest.mark.parametrize(("name", "unit"), cases)


@at_every_scale(FLAWED)
def test_a_planted_flaw_is_caught(name, unit):
    check, make, setting = FLAWED[name]
    assert audit(market(unit, **setting), make(unit), checks=[check])[check].verdict == "violated"


@at_every_scale(SOUND)
def test_a_sound_mechanism_is_not_accused(name, unit):
    make, setting = SOUND[name]
    found = audit(market(unit, **setting), make(unit))
    assert found.ok, found
