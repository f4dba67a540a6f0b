"""Scenario files: what they can say, and errors that name the place and the cause."""

import pytest

from tests.support.files import SCENARIO

VALUE, SUPPLY = "{ support = [1, 5, 9] }", 'kind = "units"\ncount = 1'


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
        ('{ dist = "scipy", name = "norm", cut = 1 }', 0.798),  # The half-normal.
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
        (f"value = {VALUE}", "types = [{ cost = 1 }]", "procurement is not offered"),
        ("value =", "cost =", "bidders[0]: procurement is not offered"),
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
        (VALUE, '{ dist = "scipy", name = "norm", cut = "false" }', "cut must be true or false"),
        (VALUE, '{ support = [1, 2, 3], points = "2" }', "value: points must be a whole number"),
        (SUPPLY, 'kind = "conflicts"\npairs = [[0, 2]]', "supply: pairs[0] names bidder 2"),
        (SUPPLY, 'kind = "forest"\nedges = [["a", "b"]]', "edges needs 2 entries"),
        (SUPPLY, 'kind = "items"\ncopies = [1, 1]', "needs the key values"),
    ],
)
def test_a_bad_scenario(outbid, folder, old, new, message):
    (folder / "bad.toml").write_text(SCENARIO.replace(old, new))
    result = outbid("run", "bad.toml", "--json", status=2)
    assert "bad.toml" in result.stderr and message in result.stderr and not result.stdout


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
