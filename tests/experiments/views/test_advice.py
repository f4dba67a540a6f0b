"""The answer with which a report opens, and the order of its mechanisms."""

import re
from dataclasses import replace

import pytest

from outbid.engine import Estimate
from outbid.experiments import run
from outbid.experiments.views.advice import advice, ranked
from outbid.experiments.views.pages import report_page
from outbid.experiments.views.report_parts import bar_chart, gaming_rows
from outbid.experiments.views.summaries import figure_notes, figure_table
from outbid.market import Bidder, Knapsack, Market, Uniform, Units

pytestmark = pytest.mark.slow
NAMES = ["vcg", "sequential-lottery", "capped-vcg", "first-price", "min-myerson", "all-pay"]


@pytest.fixture(scope="module")
def report():
    return run("demo", NAMES)


def only(report, *names):
    return replace(report, results=tuple(report[name] for name in names))


def test_a_gameable_mechanism_is_ranked_by_its_equilibrium_or_else_last(report):
    some = only(report, "vcg", "sequential-lottery", "first-price", "min-myerson", "all-pay")
    order = [result.mechanism.name for result in ranked(some).results]
    assert order == ["all-pay", "min-myerson", "first-price", "vcg", "sequential-lottery"]


def test_the_advice_is_a_sound_mechanism_and_names_one_that_earns_more(report):
    first, hint, rival = advice(report)
    assert first.startswith("Run min-myerson") and "16.042 an auction, 92% of the optimum" in first
    assert "outbid design" in hint
    assert rival.startswith("all-pay can be gamed, yet earns more") and "bills some" in rival
    assert "first-price" not in " ".join(advice(only(report, "first-price", "min-myerson")))


def test_nothing_is_recommended_without_a_clean_audit(report):
    assert advice(only(report, "vcg", "first-price"))[0] == "No mechanism here passed the audit."
    assert "earns anything" in advice(run("demo", ["vcg", "free-allocation"]))[0]
    assert advice(run("demo", ["vcg", "capped-vcg"], checks=())) == []
    assert advice(run("demo", ["vcg", "capped-vcg"], checks=["epir"])) == []


def test_a_lead_within_the_noise_is_not_called_a_win(report):
    def earning(name, mean):
        evaluation = replace(report[name].evaluation, revenue=Estimate(mean, 0.1))
        return replace(report[name], evaluation=evaluation)

    close = replace(report, results=(earning("capped-vcg", 10.0), earning("min-myerson", 10.1)))
    assert advice(close)[1] == "capped-vcg does about as well."


def test_bills_that_nobody_can_pay_get_no_bar(report):
    unsolved = replace(report["vcg"], equilibrium=None)
    both = replace(report, results=(unsolved, report["capped-vcg"]))
    vcg, capped = bar_chart(both, "revenue")["bars"]
    assert (vcg["mean"], vcg["aside"]) == (None, "25 if all told the truth") and capped["mean"] > 0
    assert [bar.get_width() for bar in both.plot().axes[0].patches[:2]] == [
        report["capped-vcg"].evaluation.revenue.mean,
        0,
    ]


def test_the_page_answers_before_it_shows_figures(report):
    page = report_page(only(report, "first-price", "min-myerson"))
    parts = "Run min-myerson", "At equilibrium it earns 14.", "What each earns"
    assert sorted(parts, key=page.index) == list(parts)
    assert round(float(re.search(r"At equilibrium it earns (\d+\.\d+)", page)[1]), 1) == 14.8


def test_a_long_list_keeps_one_witness_for_each_mechanism(outbid):
    shown = outbid("run", "demo", "-m", "vcg", "-m", "all-pay", "--no-equilibrium").stdout
    assert shown.count(" violates ") == 2 and "shows all 8 witnesses" in shown


def test_long_figures_fold_no_name(outbid, folder):
    (folder / "big.toml").write_text(
        'budgets = "private"\nsupply = { kind = "divisible", amount = 1e6 }\n'
        "bidders = [{ count = 5, value = { support = [90, 110] }, budget = [1e7, 4e7] }]"
    )
    words = "-m", "randomised-clinching", "--no-audit", "--auctions", 300
    shown = outbid("run", "big.toml", *words).stdout
    assert shown.count("randomised-clinching") == 2


def test_in_a_large_market_those_that_seem_to_earn_most_are_gamed_first():
    market = Market([Bidder([1, 2, 3], [2, 9])] * 16)
    found = run(market, ["first-price", "all-pay"], optimum=False, checks=["dsic-value"])
    assert found["all-pay"].equilibrium and not found["first-price"].equilibrium
    assert "first-price can be gamed" in " ".join(figure_notes(found))


def test_a_share_past_the_optimum_gets_its_own_reason(report):
    assert (
        report["all-pay"].equilibrium.revenue.mean > 1.1 * report.yardsticks["revenue"].value.mean
    )
    notes = " ".join(figure_notes(only(report, "all-pay", "first-price")))
    assert "all-pay can pass 100% even once gamed, because the optimum is for" in notes
    assert "first-price" not in notes and "A truthful figure" not in notes
    unsolved = replace(report, results=(replace(report["all-pay"], equilibrium=None),))
    notes = " ".join(figure_notes(unsolved))
    assert "A truthful figure passes 100%" in notes and "even once gamed" not in notes


def test_the_advice_names_a_richer_rival_that_has_no_equilibrium_figure(report):
    rival = replace(report["first-price"], equilibrium=None)
    both = replace(report, results=(rival, report["min-myerson"]))
    assert advice(both)[-1].startswith("first-price seems to earn more, but can be gamed")
    assert gaming_rows(both)[0]["revenue"] == "What it earns at equilibrium is unknown."
    poorer = replace(rival, evaluation=report["capped-vcg"].evaluation)
    assert "first-price" not in " ".join(advice(replace(both, results=(poorer, both.results[1]))))


def test_a_rival_that_bills_losers_does_not_hide_one_that_does_not(report):
    *_, first, second = advice(only(report, "all-pay", "first-price", "capped-vcg"))
    assert first.startswith("all-pay can be gamed, yet earns more")
    assert second.startswith("first-price can be gamed, yet earns more") and "bills" not in second


def test_the_report_says_why_an_overseller_has_no_figure():
    def everybody(values, budgets):
        return [True] * len(values), [0] * len(values)

    found = run(Market([Bidder([1, 2], 2)] * 2), [everybody], effort=0.02)
    note = "everybody oversells, so do not count on its figures."
    before_the_table = report_page(found).split("All the figures")[0]
    assert note in figure_notes(found) and note in before_the_table
    assert 'class="answer none-sound"' in before_the_table


def test_bars_without_an_audit_come_with_a_warning(report):
    assert "Without a full audit" in report_page(run("demo", ["vcg"], checks=()))
    assert "Without a full audit" not in report_page(only(report, "min-myerson"))


def test_there_is_no_empty_column_of_guarantees(report):
    header, rows = figure_table(only(report, "first-price"))
    assert "proved" not in header and {len(row) for row in rows} == {len(header)}
    assert "proved" in figure_table(run("demo", ["lottery-menu"], checks=()))[0]


def test_the_witness_that_is_kept_is_the_lie_that_gains_most(outbid):
    words = "run", "ad-slots", "-m", "gsp", "-m", "vcg", "--no-equilibrium", "--no-optimum"
    checks = run("ad-slots", ["gsp"], figures=False)["gsp"].audit
    assert checks["dsic-budget"].witness.gain > checks["dsic-value"].witness.gain
    shown = outbid(*words).stdout
    assert "gsp violates dsic-budget" in shown and "gsp violates dsic-value" not in shown


def test_a_design_is_advised_only_against_a_tight_bound():
    def advised(bidder, supply, name):
        market = Market([bidder] * 3, supply)
        return " ".join(advice(run(market, [name], effort=0.01, equilibrium=False)))

    knapsack, rich = Knapsack([1, 2, 3], 3), Bidder(Uniform(0, 1), 5)
    loose = advised(Bidder(Uniform(0, 1), Uniform(0, 1)), knapsack, "min-myerson")
    assert "which may be out of reach" in loose and "outbid design" not in loose
    tight = advised(rich, knapsack, "capped-vcg")
    assert "out of reach" not in tight and "outbid design" in tight
    log = Bidder(types=[(k / 100, k / 50 + k % 7) for k in range(100, 900)])
    nearly_best = advised(log, Units(2), "min-myerson")
    assert "100% of the upper bound" in nearly_best and "outbid design" not in nearly_best
