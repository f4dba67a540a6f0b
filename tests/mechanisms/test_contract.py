"""What every registered mechanism owes, on seeded random markets that it can run on."""

import copy
import json
import pickle
import random
from functools import partial

import numpy as np
import pytest

from outbid.engine import AuctionModel, audit, evaluate
from outbid.experiments import record, replay
from outbid.experiments.views.pages import replay_page
from outbid.market import CannotRunError
from outbid.market.coins import Enumerated
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.sampling.draws import Draws
from outbid.mechanisms import mechanism, mechanism_names, optimum
from tests.support.markets import (
    random_market,
    random_quantity_market,
    spelled_jointly,
    with_joint_types,
)
from tests.support.marks import case

UNIT_DEMAND = {"budget-prices", "posted-prices", "unit-demand-best", "preference-swap"}
NEEDS = {
    "optimal-lottery": {"bidders": 1},
    "quadratic-menu": {"bidders": 1},
    "sequential-lottery": {"kinds": ["units"]},
    "raffle": {"kinds": ["units"]},
    "preference-swap": {"bidders": 2},
}
QUANTITIES = {
    "clinching": ("units", "divisible"),
    "randomised-clinching": ("divisible",),
    "random-sampling": ("units", "divisible"),
    "uniform-price": ("units", "divisible"),
    "gsp": ("slots",),
}
ALSO_QUANTITIES = dict.fromkeys(
    ["vcg", "first-price", "fixed-price"], ("units", "divisible", "slots")
)
every_mechanism = pytest.mark.parametrize("name", mechanism_names())


def games(name, count, finite=True, most_profiles=150, joint=False, **options):
    rng, found = random.Random(f"{name} {finite} {options}"), 0
    for _ in range(200 * count):
        either = name in ("vcg", "lp-optimal") and rng.random() < 0.3
        items = 2 if name in UNIT_DEMAND or either else 0
        needs = NEEDS.get(name, {} if finite or items else {"bidders": rng.randint(1, 6)})
        market = random_market(rng, items=items, finite=finite, **needs)
        market = with_joint_types(rng, market) if joint else market
        if name in QUANTITIES or (name in ALSO_QUANTITIES and found % 2):
            market = random_quantity_market(
                rng, (QUANTITIES | ALSO_QUANTITIES)[name], finite, joint
            )
        if finite and market.profile_count > most_profiles:
            continue
        try:
            yield Game(market, mechanism(name, **options))
        except CannotRunError:
            continue
        found += 1
        if found == count:
            return
    pytest.fail(f"found only {found} markets for {name}")


def mixed(name, count):
    yield from games(name, count)
    if name != "lp-optimal":
        yield from games(name, count, finite=False)
    yield from games(name, count // 3, joint=True)


def through_mesa(model, types):
    """Chances and payments, from the agents themselves, over every fall of the coins."""

    def play(chance):
        model.run_auction(types, chance)
        return [(agent.item, agent.quantity, agent.payment) for agent in model.bidders]

    win, pay = np.zeros((len(types), model.market.items)), np.zeros(len(types))
    for weight, _, results in Enumerated(100_000).paths(play):
        for bidder, (item, quantity, payment) in enumerate(results):
            win[bidder, item or 0] += weight * quantity
            pay[bidder] += weight * payment
    return win.ravel(), pay


@every_mechanism
def test_the_batch_path_is_the_mesa_path_on_the_same_types_and_all_coins(name):
    for game in mixed(name, 12):
        values, budgets = (part[:, :40].copy() for part in next(Draws(game.market, 1).blocks()))
        before = values.copy(), budgets.copy()
        win, pay = game.expect(values, budgets, Enumerated(100_000))
        assert np.array_equal(before[0], values) and np.array_equal(before[1], budgets)
        model = AuctionModel(game.market, game)
        for auction, types in enumerate(Profiles.from_block(values, budgets).types()):
            expected = through_mesa(model, types)
            close = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-12, err_msg=str(types))
            close(win[:, auction].astype(float), expected[0])
            close(pay[:, auction], expected[1])


def check_promises(game, effort):
    found = audit(game.market, game, checks=game.seller.promises, effort=effort)
    assert found.ok, f"{found}\n{game.market}"
    if game.market.finite:
        assert {f.verdict for f in found.checks.values()} <= {"holds", "not-applicable"}, found


# Menus in turn, and ironing, make these the slowest to audit.
SLOW_TO_AUDIT = {
    "unit-demand-best",
    "budget-prices",
    "posted-prices",
    "sequential-lottery",
    "truncated-myerson",
    "budget-lottery",
    *QUANTITIES,
}


@pytest.mark.parametrize(
    "name", [case(name, slow=name in SLOW_TO_AUDIT) for name in mechanism_names()]
)
def test_it_keeps_its_promises(name):
    for game in mixed(name, 6):
        check_promises(game, 0.01)


@pytest.mark.parametrize("ic", ["bayesian", "dominant"])
@pytest.mark.parametrize("ir", ["ex-post", "interim"])
@pytest.mark.parametrize("objective", ["revenue", "welfare"])
def test_the_played_lp_earns_its_value_and_keeps_its_promises(objective, ic, ir):
    goal = {"objective": objective, "ic": ic, "ir": ir}
    some = partial(games, "lp-optimal", most_profiles=60, **goal)
    for game in [*some(8), *some(4, joint=True)]:
        earned = getattr(evaluate(game.market, game), objective).mean
        assert earned == pytest.approx(optimum(game.market, **goal).value, abs=1e-8)
        check_promises(game, 0.003)


@every_mechanism
def test_it_never_beats_the_lp_of_its_class_and_meets_its_guarantee(name):
    for game in [*games(name, 20), *games(name, 4, joint=True)]:
        market, promises = game.market, set(game.seller.promises)
        found, proved = evaluate(market, game), game.seller.guarantee
        truthful = "dsic-budget" if market.private else "dsic-value"
        for objective in ("revenue", "welfare"):
            earned = getattr(found, objective).mean
            if truthful in promises:
                ir = "ex-post" if "epir" in promises else "interim"
                assert earned <= optimum(market, objective, "dominant", ir).value + 1e-7, market
            if proved and proved.applies and proved.share and proved.objective == objective:
                assert earned >= proved.share * optimum(market, objective).value - 1e-7, market


@every_mechanism
def test_a_product_of_priors_may_be_spelled_as_joint_types(name):
    for game in games(name, 3) if name != "lp-optimal" else ():  # Its LP may have many solutions.
        joint = Game(spelled_jointly(game.market), game.mechanism)
        apart, together = evaluate(game.market, game), evaluate(joint.market, joint)
        assert together.exact
        assert together.revenue.mean == pytest.approx(apart.revenue.mean)
        assert together.welfare.mean == pytest.approx(apart.welfare.mean)
        if game.seller.guarantee:
            assert joint.seller.guarantee.applies == game.seller.guarantee.applies


@every_mechanism
def test_it_survives_record_and_replay(name, tmp_path):
    for seed, game in enumerate(mixed(name, 3)):
        first = record(game.market, game, seed=seed)
        first.save(tmp_path / "record.json")
        again = replay(tmp_path / "record.json")
        assert again.differences == ()
        assert again.to_dict() == json.loads((tmp_path / "record.json").read_text())
        assert "Payments" in replay_page(again)


@every_mechanism
def test_a_pickled_or_copied_model_plays_on_as_the_original_does(name):
    def played_on(model):
        return [(model.step(), model.revenue, model.welfare) for _ in range(8)]

    for game in games(name, 4):
        model = AuctionModel(game.market, game)
        model.step()
        pickled, copied = pickle.loads(pickle.dumps(model)), copy.deepcopy(model)
        assert played_on(pickled) == played_on(copied) == played_on(model)
