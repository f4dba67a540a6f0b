"""Designing a mechanism for a market, and auditing it before it is handed over."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from outbid.engine import audit, evaluate
from outbid.engine.estimates import Estimate
from outbid.experiments.api.paged import Paged
from outbid.experiments.reading.scenario import Scenario, as_scenario
from outbid.experiments.reading.text import PathLike
from outbid.experiments.results.design import DesignData
from outbid.experiments.results.report import Yardstick
from outbid.experiments.running.averages import averages
from outbid.experiments.running.bounds import bounds_for
from outbid.experiments.running.progress import StagedProgress
from outbid.experiments.views.design_words import headline, rule_sentences
from outbid.experiments.writing.designs import design_text
from outbid.experiments.writing.files import write_text
from outbid.market import Market, OutbidError
from outbid.market.money import amount, whole
from outbid.market.play.game import Game
from outbid.mechanisms.designing.choice import choose

# A rule is checked for soundness whenever it is prepared, so the audit is a second opinion.
DESIGN_EFFORT = 0.25
_GROUPS_AVERAGED = 12  # Kinds of bidder whose averages are worked out for the page.


@dataclass(frozen=True)
class Design(DesignData, Paged):
    """A design's `mechanism`, with its `evaluation`, its `audit` and its `shares`."""

    def __str__(self) -> str:
        return " ".join([*headline(self), *rule_sentences(self.mechanism)])

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "rule": rule_sentences(self.mechanism)}

    def save(self, path: PathLike) -> None:
        """Write to `path` the file that `--mechanism` takes, unless the design failed its audit."""
        check_name(path)
        if not self.audit.ok:
            raise OutbidError(f"the design is not saved: {self.audit.witnesses[0]}")
        write_text(path, design_text(self.mechanism))


def check_name(path: PathLike) -> None:
    if not str(path).lower().endswith(".json"):
        raise OutbidError(f"{path}: a design's name must end in .json, for --mechanism to know it")


def design(
    scenario: Scenario | Market | PathLike,
    objective: str = "revenue",
    *,
    seed: int = 0,
    effort: float = DESIGN_EFFORT,
    progress: StagedProgress | None = None,
) -> Design:
    """Build the best sound mechanism for a market, evaluate it and audit it.

    `scenario` is a market, a scenario file or an example's name. `objective` is "revenue" or
    "welfare". The mechanism does not depend on `seed`, which is for the figures and the audit, nor
    on the audit's `effort`. `progress` is told each stage and the share of the work that is done.
    """
    scenario = as_scenario(scenario)
    market, tell = scenario.market, progress or (lambda *_: None)
    seed, effort = whole(seed, "seed"), amount(effort, "effort", zero=False)
    tell("designing", 0.0)
    mechanism, rival, optimum = choose(market, objective)
    game = Game(market, mechanism)
    tell("auditing the design", 0.4)
    verdicts = audit(
        market,
        game,
        seed=seed,
        effort=effort,
        progress=lambda done: tell("auditing the design", 0.4 + 0.3 * done),
    )
    tell("running the design", 0.7)
    figures = evaluate(market, game, seed=seed)
    built_in = evaluate(market, rival, seed=seed, auctions=figures.auctions) if rival else None
    by_type = averages(game, market.like_bidders()[:_GROUPS_AVERAGED], seed)
    tell("finding the optimum", 0.85)
    sticks = {"bayesian": bounds_for(market, seed, figures.auctions)[objective]}
    if optimum is not None:
        sticks = {"dominant": Yardstick(Estimate(optimum), "optimum", "profile LP", True), **sticks}
    return Design(scenario.name, mechanism, figures, verdicts, built_in, sticks, by_type, seed)
