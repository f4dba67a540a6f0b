"""Lemmas about one menu or one prior, which need no market-wide optimum."""

import math
from collections.abc import Callable

import numpy as np
from scipy import stats

from outbid.experiments.claims.bench import Bench
from outbid.experiments.results.paper import Claim
from outbid.market import (
    Auction,
    Bidder,
    Continuous,
    Exponential,
    Lottery,
    Market,
    Menu,
    Prior,
    Uniform,
)
from outbid.market.coins import Enumerated
from outbid.market.menus import Offer
from outbid.market.play.game import Game
from outbid.market.profiles import Profiles
from outbid.market.seller import Seller
from outbid.mechanisms.paper.budget_lottery import budget_menu
from outbid.mechanisms.paper.lottery_menu import lottery_menu

_TRIALS = 20_000


def _earned(menu: Offer, value: float, budget: float) -> float:
    choice = menu.best_response([value], budget)
    return choice.expected_payment if choice else 0.0


def _least(bench: Bench, ratio: Callable[[float, float, float], float]) -> float:
    """Over thresholds, and values and budgets that reach them. The menu's top parameter is 1."""

    def above(x: float) -> float:
        return x if bench.rng.random() < 0.1 else x * 2 ** bench.rng.uniform(0, 12)

    thresholds = (2 ** bench.rng.uniform(-12, 1) for _ in range(_TRIALS))
    return min(ratio(threshold, above(threshold), above(threshold)) for threshold in thresholds)


def lemma_11(bench: Bench) -> Claim:
    least = _least(bench, lambda t, v, b: _earned(lottery_menu(t, 1.0), v, b) / t)
    return bench.claim("menu revenue / its lowest price", "≥", 1 / 3, least, instances=_TRIALS)


def lemma_12(bench: Bench) -> Claim:
    least = _least(
        bench, lambda t, v, b: _earned(lottery_menu(t, 1.0), max(v, 1.0), b) / min(1.0, b)
    )
    note = "It also needs the value and the budget to reach the menu's lowest price."
    return bench.claim(
        "menu revenue / min(p̄, B), if v ≥ p̄", "≥", 1 / 3, least, instances=_TRIALS, note=note
    )


def lemma_30(bench: Bench) -> Claim:
    def ratio(threshold: float, value: float, budget: float) -> float:
        threshold, budget = min(threshold, 1.0), min(budget, 1.0)
        promised = max(threshold / 2, budget / 8 * min(1, 4 * value) * (value >= budget))
        return _earned(budget_menu(1.0, threshold), value, budget) / promised

    return bench.claim(
        "menu revenue / the larger of its two bounds",
        "≥",
        1,
        _least(bench, ratio),
        instances=_TRIALS,
    )


def _mhr_priors(bench: Bench) -> list[Prior]:
    uniform = bench.rng.uniform
    priors: list[Prior] = [Exponential(1), Uniform(0, 1), Uniform(3, 4)]
    for _ in range(6):
        families = (
            stats.gamma(uniform(1, 5)),
            stats.weibull_min(uniform(1, 4)),
            stats.beta(uniform(1, 4), uniform(1, 9)),
        )
        priors += [*map(Continuous, families), Continuous(stats.norm(uniform(-2, 3)), cut=True)]
    return [prior for prior in priors if prior.is_mhr]


def lemma_14(bench: Bench) -> Claim:
    chances = [float(prior.survival(prior.monopoly_price)) for prior in _mhr_priors(bench)]
    return bench.claim(
        "MHR: Pr[v ≥ monopoly price]", "≥", 1 / math.e, min(chances), instances=len(chances)
    )


def lemma_20(bench: Bench) -> Claim:
    """Monotone rules are mixtures of steps, and a step at t has virtual surplus t · Pr[v ≥ t]."""
    ratios = []
    for prior in _mhr_priors(bench):
        steps = prior.quantile(np.linspace(0, 0.9999, 200))
        ratios.append(float(np.max(prior.mean_above(steps) / (steps + 2 * prior.monopoly_price))))
    return bench.claim(
        "MHR: welfare / (virtual surplus + 2 v* served)", "≤", 1, max(ratios), instances=len(ratios)
    )


def lemma_24_gap(game: Game) -> float:
    """How far bidder 0's rule is from one curve cut off by each budget, with Myerson's payments."""
    values, budgets = np.linspace(0, 40, 161), np.array([0.25, 0.5, 1, 2, 3, 4, 12])
    grid = Profiles(np.full((len(budgets), len(values), game.market.size, 2), 0.4))
    grid.values[:, :, 0, 0], grid.budgets[:, :, 0] = values, budgets[:, None]
    outcomes = game.play(grid.reshape(-1, game.market.size), Enumerated(64))
    win = outcomes.win[:, 0, 0].reshape(len(budgets), -1)
    pay = outcomes.pay[:, 0].reshape(len(budgets), -1)
    cut_off = np.abs(win - np.minimum(win[-1], win[:, -1:])).max()
    # It must lie between the chances at its two ends.
    slope = np.diff(win * values - pay) / np.diff(values)
    return float(
        max(
            cut_off,
            (win[:, :-1] - slope).max(),
            (slope - win[:, 1:]).max(),
            -np.diff(win[:, -1]).min(),
        )
    )


class JumpingMenu(Seller):
    """Fixed, so truthful. Only a bidder who cannot afford the last lottery takes the middle."""

    def sell(self, auction: Auction) -> None:
        auction.offer(0, Menu([Lottery(0.4, 1.0), Lottery(0.5, 3.0), Lottery(1.0, 4.0)]))


def lemma_24(bench: Bench) -> Claim:
    bidder = Bidder(Uniform(0, 40), Uniform(0, 12))
    cases = [("lottery-menu", 2), ("budget-lottery", 2), ("quadratic-menu", 1)]
    gap = max(lemma_24_gap(bench.game(Market([bidder] * size), name)) for name, size in cases)
    jump = lemma_24_gap(Game.of(Market([bidder]), JumpingMenu()))
    note = (
        "Checked on the paper's continuous menus, as its proof assumes continuity. As printed it "
        f"is false for a rule that jumps: a truthful menu of three lotteries is {jump:.2g} off."
    )
    statement = "continuous menus: distance from one curve, cut off by each budget"
    return bench.claim(statement, "=", 0, gap, instances=len(cases), note=note)
