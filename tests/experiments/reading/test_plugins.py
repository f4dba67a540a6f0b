"""Mechanisms from the user's own files and from installed packages."""

import sys

import pytest

from outbid.experiments.reading.plugins import resolve
from outbid.mechanisms import registry


@pytest.mark.parametrize("command", ["run", "audit"])
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", "ZeroDivisionError at mine.py, line 2"),
        ("raise SystemExit(0)", "SystemExit"),
        ("return None", "must return (served, payments)"),
        ("return [True], [0.0]", "served has 1 entries for 2 bidders"),
        ("return [1.5, 0.5], [0, 0]", "served[0] must be True or False"),
        ("return [True, False], [0, float('nan')]", "payments[1] must be a finite number, not NaN"),
        ("return [True, False], ['1', '0']", "payments[0] must be a finite number"),
        (
            "return [True, False], [__import__('random').Random().random(), 0]",
            "answered differently",
        ),
        ("return (", "SyntaxError"),
    ],
)
def test_a_bad_plugin(outbid, folder, command, body, message):
    (folder / "mine.py").write_text(f"def sell(values, budgets):\n    {body}\n")
    assert message in outbid(command, "market.toml", "-m", "mine.py:sell", status=2).stderr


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


def test_a_name_may_have_underscores_for_hyphens():
    assert resolve("second_price").name == "second-price"
    assert resolve("Fixed_Price(price=2)") == resolve("fixed-price(price=2)")
