"""Progress, Ctrl-C, and paths that are checked before the work."""

import json
import os
import pty
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import pytest

from outbid.engine import populations
from outbid.experiments.claims.table import CLAIMS
from tests.support import stalling
from tests.support.stalling import place_of

INTERRUPTS = "def sell(values, budgets):\n    raise KeyboardInterrupt\n"


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("command", ["run", "audit"])
def test_the_finished_rows_are_those_of_a_whole_run(outbid, folder, command):
    (folder / "mine.py").write_text(INTERRUPTS)
    words = command, "market.toml", "--effort", 0.01, "-m", "fixed-price(price=2)"
    (whole,) = outbid(*words, "--json").json["results"]
    words += "-m", "mine.py:sell", "--html", "page.html"
    cut = outbid(*words, "--json", status=130).json
    (row,) = cut["results"]
    assert cut["interrupted"] and {**row, "shares": None} == {**whole, "shares": None}
    shown = outbid(*words, status=130)
    assert "fixed-price" in shown.stdout and "only what was finished" in shown.stderr
    assert not (folder / "page.html").exists()


def test_with_nothing_finished_there_is_still_a_document(outbid, folder):
    (folder / "mine.py").write_text(INTERRUPTS)
    cut = outbid("run", "market.toml", "-m", "mine.py:sell", "--json", status=130).json
    assert cut == {"format": 1, "results": [], "interrupted": True, "warnings": []}


def test_the_finished_claims_are_shown(outbid, monkeypatch):
    monkeypatch.setitem(CLAIMS, "theorem-7", interrupt)
    cut = outbid("paper", "--claim", "example-1", "--claim", "theorem-7", "--json", status=130)
    assert [claim["id"] for claim in cut.json["claims"]] == ["example-1"]


def test_the_finished_mixes_are_shown(outbid, monkeypatch):
    monkeypatch.setitem(populations.STRATEGIES, "learn", interrupt)
    cut = outbid("population", "market.toml", "-m", "vcg", "--rounds", 4, "--json", status=130)
    assert [mix["strategic"] for mix in cut.json["results"][0]["mixes"]] == [0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run nowhere --html .", ".: cannot write it: it is a folder"),
        ("replay nowhere --save market.toml/a/b.json", "b.json: cannot write it"),
        ("replay nowhere --save a --html ./a", "--save and --html both name"),
        ("audit nowhere --witness-dir market.toml", "it is not a folder"),
        (f"audit nowhere --html {'x' * 300}", "cannot write it"),
        ("paper --claim nothing --save-worst market.toml/worst", "worst: cannot write it"),
        ("sweep nowhere --out market.toml", "it is not a folder"),
        ("run nowhere --html new/folder/page.html", "nowhere"),
    ],
)
def test_paths_are_checked_before_the_input_is_read(outbid, folder, words, message):
    assert message in outbid(*words.split(), status=2).stderr
    assert os.listdir(folder) == ["market.toml"]


def start(program, *words, **streams):
    return subprocess.Popen(
        [program, *words],
        env={**os.environ, "STALLED": "stalled", "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **streams,
    )


def wait_for(path):
    deadline = time.monotonic() + 60
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    time.sleep(0.5)  # It has announced the stall, and is about to begin it.


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sleeps", "catches_everything", "ignores_signals"])
def test_ctrl_c_names_the_plugins_line_and_keeps_the_rows(folder, program, name):
    shutil.copy(stalling.__file__, folder)
    words = "run", "market.toml", "-m", "vcg", "-m", f"stalling.py:{name}", "--no-audit", "--json"
    child = start(program, *words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    wait_for(folder / "stalled")
    child.send_signal(signal.SIGINT)
    out, said = child.communicate(timeout=60)
    assert child.returncode == 130 and f"{name} was at stalling.py, line" in said
    assert "on values [9.0, " in said
    assert [row["mechanism"] for row in json.loads(out)["results"]] == ["vcg"]


@pytest.mark.slow
def test_on_a_terminal_the_cursor_is_visible_even_after_a_kill(folder, program):
    shutil.copy(stalling.__file__, folder)
    ours, theirs = pty.openpty()
    words = "audit", "market.toml", "-m", "stalling.py:holds_the_lock"
    child = start(program, *words, stdout=theirs, stderr=theirs)
    os.close(theirs)
    wait_for(folder / "stalled")
    child.send_signal(signal.SIGINT)
    screen = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while more := terminal.read(4096):
            screen += more
    assert child.wait(60) == 130 and place_of("holds_the_lock").encode() in screen
    assert screen.rfind(b"\x1b[?25h") > screen.rfind(b"\x1b[?25l")
