"""Commands as scripts see them: JSON, exit status, and errors that name the place and the cause."""

import subprocess
import sys

import pytest

from outbid.experiments.reading.scenario import example_names
from outbid.mechanisms import mechanism_names
from tests.support.files import SCENARIO

VALUE, SUPPLY = "{ support = [1, 5, 9] }", 'kind = "units"\ncount = 1'


def test_the_demo_tells_its_story_on_one_screen(outbid):
    screen = outbid("run").stdout
    assert len(screen.splitlines()) <= 23 and max(map(len, screen.splitlines())) <= 80
    words = " ".join(screen.split())
    assert (
        "truncated-myerson violates dsic-budget" in words and "by understating her budget" in words
    )
    assert "min-myerson and lottery-menu stand" in words and "once gamed" in words


@pytest.mark.parametrize("name", example_names())
def test_the_examples_run(outbid, name):
    results = outbid("run", name, "--no-audit", "--json").json["results"]
    assert all(result["welfare"]["mean"] > 0 for result in results)


def test_run_gives_the_contracts_json_and_exits_0_whatever_its_verdicts(outbid):
    (result,) = outbid("run", "market.toml", "--mechanism", "vcg", "--json").json["results"]
    assert result["mechanism"] == "vcg"
    assert result["revenue"] == {"mean": pytest.approx(29 / 9), "stderr": 0}
    assert list(result["checks"]) == [
        "dsic-value",
        "dsic-budget",
        "epir",
        "iir",
        "budget",
        "feasible",
    ]
    assert result["checks"]["dsic-value"]["gain"] == "inf"


def test_audit_exits_1_on_a_violation(outbid):
    assert (
        "understating"
        in outbid("audit", "market.toml", "-m", "first-price", "--effort", 0.05, status=1).stdout
    )
    (result,) = outbid(
        "audit", "market.toml", "-m", "first-price", "--check", "epir", "--json"
    ).json["results"]
    assert list(result["checks"]) == ["epir"]


def test_without_a_list_all_that_apply_are_run_and_none_beats_its_bound(outbid, folder):
    (folder / "big.toml").write_text(
        SCENARIO.replace(VALUE, '{ dist = "gamma", shape = 2 }').replace("private", "public")
    )
    found = outbid("run", "big.toml", "--no-audit", "--auctions", 20_000, "--json").json
    assert sorted([r["mechanism"] for r in found["results"]] + list(found["skipped"])) == sorted(
        mechanism_names()
    )
    assert (
        "optimal-lottery" in found["skipped"]
        and found["yardsticks"]["revenue"]["kind"] == "upper bound"
    )
    assert all(r["shares"]["revenue"] < 1.02 for r in found["results"] if r["guarantee"])


def test_options_come_from_the_flag_or_the_scenario(outbid, folder):
    (folder / "priced.toml").write_text(
        'mechanisms = [{ name = "fixed-price", price = 2 }]' + SCENARIO
    )
    for words, price in (((), 2), (("-m", "fixed-price"), 2), (("-m", "fixed-price(price=3)"), 3)):
        (result,) = outbid("run", "priced.toml", "--no-audit", "--json", *words).json["results"]
        assert result["revenue"]["mean"] == pytest.approx(price * 8 / 9)


def test_optimum_and_list(outbid):
    assert outbid("optimum", "one-buyer", "--json").json["value"] == pytest.approx(20 / 11)
    assert "grid of at most 4 points" in " ".join(
        outbid("optimum", "lotteries", "--grid", 4).stdout.split()
    )
    listing = outbid("list").stdout
    assert all(name in listing for name in mechanism_names())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run dmeo", "did you mean 'demo'"),
        ("run -m vgc", "did you mean 'vcg'"),
        ("run --auctions 0", "auctions must be at least 1"),
        ("run --seed -1", "seed must be at least 0"),
        ("audit demo --check dsic-valeu", "did you mean 'dsic-value'"),
        ("audit demo --effort nan", "effort is NaN"),
        ("audit demo --check all --check bogus", "unknown check 'bogus'"),
        ("run -m fixed-price(name=vcg)", "unknown option 'name'"),
        ("replay market.toml -m vcg --save market.toml", "would replace"),
        ("replay demo -m vcg --html /", "cannot write"),
        ("replay demo", "--mechanism"),
        ("optimum lotteries --grid 999999", "past the limit"),
        ("replay demo -m vcg --save market.toml/x.json", "cannot write"),
    ],
)
def test_bad_flags(outbid, words, message):
    assert message in outbid(*words.split(), status=2).stderr


def test_what_a_plugin_prints_stays_out_of_the_json(outbid, folder):
    source = "print('hello')\nclass Mine:\n    def sell(self, auction):\n        print('selling')\n"
    (folder / "mine.py").write_text(source)
    assert (
        outbid("run", "market.toml", "-m", "mine.py:Mine", "--no-audit", "--json").json["results"][
            0
        ]["mechanism"]
        == "Mine"
    )


def test_help_imports_nothing_heavy():
    code = (
        "import sys, outbid.experiments.cli; print({'numpy', 'mesa', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_warnings_are_in_the_json_and_on_standard_error(outbid, folder):
    (folder / "bids.csv").write_text("who,bid\na,3\nb,\nc,5\n")
    prior = '{ file = "bids.csv", column = "bid" }'
    (folder / "logged.toml").write_text(SCENARIO.replace("{ support = [1, 5, 9] }", prior))
    done = outbid("run", "logged.toml", "-m", "vcg", "--no-audit", "--json")
    (warning,) = done.json["warnings"]
    assert "bids.csv" in warning and f"warning: {warning}" in done.stderr
    assert outbid("list", "--json").json["warnings"] == []


def test_a_record_printed_as_json_opens_again(outbid, folder):
    (folder / "played.json").write_text(outbid("replay", "demo", "-m", "vcg", "--json").stdout)
    assert "reproduces" in outbid("replay", "played.json").stderr


def test_a_count_may_have_an_exponent_if_it_is_whole(outbid, folder):
    run = "run", "market.toml", "-m", "vcg", "--no-audit", "--no-optimum", "--auctions"
    assert "over 2,500 auctions" in outbid(*run, "2.5e3").stdout
    assert "not a valid integer" in outbid(*run, "2.5e0", status=2).stderr
    rounds = "population", "market.toml", "-m", "vcg", "--share", 0, "--rounds", "1e1"
    assert "over 10 auctions" in outbid(*rounds).stdout
