"""`outbid equilibrium`, its saved files, and equilibria in `run` and in sweeps."""

import json

import pytest

from outbid.engine import AuctionModel
from outbid.experiments import load_equilibria, sweep
from outbid.mechanisms import mechanism
from tests.support.files import STORED

SAVED = STORED / "equilibria-2" / "market.json"
TEXTBOOK = r"""
budgets = "public"
supply = { kind = "units", count = 1 }
bidders = [{ count = 2, name = "<b>\u001b", value = { dist = "uniform", low = 0, high = 1 } }]
"""


@pytest.mark.slow
def test_the_figures_the_plot_the_page_and_the_file(outbid, folder):
    (folder / "two.toml").write_text(TEXTBOOK)
    words = "equilibrium", "two.toml", "-m", "first-price", "-m", "second-price"
    shown = outbid(*words, "--html", "page.html", "--save", "saved.json").stdout
    assert "first-price: the bid of" in shown and "0.333" in shown and "\x1b" not in shown
    assert "Telling the truth is an equilibrium of second-price" in shown
    assert max(map(len, shown.splitlines())) <= 80
    page = (folder / "page.html").read_text()
    assert "<polyline" in page and "&lt;b&gt;" in page and "\x1b" not in page
    results = outbid(*words, "--json").json["results"]
    assert [r["revenue"]["mean"] for r in results] == pytest.approx([1 / 3] * 2, rel=0.005)
    assert load_equilibria("saved.json").to_dict()["results"][0]["regret"] == results[0]["regret"]
    playing = "population", "two.toml", "--strategy", "saved.json", "--share", 1, "--json"
    (mix,) = outbid(*playing, "-m", "first-price").json["results"][0]["mixes"]
    assert mix["revenue"]["mean"] == pytest.approx(1 / 3, abs=0.03)
    assert "no equilibrium of all-pay" in outbid(*playing, "-m", "all-pay", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "methods"), [(1, ["ranks", "capped", "truth"]), (2, ["ranks"])]
)
def test_a_stored_file_of_each_format_still_plays(version, methods):
    saved = load_equilibria(STORED / f"equilibria-{version}" / "market.json")
    assert [result.method for result in saved.results] == methods
    for result in saved.results:
        seller = mechanism(result.mechanism)
        model, total = AuctionModel(saved.market, seller, agents=result.agents), 0.0
        for _ in range(1000):
            model.step()
            total += model.revenue
        assert total / 1000 == pytest.approx(result.revenue.mean, rel=0.08)


def _play(document):
    return document["results"][0]["strategies"][0]["play"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda d: d.update(format=3), "format"),
        (lambda d: d.update(kind="other"), "not a file of equilibria"),
        (
            lambda d: _play(d)["win"].pop(),
            "results[0]: strategies[0]: play: win must have the shape",
        ),
        (lambda d: _play(d).update(temperature=0), "temperature"),
        (lambda d: _play(d)["tempering"]["yardsticks"].pop(), "tempering: yardsticks must have"),
        (lambda d: _play(d)["tempering"].update(yardsticks=[2]), "tempering: yardsticks holds"),
        (lambda d: _play(d)["tempering"].update(half_stake=0), "tempering: half_stake"),
        (lambda d: _play(d)["tempering"].pop("candour"), "tempering: candour: it is missing"),
        (lambda d: _play(d)["low"][0].insert(0, "x"), "low: it must hold numbers"),
        (lambda d: d["results"][0]["strategies"][0].update(bidders=[0, 7]), "each bidder"),
        (lambda d: d["scenario"].update(budgets="public"), "another market"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(damage, cause, outbid, folder):
    document = json.loads(SAVED.read_text())
    damage(document)
    (folder / "bad.json").write_text(json.dumps(document))
    words = "population", "market.toml", "-m", "first-price", "--strategy", "bad.json"
    error = " ".join(outbid(*words, status=2).stderr.split())
    assert "bad.json" in error and cause in error


def test_a_large_market_is_refused_at_once(outbid, folder):
    (folder / "many.toml").write_text(TEXTBOOK.replace("count = 2", "count = 5000"))
    assert "up to 200 would fit" in outbid("equilibrium", "many.toml", status=2).stderr


@pytest.mark.slow
def test_run_ranks_a_gameable_auction_by_what_it_earns_once_gamed(outbid):
    words = "run", "demo", "-m", "truncated-myerson", "-m", "min-myerson"
    shown = outbid(*words).stdout
    assert shown.index("min-myerson") < shown.index("truncated-myerson")
    gamed, sound = outbid(*words, "--json").json["results"]
    assert gamed["revenue"]["mean"] > sound["revenue"]["mean"] and sound["equilibrium"] is None
    assert gamed["equilibrium"]["revenue"]["mean"] < sound["revenue"]["mean"]
    unsolved = " ".join(outbid(*words, "--no-equilibrium").stdout.split())
    assert "outbid equilibrium" in unsolved and "14.8" not in unsolved


@pytest.mark.slow
def test_a_sweep_gives_equilibrium_revenue(folder):
    (folder / "two.toml").write_text(TEXTBOOK)
    plan = {"scenario": "two.toml", "mechanisms": ["all-pay"], "equilibrium": True}
    frame = sweep(plan | {"vary": {"bidders.0.count": [2, 3, 300]}}, "out", workers=1).frame
    assert frame["equilibrium_revenue"][:2].tolist() == pytest.approx([1 / 3, 1 / 2], rel=0.005)
    assert frame["equilibrium"][2].startswith("refused: 300 bidders")
