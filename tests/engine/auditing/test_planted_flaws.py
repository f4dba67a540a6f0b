"""One seed of the suite in `support/flawed.py`. The benchmark runs ten."""

import pytest

from outbid.engine import audit
from tests.support.flawed import FLAWED, SOUND, market

scales = pytest.mark.parametrize("unit", [1e-6, 1.0, 1e9])


@scales
@pytest.mark.parametrize("name", FLAWED)
def test_a_planted_flaw_is_caught(name, unit):
    check, make, setting = FLAWED[name]
    assert audit(market(unit, **setting), make(unit), checks=[check])[check].verdict == "violated"


@scales
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_mechanism_is_not_accused(name, unit):
    make, setting = SOUND[name]
    found = audit(market(unit, **setting), make(unit))
    assert found.ok, found
