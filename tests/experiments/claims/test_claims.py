"""The paper's claims hold, and a weakened mechanism fails its own."""

import pytest

from outbid.engine import evaluate
from outbid.experiments import load_scenario, paper
from outbid.experiments.claims.table import CLAIMS
from outbid.mechanisms import mechanism, optimum
from tests.support.marks import case

SLOW = {"theorem-18", "theorem-19"}


@pytest.mark.parametrize("claim", [case(claim, slow=claim in SLOW) for claim in CLAIMS])
def test_the_claim_holds(claim):
    assert paper([claim]).ok


def test_a_weakened_mechanism_fails_its_claim(outbid, monkeypatch):
    assert not paper(["theorem-7"], stand_ins={"truncated-myerson": mechanism("capped-vcg")}).ok
    monkeypatch.setattr(
        "outbid.mechanisms.lottery_menu._Linear.probability", lambda self, price: 0.1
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
