"""A witness must convince somebody who has only its sentence."""

import re

import pytest

from outbid.engine import audit
from outbid.market import Bidder, Market
from outbid.mechanisms import mechanism
from tests.support.flawed import FLAWED, market, only, second_price

NUMBER = r"([\d.e+-]*\d|infinity)(?: \(just \w+ \S+\))?"
TYPE = rf"value {NUMBER} and budget {NUMBER}"


def witness_of(name, unit=1.0):
    check, make, setting = FLAWED[name]
    return audit(market(unit, **setting), make(unit), checks=[check], effort=0.1)[check].witness


def typed_in(sentence):
    """The true types, the liar, and her report, read from the words alone."""
    others = re.search(f"the others report {TYPE}", sentence)
    types = [others and list(map(float, others.groups())) for _ in range(3)]
    for bidder, *own in re.findall(rf"bidder (\d)(?: reports|, with) {TYPE}", sentence):
        types[int(bidder)] = list(map(float, own))
    liar = int(re.search(r"bidder (\d), with", sentence)[1])
    report = types[liar][:]
    for what, claimed in re.findall(rf"stating her (value|budget) as {NUMBER}", sentence):
        report[what == "budget"] = float(claimed)
    return types, liar, report


@pytest.mark.parametrize("unit", [1.0, 1e9 / 7])
@pytest.mark.parametrize(
    "name",
    ["window_just_above_the_rival", "free_at_ties", "price_a_millionth_under_the_threshold"],
)
def test_the_printed_numbers_reproduce_the_printed_gain(name, unit):
    sentence = witness_of(name, unit).sentence
    types, liar, report = typed_in(sentence)

    def utility(said):
        reports = [*types[:liar], said, *types[liar + 1 :]]
        served, payments = FLAWED[name][1](unit)(*map(list, zip(*reports)))
        return served[liar] * types[liar][0] - payments[liar]

    printed = float(re.search(r"gains (\S+) by", sentence)[1])
    assert utility(report) - utility(types[liar]) == pytest.approx(printed, rel=1e-5)


def test_only_a_flaw_that_needs_a_tie_says_so():
    assert "exact tie" in witness_of("value_equal_to_budget").sentence
    for name in ("first_price", "value_window"):
        assert "tie" not in witness_of(name).sentence and "float32" not in witness_of(name).sentence


@pytest.mark.parametrize("rebate", [lambda bid: 3.0 * (bid > 13), lambda bid: max(bid - 13, 0.0)])
def test_an_extreme_lie_is_shrunk_too(rebate):
    def flawed(values, budgets):
        winner, price = second_price(values, budgets)
        return only(winner, price - rebate(values[winner]))

    found = audit(market(1.0, "public"), flawed, checks=["dsic-value"], effort=0.05)
    (plan,) = found["dsic-value"].witness.deviations.values()
    assert 13 < plan.report.value <= 20


def test_it_says_when_the_budget_lie_plays_no_part():
    poor = Market([Bidder([3, 10], [4, 8])] * 2)
    for name, idle in (("vcg", True), ("pooled-vcg", False)):
        found = audit(poor, mechanism(name), checks=["dsic-budget"], effort=0.01)
        assert ("plays no part" in found["dsic-budget"].witness.sentence) == idle


def test_amounts_read_as_people_say_them():
    def generous(values, budgets):
        return [False], [-0.67 * (values[0] > 1)]

    def dear(values, budgets):
        return [True], [values[0] + 0.9]

    one = Market([Bidder([0.2, 0.7])], budgets="public")
    assert "gets nothing and is paid 0.67" in str(audit(one, generous, effort=0.01).witnesses[0])
    assert ", 0.9 more than" in str(audit(one, dear, effort=0.01)["epir"].witness)


def test_expected_gain_is_only_ever_the_average_over_the_priors(outbid):
    words = "-m", "truncated-myerson", "--check", "dsic-budget", "--effort", 0.01
    audited = outbid("audit", "demo", *words, "--witness-dir", ".", status=1).stdout
    replayed = outbid("replay", "truncated-myerson-dsic-budget.json").stdout
    assert "expected gain is the average over the priors" in " ".join(audited.split())
    assert "Gain against these reports" in replayed and "expected gain" not in replayed.lower()
