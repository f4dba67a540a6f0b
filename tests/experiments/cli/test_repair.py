"""Repairs on the command line."""

import math
from pathlib import Path

import pytest

from outbid.engine import evaluate
from outbid.experiments import load_scenario
from outbid.mechanisms.designing.built_ins import BuiltIn
from outbid.mechanisms.designing.designed import Designed
from tests.support.designs import TIGHT

PLUG_INS = """
def pay_your_bid(bids):
    served = [i == bids.index(max(bids)) for i in range(len(bids))]
    return served, [bid * wins for bid, wins in zip(bids, served)]

def lowest(bids):
    return [i == bids.index(min(bids)) for i in range(len(bids))], [0] * len(bids)

def everybody(bids):
    return [True] * len(bids), bids

def in_proportion(bids):
    return [bid / sum(bids) if bid else 0 for bid in bids], [0] * len(bids)

def nearly_everybody(bids):
    return [bid / (bid + 1) for bid in bids], [0] * len(bids)
"""


@pytest.fixture
def market(folder):
    (folder / "tight.toml").write_text(TIGHT)
    (folder / "mine.py").write_text(PLUG_INS)
    return load_scenario("tight.toml").market


@pytest.mark.slow
def test_a_failed_audit_says_what_a_repair_would_do(outbid, market):
    words = [f"-mmine.py:{name}" for name in ("pay_your_bid", "lowest", "everybody")]
    found = outbid("audit", "tight.toml", *words, "--effort", 0.02, "--json", status=1).json
    good, crooked, oversold = (result["repair"] for result in found["results"])
    second_price = outbid("run", "tight.toml", "-m", "capped-vcg", "--json").json["results"][0]
    assert good["sound"] and good["revenue"] == pytest.approx(second_price["revenue"])
    assert not crooked["sound"] and "with the higher bid" in crooked["why_not"]
    assert not oversold["sound"] and oversold["checks"]["feasible"]["verdict"] == "violated"
    plain = outbid("audit", "tight.toml", words[0], "--effort", 0.02, "--no-repair", status=1)
    assert "repaired" not in plain.stdout
    outbid("audit", "tight.toml", words[0], "--effort", 0.02, "--html", "page.html", status=1)
    assert "repaired(mine.py:pay_your_bid): A repair keeps" in Path("page.html").read_text()


@pytest.mark.slow
def test_a_repair_is_named_in_scenarios_and_records(outbid, folder, market):
    (folder / "listed.toml").write_text(f'mechanisms = ["repaired(all-pay(reserve=12))"]\n{TIGHT}')
    outbid("replay", "listed.toml", "--save", "one.json")
    assert "reproduces" in outbid("replay", "one.json").stderr
    found = outbid("run", "listed.toml", "--no-audit", "--no-optimum", "--json").json["results"][0]
    same = Designed.of(BuiltIn("capped-vcg", {"reserve": 12}), market, "revenue")
    assert found["revenue"]["mean"] == pytest.approx(evaluate(market, same).revenue.mean)
    outbid("replay", "tight.toml", "-m", "repaired(mine.py:pay_your_bid)", "--save", "two.json")
    assert "repaired(FILE.py:pay_your_bid)" in outbid("replay", "two.json", status=2).stderr
    assert "name one mechanism" in outbid("run", "tight.toml", "-m", "repaired()", status=2).stderr


@pytest.mark.slow
def test_a_repair_with_random_prices_is_sampled_and_not_audited(outbid, market):
    words = ["-mmine.py:in_proportion", "-mmine.py:nearly_everybody", "--effort", 0.01]
    found = outbid("audit", "tight.toml", *words, "--json", status=1).json
    good, oversold = (result["repair"] for result in found["results"])
    odds = {5: 2 / 6, 10: 2 / 6, 15: 1 / 6, 40: 1 / 6}
    myerson = sum(  # Each pays the integral of z dx(z), where x(z) = z / (z + rival).
        2 * p * q * rival * (math.log(1 + own / rival) - own / (own + rival))
        for own, p in odds.items()
        for rival, q in odds.items()
    )
    assert good["sound"] and "checks" not in good
    assert good["revenue"]["mean"] == pytest.approx(myerson, abs=4 * good["revenue"]["stderr"])
    assert not oversold["sound"] and "oversell" in oversold["why_not"]
