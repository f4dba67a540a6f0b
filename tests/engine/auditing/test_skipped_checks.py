"""A check that the mechanism keeps from running must never look like one that passed."""

import csv

import pytest

from outbid.engine import assert_sound, audit
from outbid.experiments import run
from outbid.market import Bidder, CannotRunError, Market, MechanismError, OutbidWarning, Uniform

THREE = """budgets = "public"
supply = { kind = "units", count = 1 }
bidders = [{ count = 3, value = [1, 5] }]
"""
WEIGHTED = """
import numpy as np

WEIGHTS = np.array([1.0, 0.5, 0.8])


def weighted(values, budgets):
    scores = np.array(values) * WEIGHTS
    winner = int(scores.argmax())
    return winner, np.sort(scores)[-2] / WEIGHTS[winner]
"""
ALONE = Market([Bidder([1, 5])], budgets="public")
COULD_NOT = "the check false-name could not run"


def gift(values, budgets):
    (_,) = values
    return [True], [0.0]


def one_answer(values, budgets):
    return [True], [0.0]


def first_price(values, budgets):
    (value,) = values
    return [True], [value]


class Gift:
    refusal = KeyError

    def __init__(self, market):
        if market.size > 1:
            raise self.refusal("it is for one bidder")

    def sell(self, auction):
        pass


class Declines(Gift):
    refusal = CannotRunError


@pytest.fixture
def files(folder):
    (folder / "market.toml").write_text(THREE)
    (folder / "mine.py").write_text(WEIGHTED)
    return folder


def test_the_command_exits_2_for_a_named_check_and_warns_under_all(outbid, files):
    words = "audit", "market.toml", "-m", "mine.py:weighted", "--effort", 0.02, "--no-repair"
    said = " ".join(outbid(*words, "--check", "false-name", status=2).stderr.split())
    assert COULD_NOT in said and "mine.py, line 8" in said
    found = outbid(*words, "--check", "all", "--json", status=1).json  # A pair gains.
    skipped = found["results"][0]["checks"]["false-name"]
    assert skipped["verdict"] == "not-applicable" and "ValueError" in skipped["failure"]
    assert [COULD_NOT in warning for warning in found["warnings"]] == [True]


@pytest.mark.parametrize("call", [audit, assert_sound, run])
@pytest.mark.parametrize("fragile", [gift, one_answer, Gift])
def test_a_named_check_that_cannot_run_is_an_error(call, fragile):
    for checks in ("false-name", iter(["all", "false-name"])):
        with pytest.raises(MechanismError, match=COULD_NOT):
            call(ALONE, fragile, checks=checks, effort=0.01)
    with pytest.warns(OutbidWarning, match=COULD_NOT):
        call(ALONE, fragile, checks="all", effort=0.01)


def test_a_violation_of_another_check_does_not_hide_it():
    with pytest.raises(MechanismError, match=COULD_NOT):
        audit(ALONE, first_price, checks=["dsic-value", "false-name"], effort=0.01)


@pytest.mark.filterwarnings("error")
def test_a_check_that_does_not_apply_is_no_failure():
    found = assert_sound(ALONE, Declines, checks=["dsic-budget", "coalition", "false-name"])
    assert {finding.verdict for finding in found.checks.values()} == {"not-applicable"}


def test_a_check_that_is_never_reached_for_all_the_failures_is_an_error_too():
    def brittle(values, budgets):
        assert all(1 <= value <= 2 for value in values)
        return [True, False], [3.0, 0.0]

    market = Market([Bidder(Uniform(1, 2))] * 2, budgets="public")
    with pytest.raises(MechanismError, match="the check coalition could not run"):
        audit(market, brittle, checks=["epir", "feasible", "coalition"], effort=0.2)
    with pytest.warns(OutbidWarning, match="the check iir could not run"):
        assert not audit(market, brittle, effort=0.2).ok


@pytest.mark.parametrize(("check", "status"), [("false-name", 2), ("all", 0)])
def test_a_sweep_fails_the_cell_or_warns_once(outbid, files, check, status):
    plan = f'scenario = "market.toml"\naudit = ["{check}"]\neffort = 0.01\n'
    (files / "plan.toml").write_text(plan + '[vary]\n"bidders.0.value" = [2, 3]\n')
    words = "sweep", "plan.toml", "--out", "out", "-m", "mine.py:weighted", "--no-plots"
    found = outbid(*words, "--workers", 1, "--json", status=status).json
    assert sum(COULD_NOT in warning for warning in found["warnings"]) == (not status)
    for row in csv.DictReader((files / "out" / "results.csv").read_text().splitlines()):
        assert COULD_NOT in row["error"] if status else row["false-name"] == "not-applicable"
