"""Replays of a user's own types and lies."""

import random
import time

import pytest

from outbid.engine import AuctionModel
from outbid.engine.auditing.cases import Run
from outbid.experiments import load_scenario, record, replay
from outbid.experiments.running.expected_outcomes import expected_outcomes
from outbid.market import Bidder, Divisible, Lottery, Market, OutbidError, Type
from outbid.market.auction import Deviation
from outbid.market.play.game import Game
from outbid.mechanisms import mechanism


def words(result):
    return " ".join(result.stdout.split())


@pytest.mark.parametrize(
    ("name", "lie", "ending"),
    [
        ("first-price", "0=6", "The lie gains her 24: her utility is 24, and 0 with the truth."),
        ("vcg", "0=10", "The lie costs her 10: her utility is 0, and 10 with the truth."),
        ("vcg", "0=25:1", "no difference to her: her utility stays 10."),
        ("capped-vcg", "1=40:40", "a bill of just above 30, which is past her budget"),
    ],
)
def test_a_lie_is_played_beside_the_truth(outbid, name, lie, ending):
    done = outbid("replay", "market.toml", "-m", name, "--types", "30:30,20:5", "--report", lie)
    assert ending in words(done) and "THE RUNS PART HERE" in done.stdout
    assert "a lie*" in done.stdout and max(map(len, done.stdout.splitlines())) <= 80


def test_a_trial_is_saved_and_reproduces_and_a_record_takes_a_new_lie(outbid):
    trial = "-m", "lottery-menu", "--types", "9:8, 5:inf", "--report", "0=:3", "--seed", 3
    fresh = outbid("replay", "market.toml", *trial, "--save", "a.json", "--json")
    assert fresh.json["reports"] == [{"bidder": 0, "report": {"values": [9], "budget": 3}}]
    assert outbid("replay", "a.json", "--json").stdout == fresh.stdout
    other = outbid("replay", "a.json", "--report", "1=2", "--json").json
    assert other["types"] == fresh.json["types"] and other["reports"][0]["bidder"] == 1


def test_a_lie_alone_keeps_the_seeds_draw_and_the_truth_is_no_lie():
    market = load_scenario("demo").market
    drawn = record(market, "lottery-menu", seed=5)
    assert record(market, "lottery-menu", seed=5, reports={0: (1, 1)}).types == drawn.types
    same = record(market, "lottery-menu", seed=5, reports={0: drawn.types[0]})
    assert same.to_dict() == drawn.to_dict()


def test_items_names_and_known_budgets(folder):
    market = load_scenario("unit-demand").market
    played = record(market, "vcg", types="4/6,12/2,3/5", reports="2=20/0")
    assert played.types[2] == Type((3, 5), 4) and played.reports == {2: Type((20, 0), 4)}
    played.save("a.json")
    assert replay("a.json").conclusion == played.conclusion
    with pytest.raises(OutbidError, match="budgets are public"):
        record(market, "vcg", reports="0=1/1:2")
    named = Market([Bidder(5, 9, name="a=b"), Bidder(5, 9)], reports=(1, 9))
    assert list(record(named, "vcg", reports="a=b=3:4", types="5:9,5:9").reports) == [0]
    with pytest.raises(OutbidError, match="only amounts from 1 to 9"):
        record(named, "vcg", types="10:9,5:9")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--types 3:3", "types: the market has 2 bidder(s), but 1"),
        ("--types 3:3,x:1", "types: bidder 1: her value must be a number, not 'x'"),
        ("--types 3:3,4", "bidder 1: '4' has no budget"),
        ("--types 3:3,:4", "has no value"),
        ("--types 3:3,4:5:6", "write VALUE:BUDGET"),
        ("--types 3:3,4:-1", "a budget is negative"),
        ("--types 3:3,nan:1", "NaN"),
        ("--types 3:3,inf:1", "must be finite"),
        ("--types 3:3,1/2:1", "has 2 value(s), but the market needs 1"),
        ("--report 3:3", "report: write BIDDER=VALUE:BUDGET"),
        ("--report 0=1:1,1=2:2", "once for each bidder"),
        ("--report 2=3:3", "there is no bidder 2"),
        ("--report bob=3:3", "no bidder is named 'bob'"),
        ("--report 0=", "write VALUE:BUDGET"),
        ("--report 0=1 --report 0=2", "two reports"),
    ],
)
def test_bad_numbers_are_named(outbid, flags, message):
    done = outbid("replay", "market.toml", "-m", "vcg", *flags.split(), status=2)
    assert message in " ".join(done.stderr.split())


@pytest.mark.parametrize("name", ["lottery-menu", "all-pay", "budget-lottery", "min-myerson"])
def test_prospects_agree_with_the_models_what_ifs(name):
    market, rng = load_scenario("demo").market, random.Random(1)
    game, model = Game(market, mechanism(name)), AuctionModel(market, mechanism(name))
    for _ in range(15):
        *types, lie = (Type.of(rng.randrange(45), rng.randrange(35)) for _ in range(4))
        model.play(types)
        found = expected_outcomes(Run(game, tuple(types), {0: Deviation(lie)}, (0,)))
        assert found[0].utility == pytest.approx(model.what_if(0, [lie])[0])


def test_luck_in_a_sample_of_coins_is_not_called_a_gain():
    def raffle(values, budgets, chance):  # Her report turns the wheel, and changes no odds.
        winner = (chance.pick(10**6) + int(values[0])) % 2
        return [winner == 0, winner == 1], [0, 0]

    market = Market([Bidder([2, 4])] * 2)
    first, second = record(market, raffle, types=[4, 4], reports={0: 3}).conclusion
    assert "a sample cannot tell" in first and "averages of 64 tosses" in second


@pytest.mark.slow
def test_a_prize_that_the_sample_missed_does_not_make_staying_out_a_gain():
    market = Market([Bidder([1, 5, 9], [3, 8])] * 400)
    words = record(market, "raffle", types=[(9, 8)] * 400, reports={1: (0, 0)}).conclusion[0]
    assert "a sample cannot tell" in words


@pytest.mark.slow
def test_a_plugin_that_hangs_on_other_reports_costs_only_the_map(folder):
    def sell(values, budgets):
        while not values[0]:
            time.sleep(0.01)
        return [True, False], [1, 0]

    record(Market([Bidder(5)] * 2), sell, timeout=0.3).save_html("page.html")
    page = (folder / "page.html").read_text("utf-8")
    assert "Revenue 1" in page and "Try a lie" not in page


def test_a_lie_about_a_quantity_is_valued_by_the_unit():
    class ByBudget:  # Shares follow the budgets, at 1 for a unit.
        def sell(self, auction):
            for bidder, budget in enumerate(auction.budgets):
                share = 4 * budget / sum(auction.budgets)
                auction.assign(bidder, Lottery(price=share, quantity=share))

    market = Market([Bidder(5, [2, 6], demand=2.5)] * 2, Divisible(4))
    (words,) = record(market, ByBudget, types="5:6,5:6", reports="0=:18").conclusion
    assert "gets 2.5 units and pays 3, where with the truth she gets 2 units and pays 2" in words
    assert "gains her 1.5" in words
