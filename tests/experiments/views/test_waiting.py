"""The line that says what a command is doing."""

import io
import time

from rich.console import Console

from outbid.experiments import prior_from_file
from outbid.experiments.reading.tables import sifting
from outbid.experiments.views import waiting
from outbid.experiments.views.waiting import Display
from outbid.market import Bidder, Finite, Market, Units
from outbid.market.play.game import Game
from outbid.market.runtime.activity import doing


def shown_until(words, display, screen):
    deadline = time.monotonic() + 30
    with display.shown():
        while words not in screen.getvalue():
            assert time.monotonic() < deadline
            time.sleep(0.01)
    return screen.getvalue()


def test_off_a_terminal_a_line_comes_though_the_work_reports_nothing(monkeypatch):
    monkeypatch.setattr(waiting, "_FIRST_PAUSES", (0.01,))
    display = Display(Console(file=(screen := io.StringIO())))
    display("auditing [red]x", 0.4)
    with doing("reading a.csv", lambda: 0.25):
        said = shown_until("\n", display, screen)
    assert said.startswith("auditing [red]x: reading a.csv, 25% (40% after ")


def test_on_a_terminal_the_innermost_step_and_the_share_always_fit(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    errors = Console(file=(screen := io.StringIO()), force_terminal=True, width=80)
    display = Display(errors)
    display("running " + "x" * 90, 0.5)
    with doing("solving an LP"):
        said = shown_until("50%", display, screen)
    assert "solving an LP" in said and "xxx" not in said


def test_preparing_and_reading_say_what_they_are(tmp_path, monkeypatch):
    display, lines = Display(Console()), []

    class Mine:
        def prepare(self, market):
            lines.append(display.line())
            return self

        def sell(self, auction):
            pass

    Game.of(Market([Bidder(Finite([1]), Finite([1]))], Units(1)), Mine())
    (tmp_path / "log.csv").write_text("who,bid\na,1\nb,2\n")
    numerals = sifting.Numerals

    def noting(*given, **options):
        lines.append(display.line())
        return numerals(*given, **options)

    monkeypatch.setattr(sifting, "Numerals", noting)
    prior_from_file(tmp_path / "log.csv", "bid")
    assert lines[0].startswith("preparing Mine (")
    assert lines[1].startswith("reading log.csv, line 3 of 3 (")
    assert display.line().startswith("starting")
