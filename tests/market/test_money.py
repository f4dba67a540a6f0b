"""How amounts are shown."""

import math

from outbid.market.money import show


def test_the_next_float_is_shown_as_just_above():
    assert show(math.nextafter(4, 5)) == "just above 4"
    assert [show(x) for x in (4.0, 5e-324, 2_500_000.0)] == ["4", "just above 0", "2500000"]
