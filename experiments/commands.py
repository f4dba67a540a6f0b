"""What each command does. It works first and shows afterwards, so that output stays clean."""

from __future__ import annotations

import re
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console

from outbid import engine as referee
from outbid import experiments, mechanisms
from outbid.engine.auditing.checks import CHECKS, CORE_CHECKS
from outbid.experiments.files import to_json
from outbid.experiments.reading.scenario import EXAMPLES, example_names, load_scenario, locate
from outbid.experiments.reading.text import DataWarning
from outbid.experiments.running import Report, StagedProgress, games_for
from outbid.experiments.views import terminal
from outbid.experiments.views.terminal import table, text
from outbid.market.errors import OutbidError, at
from outbid.market.play.game import Game
from outbid.mechanisms.registry import BUILT_IN, installed

BAD_INPUT, OUR_FAULT, INTERRUPTED = 2, 3, 130


class Answer(NamedTuple):
    document: Callable[[], dict[str, Any]]
    show: Callable[[Console], object]
    status: int = 0
    remarks: tuple[str, ...] = ()  # For standard error.


def perform(command: Callable[..., Answer], options: dict[str, Any]) -> int:
    """Run a command and return its exit status."""
    errors, as_json = terminal.console(stderr=True), options.pop("as_json")
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")

    def say(words: object, style: str = "") -> None:
        errors.print(text(words, style), soft_wrap=True)

    try:
        # What a plug-in prints goes to standard error too.
        with (
            warnings.catch_warnings(),
            terminal.progress_bar() as progress,
            redirect_stdout(sys.stderr),
        ):
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}", "yellow")
            _spare_the_input(options)
            answer = command(progress, **options)
        if as_json:
            print(to_json(answer.document()), flush=True)
        else:
            answer.show(terminal.console())
        for remark in answer.remarks:
            say(remark)
        return answer.status
    except BrokenPipeError:
        raise
    except (OutbidError, OSError, MemoryError) as error:
        say(f"error: {str(error) or 'out of memory'}", "red")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("interrupted" + "; the same command resumes the sweep" * (command is sweep))
        return INTERRUPTED
    except Exception:  # Not status 1, which a script would take for a verdict.
        say(f"{traceback.format_exc()}This is a fault in outbid, not in your input.")
        return OUR_FAULT


def _spare_the_input(options: dict[str, Any]) -> None:
    source = options.get("scenario") or options.get("source")
    for flag in ("save", "html"):
        if source and options.get(flag) and Path(options[flag]).resolve() == Path(source).resolve():
            raise OutbidError(
                f"--{flag} would replace {source}, which is being read; use another name"
            )


def _page(result: Any, html: str | None) -> tuple[str, ...]:
    if not html:
        return ()
    result.save_html(html)
    return (f"wrote {html}",)


def run(
    progress: StagedProgress, scenario: str, no_audit: bool, html: str | None, **options: Any
) -> Answer:
    report = experiments.run(
        scenario, checks=() if no_audit else CORE_CHECKS, progress=progress, **options
    )
    return Answer(
        report.to_dict, partial(terminal.show_report, report=report), 0, _page(report, html)
    )


def audit(
    progress: StagedProgress,
    scenario: str,
    checks: tuple[str, ...],
    witness_dir: str | None,
    html: str | None,
    **options: Any,
) -> Answer:
    report = experiments.run(
        scenario, checks=checks or CORE_CHECKS, figures=False, progress=progress, **options
    )
    saved = _save_witnesses(report, Path(witness_dir)) if witness_dir else ()
    violated = any(result.audit and not result.audit.ok for result in report.results)
    return Answer(
        report.to_dict,
        partial(terminal.show_audit, report=report),
        int(violated),
        (*saved, *_page(report, html)),
    )


def _save_witnesses(report: Report, folder: Path) -> tuple[str, ...]:
    written: list[Path] = []
    for result in report.results:
        witnesses = result.audit.witnesses if result.audit else []
        game = Game(report.market, result.mechanism) if witnesses else None
        for witness in witnesses:
            stem = re.sub(r"[^\w=-]+", "-", f"{result.mechanism.label[:80]}-{witness.check}").strip(
                "-"
            )
            path = folder / f"{stem}.json"
            written.append(folder / f"{stem}-{len(written)}.json" if path in written else path)
            experiments.record(report.market, game, witness=witness).save(written[-1])
    return tuple(f"wrote {path}" for path in written)


def optimum(progress: StagedProgress, scenario: str, **options: Any) -> Answer:
    market = load_scenario(scenario).market
    # HiGHS never looks for Python's signals, so let Ctrl-C end the process.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        with at(scenario):
            best = mechanisms.optimum(market, **options)
    finally:
        signal.signal(signal.SIGINT, handler)
    return Answer(lambda: {"format": 1, **best.to_dict()}, lambda out: out.print(text(best)))


def _is_record(source: str) -> bool:
    path = locate(source)
    if path.suffix.lower() in (".json", ".toml") or not path.is_file():
        return path.suffix.lower() == ".json"
    with path.open("rb") as stream:
        return stream.read(200).strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def replay(
    progress: StagedProgress,
    source: str,
    mechanism: str | None,
    seed: int,
    save: str | None,
    html: str | None,
) -> Answer:
    from outbid.experiments.views.stepper import show_replay

    remarks = []
    if _is_record(source):
        played = experiments.replay(source, mechanism)
        remarks = [f"{source} does not reproduce: {gap}" for gap in played.differences]
        remarks = remarks or [f"{source} reproduces: every event is as recorded."]
    else:
        scenario = load_scenario(source)
        if mechanism is None and len(scenario.mechanisms) != 1:
            raise OutbidError(f"{source}: say which mechanism to play, with --mechanism")
        game = games_for(scenario, [mechanism] if mechanism else [])[0][0]
        played = experiments.record(scenario.market, game, seed=seed)
    if save:
        played.save(save)
        remarks.append(f"wrote {save}")
    show = partial(show_replay, record=played, keys=not (html or save))
    return Answer(
        played.to_dict, show, int(bool(played.differences)), (*remarks, *_page(played, html))
    )


def paper(
    progress: StagedProgress, save_worst: str | None, html: str | None, **options: Any
) -> Answer:
    found = experiments.paper(progress=progress, **options)
    if save_worst:
        found.save_worst(save_worst)
    return Answer(
        found.to_dict,
        partial(terminal.show_paper, paper=found),
        int(not found.ok),
        _page(found, html),
    )


def population(
    progress: StagedProgress,
    scenario: str,
    mechanisms: tuple[str, ...],
    strategies: tuple[str, ...],
    shares: tuple[float, ...],
    **options: Any,
) -> Answer:
    loaded = load_scenario(scenario)
    games = games_for(loaded, mechanisms)[0]
    found: list[referee.Population] = []
    options |= {"strategy": strategies or "learn"} | ({"shares": shares} if shares else {})

    def tell(share: float) -> None:
        progress(games[len(found)].mechanism.label, (len(found) + share) / len(games))

    for game in games:
        found.append(referee.population(loaded.market, game, progress=tell, **options))
    return Answer(
        lambda: {"format": 1, "results": [each.to_dict() for each in found]},
        partial(terminal.show_populations, found=found),
    )


def sweep(progress: StagedProgress, no_plots: bool, **options: Any) -> Answer:
    done = experiments.sweep(progress=progress, **options)
    if not no_plots and len(done.failures) < done.cells:
        done._save_plots()
    reused, results = done.cells - done.computed - len(done.failures), done.folder / "results.csv"
    summary = (
        f"{done.cells:,} cells: {done.computed:,} computed, {reused:,} reused, "
        f"{len(done.failures):,} failed. See {results}"
    )
    failures = [f"error: {cell}: {cause}" for cell, cause in done.failures.items()]
    return Answer(
        done.to_dict,
        lambda out: out.print(text(summary), soft_wrap=True),
        BAD_INPUT if failures else 0,
        (
            *failures[:10],
            *[f"and {len(failures) - 10:,} more, in the error column"] * (len(failures) > 10),
        ),
    )


def catalogue(progress: StagedProgress) -> Answer:
    sellers = [
        [name, seller.source, seller.__doc__.replace("`", "")] for name, seller in BUILT_IN.items()
    ]
    sellers += [[name, "installed", point.value] for name, point in sorted(installed().items())]
    examples = [
        [name, (EXAMPLES / f"{name}.toml").read_text("utf-8").splitlines()[0].lstrip("# ")]
        for name in example_names()
    ]

    def show(out: Console) -> None:
        for header, rows in (
            (["mechanism", "in the paper", "what it does"], sellers),
            (["example", "what it is"], examples),
        ):
            drawn = table(header, rows)
            for column in drawn.columns[:-1]:
                column.no_wrap = True
            out.print(drawn, "")
        out.print(text(f"Checks: {', '.join(CHECKS)}"))

    document = {
        "format": 1,
        "mechanisms": [dict(zip(("name", "source", "summary"), row)) for row in sellers],
        "examples": [dict(zip(("name", "summary"), row)) for row in examples],
        "checks": list(CHECKS),
    }
    return Answer(lambda: document, show)
