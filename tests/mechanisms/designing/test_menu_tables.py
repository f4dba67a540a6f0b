"""The LP's solution as a table of menus, held to brute force."""

import random

import pytest

from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.from_lp import menu_table, solve_lp
from tests.support.designs import OBJECTIVES, check_any_types, figure, seeds, small_market


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", seeds(3, 24))
def test_a_table_is_sound_off_its_grid(seed, objective):
    market = small_market(seed)
    table = menu_table(solve_lp(market, objective))
    played = Designed.of(table, market, objective)
    check_any_types(market, played, random.Random(seed), table.is_truthful_off_the_priors)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", seeds(2, 12))
def test_a_table_earns_what_its_lp_does(seed, objective):
    market = small_market(seed)
    solution = solve_lp(market, objective)
    played = Designed.of(menu_table(solution), market, objective)
    assert figure(market, played, objective) == pytest.approx(solution.value, rel=1e-7, abs=1e-9)
