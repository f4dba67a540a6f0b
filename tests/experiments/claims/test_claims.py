"""The paper's claims hold, and a weakened mechanism fails its own."""

import random
from dataclasses import replace

import pytest

from outbid.engine import evaluate
from outbid.experiments import load_scenario, paper
from outbid.experiments.claims.instances import public, widened
from outbid.experiments.claims.table import CLAIMS
from outbid.market import Lottery
from outbid.mechanisms import mechanism, optimum
from tests.support.marks import case

SLOW = {"lemma-13", "theorem-10", "theorem-18", "theorem-19"}


@pytest.mark.parametrize("claim", [case(claim, slow=claim in SLOW) for claim in CLAIMS])
def test_the_claim_holds(claim):
    assert paper([claim]).ok


def test_a_weakened_mechanism_fails_its_claim(outbid, monkeypatch):
    assert not paper(["theorem-7"], stand_ins={"truncated-myerson": mechanism("capped-vcg")}).ok
    monkeypatch.setattr(
        "outbid.mechanisms.paper.lottery_menu._Linear.probability", lambda self, price: 0.1
    )
    assert (
        outbid("paper", "--claim", "lemma-11", "--json", status=1).json["claims"][0]["ok"] is False
    )
    assert "FAILS" in outbid("paper", "--claim", "lemma-11", status=1).stdout


def test_the_worst_instance_saves_as_a_scenario(outbid):
    claim = outbid("paper", "--claim", "theorem-7", "--save-worst", "worst", "--json").json[
        "claims"
    ][0]
    market = load_scenario("worst/theorem-7.toml").market
    ratio = evaluate(market, mechanism("truncated-myerson")).revenue.mean / optimum(market).value
    assert ratio == pytest.approx(claim["computed"]) and ratio < 0.51


class Robber:
    def sell(self, auction):
        for bidder in range(len(auction.budgets)):
            auction.assign(bidder, Lottery(1.0, 1e12))


@pytest.mark.parametrize(
    ("claim", "name", "stand_in"),
    [
        case("theorem-7", "truncated-myerson", Robber, slow=True),
        case("theorem-16", "lottery-menu", Robber, slow=True),
        case("lemma-29", "min-myerson", Robber, slow=True),
        case("theorem-7", "truncated-myerson", mechanism("first-price"), slow=True),
    ],
)
def test_a_ratio_met_by_an_unsound_mechanism_does_not_count(claim, name, stand_in):
    found = paper([claim], stand_ins={name: stand_in})[claim]
    assert replace(found, also=True).ok and not found.ok
    assert f"{name} violates" in found.note


def test_the_search_tries_wide_skewed_priors():
    rng = random.Random(0)
    priors = [widened(rng, public(rng)).bidders[0].value for _ in range(30)]
    assert any(p.high > 1_000 * p.low and p.probabilities[-1] < 1e-3 for p in priors)
