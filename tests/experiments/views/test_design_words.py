"""What is said of a design and of a repair."""

from outbid.experiments.results.report import Repair
from outbid.experiments.views.design_tables import menu_text
from outbid.experiments.views.design_words import rule_sentences
from outbid.experiments.views.verdict_summary import repair_sentence
from outbid.market import Bidder, Items, Market
from outbid.mechanisms.designing.built_ins import BuiltIn
from outbid.mechanisms.designing.deals import Deal, DealMenu
from outbid.mechanisms.designing.designed import Designed


def test_a_built_in_design_says_where_it_stops_being_sound():
    def said(name):
        market = Market([Bidder(values=[[1, 2], [3, 4]])] * 2, Items([1, 1]))
        return " ".join(rule_sentences(Designed.of(BuiltIn(name), market, "welfare")))

    assert "might gain by lying" in said("lp-optimal")
    assert "ignores budgets" in said("vcg") and "ignores budgets" not in said("preference-swap")


def test_a_deal_that_differs_only_by_rounding_and_a_higher_bill_is_not_listed():
    menu = DealMenu.of([Deal(0.5 + 1e-14, 10, 11), Deal(0.5, 10, 10), Deal(0.6, 10, 12)])
    assert menu_text(menu).replace("\u00a0", " ") == "50% at 10, 60% at 10 (bill 12)"


def test_the_reason_that_a_repair_fails_ends_in_one_full_stop():
    for reason in ("it raised", "it raised."):
        assert repair_sentence(Repair("repaired(mine)", why_not=reason)).endswith("it raised.")
