"""Best responses to menus."""

import math

import pytest

from outbid.market import Family


def test_a_family_without_a_closed_form_is_searched():
    class Root(Family):
        low, high = 0.0, 4.0

        def probability(self, price):
            return math.sqrt(price / 4)

    assert Root().best_response([6.0], 9.0).price == pytest.approx(2, abs=1e-6)
    assert Root().best_response([6.0], 1.5).price == 1.5
