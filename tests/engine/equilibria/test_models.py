"""The closed form for auctions by rank, against tables of auctions that were really played."""

import numpy as np
import pytest

from outbid.engine.equilibria import structure
from outbid.engine.equilibria.crowds import Crowd
from outbid.engine.equilibria.grids import Axis, grid_of
from outbid.engine.equilibria.ranks import RankModel, fitted_rule
from outbid.engine.equilibria.tables import Table
from outbid.market import Slots, Units
from outbid.market.logit import Tempering
from outbid.mechanisms import mechanism
from tests.support.equilibria import alike, average_price, player_of, third_price
from tests.support.marks import case

GAMES = {
    "first price": (alike(3), mechanism("first-price", ties="random")),
    "reserve": (alike(3), mechanism("all-pay", reserve=0.25, ties="random")),
    "two units": (alike(3, supply=Units(2)), mechanism("vcg", ties="random")),
    "slots": (alike(3, supply=Slots([1, 0.5])), mechanism("gsp", ties="random")),
    "third price": (alike(3), third_price),
    "average price": (alike(3), average_price),
}
AXIS = Axis(np.linspace(0, 1, 9), np.array([0.0, 0.5]))


def models(name, groups, auctions):
    player = player_of(*GAMES[name])
    player.rng = rng = np.random.default_rng(2)
    rule = fitted_rule(player, "bid", structure.jumps(player, 0))
    grids = [grid_of(player, group[0], [AXIS], "bid", 1) for group in groups]
    uses = [rng.dirichlet(np.full(len(AXIS.spans), 3.0)) for _ in groups]
    tables = [Table(player, groups, grids, g, uses, auctions) for g in range(len(groups))]
    return RankModel(rule, AXIS, groups).averages, lambda own, at: tables[own].averages(at), uses


@pytest.mark.parametrize("groups", [[[0, 1, 2]], [[0], [1], [2]]], ids=["alike", "apart"])
@pytest.mark.parametrize("name", [case(name, slow=name != "first price") for name in GAMES])
def test_the_closed_form_gives_what_the_auctions_do(name, groups):
    if name.endswith("e price") or name == "third price":  # Their ties go by seat.
        groups = [[0], [1], [2]]
    by_rank, by_table, uses = models(name, groups, 1e6)
    for own in range(len(groups)):
        assert by_rank(own, uses)[0] == pytest.approx(by_table(own, uses)[0], abs=0.01)


@pytest.mark.parametrize("name", [case(name, slow=name != "first price") for name in GAMES])
def test_the_slopes_are_those_of_the_averages(name):
    *both, uses = models(name, [[0], [1, 2]], 1e4)
    step = np.random.default_rng(3).normal(size=len(uses[1])) * 1e-6
    step -= step.mean()
    for model in both:
        before, slopes = model(0, uses)
        after = model(0, [uses[0], uses[1] + step])[0]
        assert after - before == pytest.approx(slopes[1] @ step, abs=1e-10)


def test_the_slopes_are_those_of_a_tempered_response():
    player, rng = player_of(*GAMES["first price"]), np.random.default_rng(5)
    grid = grid_of(player, 0, [AXIS], "bid", 1)
    crowd = Crowd(player.market, 0, 256, grid, Tempering(0.5, 4.0, rng.random(len(grid.moves))))
    win = np.sort(rng.random(len(grid.moves))) ** 3
    figures = np.array([win, win * grid.moves.middles[:, 0]])
    use, by_figures, by_temperature = crowd.response(figures, 0.01)
    step = rng.normal(size=figures.shape) * 1e-8
    moved, warmed = crowd.use(figures + step, 0.01), crowd.use(figures, 0.01 * (1 + 1e-7))
    assert (moved - use) * 1e8 == pytest.approx(by_figures @ step.ravel() * 1e8, rel=1e-3, abs=1e-3)
    assert (warmed - use) * 1e7 == pytest.approx(by_temperature, abs=1e-5)


def test_a_sample_of_profiles_gives_what_all_of_them_do():
    player = player_of(alike(6), mechanism("first-price"))
    player.rng = rng = np.random.default_rng(4)
    axis, groups = Axis(np.linspace(0, 1, 13), np.empty(0)), [list(range(6))]
    grids, uses = [grid_of(player, 0, [axis], "bid", 1)], [rng.dirichlet(np.full(12, 9.0))]
    whole, sample = (Table(player, groups, grids, 0, uses, n) for n in (2e5, 5e4))
    assert len(sample._weights) < len(whole._weights) == 4368
    assert sample.averages(uses)[0] == pytest.approx(whole.averages(uses)[0], abs=0.02)


def test_an_auction_that_goes_by_rank_only_in_part_gets_no_rule():
    def discounts_low_bids(bids):
        return bids.index(max(bids)), max(bids) * (0.5 if min(bids) < 0.01 else 1)

    player = player_of(alike(3), discounts_low_bids)
    assert fitted_rule(player, "bid", np.empty(0)) is None
