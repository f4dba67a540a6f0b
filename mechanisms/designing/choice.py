"""Choosing a design: the LP's solution where it is quick, and otherwise the best of the rest."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from outbid.market import Market, Mechanism, OutbidError
from outbid.market.play.game import Game
from outbid.market.runtime.activity import doing
from outbid.market.tolerance import first_best
from outbid.mechanisms.common import usual_preferences
from outbid.mechanisms.comparison import compared
from outbid.mechanisms.designing.built_ins import BuiltIn, sound_built_ins
from outbid.mechanisms.designing.designed import Designed
from outbid.mechanisms.designing.from_lp import lp_is_quick, menu_table, solve_lp
from outbid.mechanisms.designing.ladders import fit_threshold_menus
from outbid.mechanisms.designing.prices_in_turn import fit_prices
from outbid.mechanisms.designing.rules import Rule
from outbid.mechanisms.optimal.feasibility import maximal_sets
from outbid.mechanisms.optimal.incentives import Goal
from outbid.mechanisms.optimal.profiles import Solution
from outbid.mechanisms.optimal.program import UnsolvedError

_NO_GAIN = 1e-9  # The LP's table is harder to read, so it must do better by this share.


class Choice(NamedTuple):
    """A design, the best sound built-in mechanism, and the dominant optimum if it was quick."""

    mechanism: Designed
    built_in: Game | None
    optimum: float | None


def design(market: Market, objective: str = "revenue") -> Mechanism:
    """Return the best truthful, ex-post IR mechanism within budgets that can be built.

    `objective` is "revenue" or "welfare". The mechanism runs on this `market` only.
    `outbid.experiments.design` also audits, describes and saves it.
    """
    return choose(market, objective).mechanism


def choose(market: Market, objective: str) -> Choice:
    if not isinstance(market, Market):
        raise OutbidError(f"the first argument must be a Market, not {market!r}")
    Goal(objective)  # Refuses an unknown objective.
    usual_preferences(market)
    wants_one = market.single_valued
    rule: Rule = (fit_threshold_menus if wants_one else fit_prices)(market, objective)
    with doing("comparing with the built-in mechanisms"):
        games = [Game(market, Designed.of(rule, market, objective)), *sound_built_ins(market)]
        found = compared(games, objective)
    best, built_in, exact = 0, None, not found.errors.any()
    if len(games) > 1:
        rival = 1 + first_best(found.means[1:])
        built_in = games[rival]
        # A sample must show a lead, since the design may never be worse than a built-in.
        if found.leads(rival, 0) or (found.errors[0, rival] and not found.leads(0, rival)):
            best, rule = rival, BuiltIn(built_in.mechanism.name)
    solution = _solution(market, objective)
    if solution and not (exact and solution.value <= found.means[best] * (1 + _NO_GAIN)):
        rule = _from_lp(solution, objective, wants_one) or rule
    return Choice(
        Designed.of(rule, market, objective), built_in, solution.value if solution else None
    )


def _solution(market: Market, objective: str) -> Solution | None:
    with suppress(UnsolvedError), doing("solving the LP"):
        return solve_lp(market, objective) if lp_is_quick(market, objective) else None
    return None


def _from_lp(solution: Solution, objective: str, wants_one: bool) -> Rule | None:
    """None if it cannot be played: its sets are too many, or its rounding too coarse."""
    with suppress(OutbidError):
        if wants_one:
            table = menu_table(solution)
            table.seller(solution.market)
            return table
        if solution.market.unit_demand:
            maximal_sets(solution.market)
        return BuiltIn("lp-optimal", {"objective": objective, "ic": "dominant"})
    return None
