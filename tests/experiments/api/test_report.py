"""Bounds, shares and guarantees, as a report shows them."""

import pandas as pd
import pytest

from outbid.experiments import run
from outbid.market import Bidder, Finite, Guarantee, Market, Pairs, Units

RARE = """
budgets = "public"
supply = { kind = "units", count = 1 }
bidders = [{ count = 3, value = { dist = "pareto", shape = 1.5 } }]
"""


@pytest.mark.slow
def test_a_sampled_bound_covers_a_rare_value_and_says_that_it_is_sampled():
    unlike = [Bidder(values=[Finite([1, 1000], [3999, 1]), 1 - k / 100]) for k in range(20)]
    market = Market(unlike, Pairs(2, Units(1)), "public")
    report = run(market, ["vcg"], auctions=200, checks=())
    bound = report.yardsticks["welfare"].value
    assert abs(bound.mean - (1000 - 999 * (3999 / 4000) ** 20)) < 3 * bound.stderr < 3
    assert report.to_dict()["yardsticks"]["welfare"]["exact"] is False


def test_a_declared_share_that_the_optimum_refutes_lapses():
    class Idle:
        guarantee = Guarantee("revenue", 0.5, "1/2")

        def sell(self, auction):
            pass

    assert not run(Market([Bidder([1, 2])]), [Idle], checks=()).results[0].guarantee.applies


def test_the_table_says_what_theorem_10_is_against(outbid):
    shown = outbid("run", "unit-demand", "-m", "unit-demand-best", "--no-audit").stdout
    assert "rev≥11.4% of deterministic" in shown


def test_no_optimum_leaves_out_the_yardsticks(outbid, folder, monkeypatch):
    monkeypatch.delattr("outbid.experiments.api.report.bounds_for")
    words = "run", "demo", "--no-audit", "--no-optimum"
    found = outbid(*words, "--json").json
    assert found["yardsticks"] == {} and found["results"][0]["revenue"]["mean"] > 0
    assert "of opt." not in outbid(*words, "--html", "page.html").stdout
    page = (folder / "page.html").read_text("utf-8")
    assert "What each earns" in page and "Dashed" not in page


@pytest.mark.slow
def test_a_sweep_weights_its_differences_and_warns_once(outbid, folder):
    (folder / "market.toml").write_text(RARE)
    (folder / "plan.toml").write_text(
        'scenario = "market.toml"\nmechanisms = ["free-allocation", "vcg"]\n'
        "auctions = 4000\noptimum = true\ndifferences = true\n"
    )
    warned = outbid("sweep", "plan.toml", "--out", "out", "--no-plots", "--json").json["warnings"]
    assert len(warned) == 1 and "infinite variance" in warned[0]
    free, vcg = pd.read_csv(folder / "out" / "results.csv").itertuples()
    highest = 3 * 3 - 3 * 1.5 + 4.5 / 3.5  # By inclusion and exclusion over the means of minima.
    assert abs(vcg.welfare_difference - (highest - 3)) < 4 * vcg.welfare_difference_stderr < 1
    assert free.revenue == 0 < free.revenue_stderr and vcg.revenue_share_stderr > 0


def test_an_exact_label_comes_before_a_name_without_its_options():
    names = ["fixed-price(price=2)", "fixed-price", "second-price(reserve=1)"]
    report = run(Market([Bidder([2, 8])]), names, checks=(), optimum=False)
    assert [report[name].mechanism.label for name in names] == names
    assert report["second-price"] is report.results[2]
    with pytest.raises(KeyError):
        report["fixed"]
