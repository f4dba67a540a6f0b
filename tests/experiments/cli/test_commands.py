"""Commands as scripts see them: JSON, exit status, and errors that name the place and the cause."""

import subprocess
import sys

import pytest

from outbid.experiments.reading.scenario import example_names
from outbid.mechanisms import mechanism_names, registry
from tests.support.files import SCENARIO

VALUE, SUPPLY = "{ support = [1, 5, 9] }", 'kind = "units"\ncount = 1'


def test_the_demo_tells_its_story_on_one_screen(outbid):
    screen = outbid("run").stdout
    assert len(screen.splitlines()) <= 23 and max(map(len, screen.splitlines())) <= 80
    words = " ".join(screen.split())
    assert (
        "truncated-myerson violates dsic-budget" in words and "by understating her budget" in words
    )
    assert "lottery-menu and min-myerson stand" in words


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
    ("prior", "mean"),
    [
        ('{ dist = "normal", mean = 0, sd = 1 }', 0.7979),
        ('{ dist = "lognormal", mu = 1, sigma = 0.5 }', 3.080),
        ('{ dist = "pareto", shape = 5, scale = 2 }', 2.5),
        ('{ dist = "beta", a = 1, b = 3, low = 1, high = 5 }', 2),
        ('{ dist = "gamma", shape = 2, scale = 3 }', 6),
        (
            '{ dist = "mixture", parts = [4, { dist = "exponential", mean = 6 }] }',
            5,
        ),
        ('{ dist = "scipy", name = "rayleigh", keywords = { scale = 2 } }', 2.507),
        ('{ dist = "uniform", low = 0, high = 4, points = 2 }', 1),
    ],
)
def test_named_distributions(outbid, folder, prior, mean):
    (folder / "named.toml").write_text(SCENARIO.replace(VALUE, prior))
    (result,) = outbid("run", "named.toml", "-m", "free-allocation", "--no-audit", "--json").json[
        "results"
    ]
    assert result["welfare"]["mean"] == pytest.approx(mean, rel=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (VALUE, "-1", "bidders[0]: value: the amount is negative"),
        (VALUE, "{ support = [1, nan] }", "value: support[1] is NaN"),
        (VALUE, "inf", "value: must be finite"),
        (VALUE, "true", "value: a prior is a number"),
        (VALUE, "{ support = [1, 2], weights = [0, 0] }", "weights sum to zero"),
        (VALUE, "{ support = [1, 2], weights = [1] }", "2 support points but 1 weights"),
        (VALUE, '{ dist = "unifrom", low = 0, high = 1 }', "did you mean 'uniform'"),
        (VALUE, '{ dist = "uniform", low = 0 }', "the key 'high' is missing"),
        (VALUE, '{ dist = "scipy", name = "test" }', "unknown SciPy distribution"),
        (VALUE, '{ file = "none.csv", column = "bid" }', "none.csv: no such file"),
        ("budget =", "budgte =", "unknown key 'budgte'; did you mean 'budget'"),
        ("count = 2", "count = 10000000000", "past the limit of 100,000"),
        ("count = 2", "count = 1.5", "count must be a whole number"),
        ('"private"', '"privat"', "did you mean 'private'"),
        ("[supply]", "[supply", "line 4"),
        ("[[bidders]]", "[bidders]", "[[bidders]]"),
        ("\nbudgets", "format = 9\nbudgets", "newer"),
        ("\nbudgets", 'mechanisms = ["lotery-menu"]\nbudgets', "did you mean 'lottery-menu'"),
        (
            "\nbudgets",
            'mechanisms = [{ name = "fixed-price", prise = 1 }]\nbudgets',
            "did you mean 'price'",
        ),
        ("\nbudgets", 'mechanisms = ["optimal-lottery"]\nbudgets', "needs exactly one bidder"),
        (SUPPLY, 'kind = "conflicts"\npairs = [[0, 2]]', "supply: pairs[0] names bidder 2"),
        (SUPPLY, 'kind = "forest"\nedges = [["a", "b"]]', "edges needs 2 entries"),
        (SUPPLY, 'kind = "items"\ncopies = [1, 1]', "needs the key values"),
    ],
)
def test_a_bad_scenario(outbid, folder, old, new, message):
    (folder / "bad.toml").write_text(SCENARIO.replace(old, new))
    result = outbid("run", "bad.toml", "--json", status=2)
    assert "bad.toml" in result.stderr and message in result.stderr and not result.stdout


@pytest.mark.parametrize("command", ["run", "audit"])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "ZeroDivisionError at mine.py, line 2"),
        ("raise SystemExit(0)", "SystemExit"),
        ("return None", "must return (served, payments)"),
        ("return [True], [0.0]", "served has 1 entries for 2 bidders"),
        ("return [0.5, 0.5], [0, 0]", "served[0] must be True or False"),
        ("return [True, False], [0, float('nan')]", "payments[1] must be a finite number, not NaN"),
        ("return [True, False], ['1', '0']", "payments[0] must be a finite number"),
        ("return [True, False], [__import__('random').random(), 0]", "answered differently"),
        ("return (", "SyntaxError"),
    ],
)
def test_a_bad_plugin(outbid, folder, command, body, message):
    (folder / "mine.py").write_text(f"def sell(values, budgets):\n    {body}\n")
    assert message in outbid(command, "market.toml", "-m", "mine.py:sell", status=2).stderr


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


def test_a_scenario_never_loads_code(outbid, folder):
    (folder / "mine.py").write_text("open('ran', 'w')")
    (folder / "bad.toml").write_text('mechanisms = ["mine.py:sell"]' + SCENARIO)
    assert "--mechanism" in outbid("run", "bad.toml", status=2).stderr
    assert not (folder / "ran").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_scenarios_from_windows_editors(outbid, folder, encoding):
    (folder / "win.toml").write_text(SCENARIO + 'name = "Zoë"\n', encoding, newline="\r\n")
    assert (
        outbid("replay", "win.toml", "-m", "vcg", "--json").json["scenario"]["bidders"][0]["name"]
        == "Zoë"
    )


def test_what_a_plugin_prints_stays_out_of_the_json(outbid, folder):
    source = "print('hello')\nclass Mine:\n    def sell(self, auction):\n        print('selling')\n"
    (folder / "mine.py").write_text(source)
    assert (
        outbid("run", "market.toml", "-m", "mine.py:Mine", "--no-audit", "--json").json["results"][
            0
        ]["mechanism"]
        == "Mine"
    )


def test_an_installed_package_adds_a_mechanism(outbid, folder):
    (folder / "gifts.py").write_text(
        "def gift(values, budgets):\n    return [True, False], [0, 0]\n"
    )
    (folder / "gifts-1.dist-info").mkdir()
    (folder / "gifts-1.dist-info/METADATA").write_text("Name: gifts\nVersion: 1\n")
    (folder / "gifts-1.dist-info/entry_points.txt").write_text(
        "[outbid.mechanisms]\nmy-gift = gifts:gift\n"
    )
    sys.path.append(str(folder))
    registry.installed.cache_clear()
    try:
        assert "my-gift" in outbid("list").stdout
        (result,) = outbid("run", "market.toml", "-m", "my-gift", "--no-audit", "--json").json[
            "results"
        ]
        assert result["welfare"]["mean"] == pytest.approx(5)
        outbid("replay", "market.toml", "-m", "my-gift", "--save", "gift.json")
        outbid("replay", "gift.json")
    finally:
        registry.installed.cache_clear()


def test_help_imports_nothing_heavy():
    code = (
        "import sys, outbid.experiments.cli; print({'numpy', 'mesa', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_two_plugins_keep_their_own_neighbours(outbid, folder):
    for name, price in (("one", 1), ("two", 0.5)):
        (folder / name).mkdir()
        (folder / name / "helper.py").write_text(f"PRICE = {price}")
        source = "import helper\ndef sell(v, b):\n    return [True, False], [helper.PRICE, 0]\n"
        (folder / name / "mine.py").write_text(source)
    words = "-m", "one/mine.py:sell", "-m", "two/mine.py:sell", "--no-audit", "--json"
    results = outbid("run", "market.toml", *words).json["results"]
    found = {result["mechanism"]: result["revenue"]["mean"] for result in results}
    assert found == pytest.approx({"one/mine.py:sell": 1, "two/mine.py:sell": 0.5})


@pytest.mark.parametrize(
    ("body", "name", "message"),
    [
        ("return {'served': [True, False]}", "Mine", "sell() returned a result"),
        ("yield auction", "Mine", "sell() returned a result"),
        ("pass\nmine = Mine()", "mine(price=2)", "takes no options"),
        ("pass\n    promises = ['dsic']", "Mine", "promises: unknown check 'dsic'"),
    ],
)
def test_a_bad_plugin_object(outbid, folder, body, name, message):
    (folder / "mine.py").write_text(f"class Mine:\n    def sell(self, auction):\n        {body}\n")
    assert message in outbid("audit", "market.toml", "-m", f"mine.py:{name}", status=2).stderr
