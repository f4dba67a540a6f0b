"""Records: saving them, and playing them again."""

import json

import pytest

from outbid.experiments import load_scenario, record, replay
from outbid.market import OutbidError
from tests.support.files import STORED


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("records-1/*.json")), ids=lambda path: path.stem
)
def test_records_of_format_1_open_and_reproduce(path):
    assert replay(path).differences == ()


def test_a_fresh_auction_and_its_replay_print_the_same_document(outbid):
    fresh = outbid(
        "replay", "network", "-m", "lottery-menu", "--seed", 4, "--save", "a.json", "--json"
    )
    assert outbid("replay", "a.json", "--json").stdout == fresh.stdout


def test_a_plugins_witness_needs_its_plugin_and_stops_reproducing_once_fixed(outbid, folder):
    source = "def sell(values, budgets):\n    return [True, False], [%s, 0]\n"
    (folder / "mine.py").write_text(source % "values[0]")
    outbid(
        "audit",
        "market.toml",
        "-m",
        "mine.py:sell",
        "--check",
        "budget",
        "--witness-dir",
        "w",
        status=1,
    )
    assert "--mechanism" in outbid("replay", "w/sell-budget.json", status=2).stderr
    outbid("replay", "w/sell-budget.json", "-m", "mine.py:sell")
    (folder / "mine.py").write_text(source % "0")
    assert (
        "does not reproduce"
        in outbid("replay", "w/sell-budget.json", "-m", "mine.py:sell", status=1).stderr
    )


def test_a_changed_record_does_not_reproduce_and_a_newer_one_is_refused(outbid, folder):
    document = outbid("replay", "demo", "-m", "vcg", "--json").json
    document["runs"][0]["events"][-1]["payments"][0] += 1
    (folder / "a.json").write_text(json.dumps(document))
    assert "payments[0]" in outbid("replay", "a.json", status=1).stderr
    for text, message in (
        (json.dumps({**document, "format": 2}), "newer"),
        ('{"kind": "outb', "damaged"),
        ("[]", "not an outbid record"),
    ):
        (folder / "a.json").write_text(text)
        assert message in outbid("replay", "a.json", status=2).stderr


def places(thing, path=()):
    parts = (
        thing.items()
        if isinstance(thing, dict)
        else enumerate(thing)
        if isinstance(thing, list)
        else ()
    )
    for key, part in parts:
        yield (*path, key)
        yield from places(part, (*path, key)) if key != "events" else ()


@pytest.mark.parametrize("junk", [None, "x", -1, [], {}, [[7]], 1e308])
def test_damage_to_a_users_reports_is_named(folder, junk):
    document = record(load_scenario("demo").market, "vcg", reports={0: (1, 2)}).to_dict()
    for *path, last in [("reports",), *places(document["reports"], ("reports",))]:
        holder = damaged = json.loads(json.dumps(document))
        for key in path:
            holder = holder[key]
        holder[last] = junk
        (folder / "a.json").write_text(json.dumps(damaged))
        try:
            assert replay("a.json").differences
        except OutbidError as error:
            assert "damaged: reports" in str(error)


@pytest.mark.parametrize("junk", [None, "x", -1, [], {}, [[7]], 1e308])
def test_no_damage_to_a_record_gives_a_traceback(folder, junk):
    text = (STORED / "records-1/truncated-myerson-dsic-budget.json").read_text()
    refused = 0
    for *path, last in places(json.loads(text)):
        document = holder = json.loads(text)
        for key in path:
            holder = holder[key]
        holder[last] = junk
        (folder / "a.json").write_text(json.dumps(document))
        try:
            refused += bool(replay("a.json").differences)
        except ValueError as error:
            assert type(error).__module__ == "outbid.market.errors", (path, last)
            refused += 1
    assert refused > 50
