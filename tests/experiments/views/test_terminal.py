"""Replays and reports in the terminal."""

import io
import json
import os
import select
import subprocess

import pytest
from rich.console import Console

from outbid.experiments.views.terminal import table
from tests.support.files import SCENARIO

NAME = "[bold red]<b>A&B</b>[/] :smile: $x$"


def test_every_kind_of_witness_replays_side_by_side(outbid, folder):
    words = "-m", "all-pay", "-m", "vcg", "--check", "all", "--effort", 0.05, "--witness-dir", "w"
    outbid("audit", "market.toml", *words, status=1)
    assert len(list(folder.glob("w/*.json"))) >= 12
    for path in folder.glob("w/*.json"):
        screen = outbid("replay", path, "--html", "page.html").stdout
        lies = bool(json.loads(path.read_text())["witness"]["deviations"])
        assert ("THE RUNS PART HERE" in screen) == lies == ("Gain " in screen)
        assert max(map(len, screen.splitlines())) <= 80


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
            (b"\x1b[D\x1b[D\x1b[D\x1b[C", b"2/5 Reports"),  # Quick keys arrive together.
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


@pytest.mark.parametrize("number", ["100", "0.125", "1e-05", "12345.678"])
def test_a_name_never_folds_inside_a_number(number):
    name = f"second-price(reserve={number})"
    for width in range(26, 50):
        out = Console(width=width, file=io.StringIO())
        out.print(table(["mechanism", "revenue"], [[name, "2.449 ± 0.012"]]))
        screen = out.file.getvalue()
        assert number in screen and "2.449 ± 0.012" in screen
        assert name in "".join(screen.replace("2.449 ± 0.012", "").split())
