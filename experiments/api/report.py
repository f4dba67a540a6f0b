"""Several mechanisms on one market: what each earns, and whether it can be gamed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from outbid import engine as referee
from outbid.engine.auditing.checks import CORE_CHECKS, given_names
from outbid.engine.isolation.watch import DEFAULT_TIMEOUT
from outbid.experiments.api.paged import Paged
from outbid.experiments.reading.scenario import Scenario, as_scenario
from outbid.experiments.reading.text import PathLike
from outbid.experiments.results.report import ReportData, Result, Yardstick
from outbid.experiments.running.bounds import bounds_for
from outbid.experiments.running.games import games_for
from outbid.experiments.running.gaming import once_gamed, to_be_gamed
from outbid.experiments.running.guarantees import held_against
from outbid.experiments.running.progress import StagedProgress
from outbid.experiments.views.advice import ranked
from outbid.experiments.views.summaries import figure_table, verdict_table
from outbid.market import Market
from outbid.market.play.game import Game
from outbid.market.runtime.notebook import html_table
from outbid.market.tolerance import TOLERANCE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The tests give the built-in mechanisms the full search, so `run` gives them a twentieth.
BUILT_IN_EFFORT = 0.05
_LEAST_EFFORT_FOR_WORKERS = 0.1  # A smaller search is over before they have started.


@dataclass(frozen=True)
class Report(ReportData, Paged):
    """`report["lottery-menu"]` has that mechanism's `evaluation`, `audit` and `shares`."""

    def plot(self) -> Figure:
        """Revenue and welfare with 95% intervals, against the optimum. Save it with `savefig`."""
        from outbid.experiments.views.plots import report_figure

        return report_figure(self)

    def _repr_html_(self) -> str:
        tables = figure_table(ranked(self)), verdict_table(ranked(self))
        return "".join(html_table(*table) for table in tables if table[1])


def run(
    scenario: Scenario | Market | PathLike,
    mechanisms: Iterable[Any] = (),
    *,
    auctions: int | None = None,
    seed: int = 0,
    engine: str = "auto",
    workers: int = 1,
    checks: Iterable[str] = CORE_CHECKS,
    effort: float | None = None,
    figures: bool = True,
    optimum: bool = True,
    equilibrium: bool | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: StagedProgress | None = None,
    tolerance: float = TOLERANCE,
    so_far: Callable[[Report], object] | None = None,
) -> Report:
    """Evaluate and audit the `mechanisms`, given by name or as plug-ins, and return a report.

    `scenario` is a market, a scenario file or an example's name. `auctions`, `seed`, `engine`,
    `workers` and `timeout` are those of `evaluate`, and `figures` set to False skips it. `checks`,
    `tolerance` and `effort` are those of `audit`, and empty checks skip it. By default plug-ins get
    the full effort and built-in mechanisms a twentieth. With `optimum` set to False, the figures
    are compared with nothing.

    A mechanism that can be gamed also gets its equilibrium, where that is quick. With `equilibrium`
    set to True it gets one however long that takes, as does any that was not audited. `progress` is
    told each stage and the share of the work that is done. `so_far` is given a report of what is
    finished, each time that grows; it has no yardsticks yet.

    >>> print(run("demo", "min-myerson", checks=(), optimum=False)["min-myerson"].evaluation)
    min-myerson: revenue 16.042, welfare 27.222 (exact)
    """
    loaded, wanted = as_scenario(scenario), given_names(checks)
    tell = progress or (lambda *_: None)
    tell("preparing", 0.0)
    games, skipped = games_for(loaded, mechanisms)
    market, stages = loaded.market, len(games) * (figures + bool(wanted)) + 2 * figures
    results: dict[Game, Result] = {}
    common: dict[str, Any] = {"seed": seed, "timeout": timeout}

    def report_against(sticks: dict[str, Yardstick]) -> Report:
        held = tuple(held_against(game, result, sticks) for game, result in results.items())
        return Report(loaded.name, market, seed, held, sticks, skipped)

    def finish(game: Game, **found: Any) -> None:
        results[game] = replace(results.get(game) or Result(game.mechanism), **found)
        if so_far:
            so_far(report_against({}))

    def stage(words: str, before: float) -> Callable[[float], None]:
        tell(words, before / stages)
        return lambda share: tell(words, (before + share) / stages)

    for k, game in enumerate(games):
        done, label, audit = k * (figures + bool(wanted)), game.mechanism.label, None
        if figures:
            evaluation = referee.evaluate(
                market,
                game,
                auctions=auctions,
                engine=engine,
                workers=workers,
                progress=stage(f"running {label}", done),
                **common,
            )
            finish(game, evaluation=evaluation)
        if wanted:
            usual = BUILT_IN_EFFORT if game.mechanism.builtin else 1.0
            own = usual if effort is None else effort
            audit = referee.audit(
                market,
                game,
                checks=wanted,
                effort=own,
                progress=stage(f"auditing {label}", done + figures),
                tolerance=tolerance,
                workers=workers if own >= _LEAST_EFFORT_FOR_WORKERS else 1,
                **common,
            )
        finish(game, audit=audit)
    if figures and equilibrium is not False:
        chosen = to_be_gamed(results, asked=bool(equilibrium))
        for k, game in enumerate(chosen):
            stage(f"gaming {game.mechanism.label}", stages - 2 + k / len(chosen))
            found, refusal = once_gamed(game, not equilibrium, **common)
            finish(game, equilibrium=found, refusal=refusal)
    sticks = {}
    if figures and optimum:
        stage("finding the optimum", stages - 1)
        sticks = bounds_for(market, seed, auctions)
    return report_against(sticks)
