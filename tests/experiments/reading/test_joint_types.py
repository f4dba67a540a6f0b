"""Joint types in scenarios, and in what is made from them: reports, records and sweeps."""

import math
import tomllib

import pytest

from outbid.engine import evaluate
from outbid.experiments import load_scenario, record, replay, run, sweep, types_from_file
from outbid.experiments.reading.priors import PriorReader
from outbid.experiments.reading.scenario import parse_scenario
from outbid.experiments.writing.scenario import scenario_text
from outbid.market import Bidder, Items, Market, OutbidError
from outbid.mechanisms import mechanism, optimum

HEAD = """budgets = "private"
mechanisms = ["capped-vcg"]
supply = { kind = "units", count = 1 }
[[bidders]]
count = 2
"""
FROM_FILE = 'types = { file = "bids.csv", value = "value", budget = "budget" }'


@pytest.fixture
def scenario(folder):
    (folder / "bids.csv").write_text("bidder,value,budget\nnorth,2,2\nsouth,10,10\n")

    def write(lines):
        (folder / "joint.toml").write_text(HEAD + lines)
        return "joint.toml"

    return write


@pytest.mark.parametrize(
    "lines",
    [
        FROM_FILE,
        "types = [{ value = 2, budget = 2 }, { Value = 10, BUDGET = 10 }]",
        'types = [[2, 2, "50%"], { value = 10, budget = 10, weight = "50%" }]',
    ],
)
def test_value_and_budget_come_from_the_same_row(scenario, outbid, lines):
    answer = outbid("run", scenario(lines), "--json")
    assert answer.json["results"][0]["revenue"]["mean"] == pytest.approx(4)
    assert "independently" not in answer.output


def test_the_file_keys_apply_to_whole_rows(folder):
    rows = "who,bid,cap,size,n\na,4,20,2,1\na,8,2,2,3\nb,6,9,3,1\nc,7,,1,1\n"
    (folder / "log.csv").write_text(rows)
    with pytest.warns(UserWarning, match="lack a value"):
        found = types_from_file("log.csv", "bid", "cap", per="size", weights="n", highest_per="who")
    assert Bidder(types=found) == Bidder(types=[(4, 1, 3), (2, 3, 1)])
    (folder / "log.csv").write_text("v,b\n1,40\n2,30\n5,20\n9,10\n")
    coarse = types_from_file("log.csv", "v", "b", points=2)
    assert Bidder(types=coarse) == Bidder(types=[(1, 30), (5, 10)])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (f"{FROM_FILE}\nbudget = 3", "give it alone"),
        ('types = { file = "bids.csv", value = "value" }', "types: .*'budget'"),
        ("types = { value = 2, budget = 1 }", "types: give a list"),
        ("types = [{ value = 2, budget = -1 }]", r"bidders\[0\]: types: entry 0: budget is neg"),
    ],
)
def test_mistakes_are_named(scenario, lines, words):
    with pytest.raises(OutbidError, match=words):
        load_scenario(scenario(lines))


@pytest.mark.parametrize(
    "market",
    [
        Market([Bidder(types=[(2, 1, 0.3), (8, math.inf, 2)], name="a"), Bidder(3)]),
        Market([Bidder(types=[((2, 3), 1), ((8, 1), 4)])] * 2, Items([1, 1])),
    ],
)
def test_written_markets_reopen(folder, market):
    document = tomllib.loads(scenario_text(market, [], "a market"))
    assert parse_scenario(document, PriorReader(None), "").market == market
    record(market, "vcg").save("record.json")
    again = replay("record.json")
    assert again.market == market and again.differences == ()


def test_a_sweep_varies_types_and_notices_a_changed_file(scenario, folder):
    vary = {"bidders.0.types.where": [{"bidder": "north"}, {"bidder": ["north", "south"]}]}
    plan = {"scenario": scenario(FROM_FILE), "vary": vary}
    assert sweep(plan, "out").frame["revenue"].tolist() == pytest.approx([2, 4])
    (folder / "bids.csv").write_text("bidder,value,budget\nnorth,2,10\nsouth,10,2\n")
    with pytest.raises(OutbidError, match="data"):
        sweep(plan, "out")


def test_bounds_stay_bounds_and_guarantees_lapse(monkeypatch):
    """The public budget gives the value away, so the seller takes it all, and Myerson cannot."""
    market = Market([Bidder(types=[(k, 20 + k) for k in range(1, 9)])] * 2, budgets="public")
    best = optimum(market).value
    assert best > 1.2 * evaluate(market, mechanism("myerson")).revenue.mean
    monkeypatch.setattr("outbid.experiments.running.bounds.is_quick", lambda _: False)
    report = run(market, ["truncated-myerson"])
    assert report.yardsticks["revenue"].value.mean >= best - 1e-9
    assumptions = report["truncated-myerson"].guarantee.assumptions
    assert not assumptions["values and budgets are independent"]
