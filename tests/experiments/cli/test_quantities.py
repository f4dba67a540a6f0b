import pytest

from outbid.experiments import sweep

CLOCK = """
budgets = "private"
supply = { kind = "units", count = 4 }
bidders = [
  { value = 3, budget = 6, demand = 4 },
  { value = 3, budget = 5, demand = 4 },
  { value = 3, budget = 4, demand = 4 },
]
"""


def test_a_replay_shows_the_clock(folder, outbid):
    (folder / "clock.toml").write_text(CLOCK)
    shown = " ".join(outbid("replay", "clock.toml", "-m", "clinching").stdout.split())
    assert "1.25 4, 3, 3 6, 5, 4" in shown
    assert "2 2, 2, 1 0 gets 1 for 2 4, 5, 4" in shown
    assert "Revenue 10, welfare 12, liquid welfare 11." in shown


def test_a_replay_shows_the_last_bit_of_a_bill_only_if_it_passes_a_budget(folder, outbid):
    def shown(name, types):
        replay = outbid("replay", "ad-slots", "-m", name, "--types", types)
        return " ".join(replay.stdout.split())

    assert 6 * 1.2 < 7.2 and 3 * 0.1 > 0.3
    within = shown("gsp", "2:12,4:12,4:12,4:40")
    assert "6 clicks for 7.2" in within and "just" not in within
    # That is the seller's rounding, so she keeps her utility, as she does in the audit.
    assert "2 3 just above 0.3 5.7" in shown("vcg", "4:40,3:40,2:0.3,0.1:40")
    assert "2 3 just above 0.3 over budget" in shown("vcg", "4:40,3:40,2:0.29,0.1:40")


@pytest.mark.slow
def test_a_sweep_varies_a_demand_and_reports_liquid_welfare(folder):
    (folder / "clock.toml").write_text(CLOCK)
    plan = {"scenario": "clock.toml", "mechanisms": ["vcg"], "vary": {"bidders.0.demand": [1, 4]}}
    frame = sweep(plan, "out").frame
    assert frame["liquid_welfare"].tolist() == [3 + 5, 6]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("5, demand = 4", "5, demand = 0", "bidders[1]: demand must be above zero"),
        ("5, demand = 4", "5, demand = 1.5", "bidders[1]: demand must be a whole number"),
        ("5, demand = 4", '5, demand = "two"', "bidders[1]: demand must be a number"),
        ('"units", count = 4', '"slots", rates = [1, -1]', "supply: rates[1] is negative"),
        ('"units", count = 4', '"slots", rates = [1]', "bidders[0]: a bidder takes one slot"),
        ("count = 4", "count = 1000000000", "supply: 1,000,000,000 whole units are past"),
    ],
)
def test_bad_quantities_are_refused_with_the_place(folder, outbid, old, new, complaint):
    (folder / "bad.toml").write_text(CLOCK.replace(old, new))
    assert f"bad.toml: {complaint}" in " ".join(outbid("run", "bad.toml", status=2).stderr.split())
