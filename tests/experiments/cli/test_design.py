"""`outbid design`, and its file in the other commands."""

import csv

import numpy as np
import pytest

from outbid.experiments import design, load_scenario
from outbid.market import Bidder, Items, Market
from tests.support.designs import TIGHT


@pytest.fixture
def market(folder):
    (folder / "tight.toml").write_text(TIGHT)
    return load_scenario("tight.toml").market


@pytest.mark.slow
def test_a_design_is_saved_and_then_run_audited_replayed_and_swept(outbid, folder, market):
    made = outbid("design", "tight.toml", "--out", "best.json", "--effort", 0.01, "--json").json
    assert made["share"] == pytest.approx(1) and made["checks"]["dsic-budget"]["verdict"] == "holds"
    assert made["revenue"]["mean"] > made["built_in"]["revenue"]["mean"]
    ran = outbid("run", "tight.toml", "-m", "best.json", "--json").json["results"][0]
    assert ran["revenue"] == pytest.approx(made["revenue"])
    outbid("audit", "tight.toml", "-m", "best.json", "--check", "false-name", "--effort", 0.01)
    outbid("replay", "tight.toml", "-m", "best.json", "--save", "one.json")
    (folder / "plan.toml").write_text(
        'scenario = "tight.toml"\nvary = { "bidders.0.value.support" = [[10, 40], [12, 50]] }\n'
    )
    outbid("sweep", "plan.toml", "--out", "swept", "-m", "best.json", "--workers", 1, "--no-plots")
    with (folder / "swept" / "results.csv").open(encoding="utf-8-sig") as stream:
        same, other = (float(row["revenue"]) for row in csv.DictReader(stream))
    assert same == pytest.approx(made["revenue"]["mean"]) and other > 0
    assert "another market" in outbid("run", "market.toml", "-m", "best.json", status=2).stderr
    (folder / "best.json").unlink()
    assert "reproduces" in outbid("replay", "one.json").stderr


@pytest.mark.slow
def test_the_terminal_and_the_page_show_the_rule_and_its_menus(outbid, folder):
    (folder / "smooth.toml").write_text(
        'budgets = "private"\nsupply = { kind = "units", count = 2 }\n[[bidders]]\ncount = 3\n'
        'name = "<b>x</b>"\nvalue = { dist = "uniform", low = 0, high = 9 }\n'
        'budget = { dist = "uniform", low = 0, high = 2 }\n'
        '[[bidders]]\nname = "<i>y</i>"\nvalue = 1'
    )
    shown = outbid("design", "smooth.toml", "--effort", 0.01, "--html", "page.html").stdout
    assert "threshold menus" in shown and "blends" in shown
    assert "e-0" not in shown.partition("Chance of winning/payment")[2]
    assert max(map(len, shown.splitlines())) <= 80
    page = (folder / "page.html").read_text("utf-8")
    assert "<polyline" in page and "&lt;i&gt;y" in page and "<i>y" not in page


def test_the_output_is_checked_before_the_work(outbid, folder, market):
    (folder / "taken.json").mkdir()
    assert "end in .json" in outbid("design", "tight.toml", "--out", "best", status=2).stderr
    assert "folder" in outbid("design", "tight.toml", "--out", "taken.json", status=2).stderr


@pytest.mark.slow
def test_each_types_averages_add_up_to_the_revenue():
    own = Bidder(values=[[2, 9], [4, 6]], budget=[3, 7])
    found = design(Market([own] * 2, Items([1, 1])), effort=0.01)
    (table,) = found.averages
    assert table.exact and table.values.tolist() == [4, 6, 9]
    odds = np.outer([1 / 4, 1 / 4, 1 / 2], [1 / 2, 1 / 2])
    assert 2 * (odds * table.pay).sum() == pytest.approx(found.evaluation.revenue.mean)
