"""A new check needs its own file and a line in the registry, and nothing else."""

import pytest

from outbid.engine import AuctionModel, audit
from outbid.engine.auditing.checks import CHECKS
from outbid.market import Bidder, Lottery, Market, Uniform
from outbid.mechanisms import mechanism
from tests.engine.auditing.never_paid import NeverPaid

MARKET = Market([Bidder(Uniform(0, 10))] * 3, budgets="public")


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(CHECKS, "never-paid", NeverPaid())


class RareRebate:
    """Everybody pays 1, but a bid between 6.5 and 7.5 is paid 2 one time in a hundred."""

    def sell(self, auction):
        for bidder, value in enumerate(auction.values):
            auction.assign(bidder, Lottery(0.01, -3.0 * (6.5 < value < 7.5), fee=1.0))


def test_it_gets_a_shrunk_witness_that_mesa_confirms():
    witness = audit(MARKET, RareRebate(), checks=["never-paid"], effort=0.05)["never-paid"].witness
    assert sorted(own.value for own in witness.types) == [0, 0, 7]
    model = AuctionModel(MARKET, RareRebate())
    model.play(witness.types, witness.coins)
    assert witness.gain == -model.bidders[witness.bidders[0]].payment == 2


def test_it_holds_where_nobody_is_paid():
    finite = Market([Bidder([1, 2, 3])] * 2, budgets="public")
    found = audit(finite, mechanism("vcg"), checks=["never-paid"], effort=0.05)
    assert found["never-paid"].verdict == "holds"


def test_the_command_line_saves_and_replays_its_witness(outbid, folder):
    (folder / "gift.py").write_text("def gift(values, budgets):\n    return [0, 0], [0, -1]\n")
    plug_in = "-m", "gift.py:gift"
    outbid(
        "audit", "market.toml", *plug_in, "--check", "never-paid", "--witness-dir", ".", status=1
    )
    assert "Paid out: 1" in outbid("replay", "gift-never-paid.json", *plug_in).stdout
