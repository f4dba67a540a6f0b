"""Records, and replays in the terminal."""

import json
import os
import select
import shutil
import subprocess

import pytest

from outbid.experiments import load_sweep, paper, replay, run
from tests.support.files import SCENARIO, STORED

NAME = "[bold red]<b>A&B</b>[/] :smile: $x$"


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("records-1/*.json")), ids=lambda path: path.stem
)
def test_records_of_format_1_open_and_reproduce(path):
    assert replay(path).differences == ()


def test_a_sweep_folder_of_format_1_opens_and_resumes(outbid, folder):
    shutil.copytree(STORED / "sweep-1", folder / "old")
    before = (folder / "old/out/results.csv").read_bytes()
    assert len(load_sweep("old/out").frame) == 4
    assert (
        outbid("sweep", "old/plan.toml", "--out", "old/out", "--no-plots", "--json").json[
            "computed"
        ]
        == 0
    )
    assert (folder / "old/out/results.csv").read_bytes() == before


def test_a_fresh_auction_and_its_replay_print_the_same_document(outbid):
    fresh = outbid(
        "replay", "network", "-m", "lottery-menu", "--seed", 4, "--save", "a.json", "--json"
    )
    assert outbid("replay", "a.json", "--json").stdout == fresh.stdout


def test_every_kind_of_witness_replays_side_by_side(outbid, folder):
    words = "-m", "all-pay", "-m", "vcg", "--check", "all", "--effort", 0.05, "--witness-dir", "w"
    outbid("audit", "market.toml", *words, status=1)
    assert len(list(folder.glob("w/*.json"))) >= 12
    for path in folder.glob("w/*.json"):
        screen = outbid("replay", path, "--html", "page.html").stdout
        lies = bool(json.loads(path.read_text())["witness"]["deviations"])
        assert ("THE RUNS PART HERE" in screen) == lies == ("Expected gain" in screen)
        assert max(map(len, screen.splitlines())) <= 80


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


def test_names_appear_as_typed_and_control_codes_do_not_act(outbid, folder):
    (folder / "named.toml").write_text(SCENARIO + f'name = "{NAME}\\u001b[2J"\n')
    for words in (("replay", "-m", "lottery-menu"), ("run", "-m", "first-price")):
        screen = outbid(words[0], "named.toml", *words[1:]).stdout
        assert NAME in " ".join(screen.split()) and "\x1b" not in screen


def test_two_hundred_bidders_stay_readable(outbid, folder):
    (folder / "crowd.toml").write_text(
        SCENARIO.replace("count = 2", "count = 200").replace("count = 1", "count = 60")
    )
    lines = outbid(
        "replay", "crowd.toml", "-m", "lottery-menu", "--html", "page.html"
    ).stdout.splitlines()
    assert len(lines) < 200 and max(map(len, lines)) <= 80
    assert (folder / "page.html").stat().st_size < 200_000


def test_a_plugin_explains_itself(outbid, folder):
    source = """
class Mine:
    def sell(self, auction):
        auction.explain("luck", {1: 0.25})
        auction.explain("mood", "fine")
"""
    (folder / "mine.py").write_text(source)
    screen = outbid("replay", "market.toml", "-m", "mine.py:Mine").stdout
    assert "luck" in screen and "0.25" in screen and "mood: fine" in screen


def test_keys_step_forward_and_back(program, folder):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "LINES": "40"}
    child = subprocess.Popen(
        [program, "replay", "demo", "-m", "vcg"], stdin=theirs, stdout=theirs, env=environment
    )
    try:
        for key, heading in (
            (b"", b"1/5 True"),
            (b"\x1b[C", b"2/5 Reports"),
            (b"G", b"5/5 Payments"),
            (b"\x1b[D", b"4/5 The seller"),
            (b"q", b"5/5"),
        ):
            os.write(ours, key)
            seen = b""
            while select.select([ours], [], [], 0.5 if heading in seen else 60)[0]:
                seen += os.read(ours, 65536)
            assert heading in seen
        assert child.wait(30) == 0
    finally:
        child.kill()
        os.close(ours)
        os.close(theirs)


def test_results_show_as_tables_in_a_notebook_and_their_plots_save(folder):
    (folder / "named.toml").write_text(SCENARIO + f'name = "{NAME}"\n')
    report, claims = run("named.toml", ["first-price"]), paper(["lemma-11"])
    for result in (report, report["first-price"].audit, report["first-price"].evaluation, claims):
        assert "<table" in result._repr_html_() and "<b>" not in result._repr_html_()
    for result in (report, claims):
        result.plot().savefig("figure.pdf")
        assert (folder / "figure.pdf").read_bytes().startswith(b"%PDF")
