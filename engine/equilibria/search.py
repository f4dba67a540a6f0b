"""Finding an equilibrium: the truth if it is one, else the simplest plan that passes the check."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from outbid.engine.equilibria import structure
from outbid.engine.equilibria.limits import check_market, check_regret_is_affordable, why_not
from outbid.engine.equilibria.logit import Solution
from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.ranks import fitted_rule
from outbid.engine.equilibria.regret import RUIN, Check, Effort, checks_needed
from outbid.engine.equilibria.result import Equilibrium, GroupStrategy
from outbid.engine.equilibria.solver import EXTRA_ROUNDS, Plan, Solver
from outbid.engine.equilibria.standard import Candidate, Standard, too_vague
from outbid.engine.equilibria.structure import Groups
from outbid.engine.estimates import Estimate, warn_of_weak_sample
from outbid.engine.evaluation import evaluate
from outbid.engine.isolation.watch import DEFAULT_TIMEOUT, watching
from outbid.market import Market, OutbidError, TooLargeError
from outbid.market.errors import at
from outbid.market.money import Floats, whole
from outbid.market.play.game import Game
from outbid.market.priors.base import checked_amounts
from outbid.market.runtime.activity import doing
from outbid.market.sampling.importance_sampling import has_rare_amounts
from outbid.market.sampling.rare_events import runner_up_excess
from outbid.market.strategy import Capped, Play, Strategy

_COLD = 0.05  # The last temperature, as a share of the limit. Logit play loses about that much.
# Nominal seconds for a full search and for a quick one: the most for measuring regret again with
# less noise, and the work after which no further round is begun.
_CLOSER_SECONDS, _MOST_SECONDS = (25.0, 1.5), (45.0, 1.0)
_LEAST_DRIFT = 0.0015  # Of a figure. Errors of opposite signs can hide each other's drift.
_QUICK_GROUPS = 2  # With more, a quick search cannot afford long paths, or rounds for precision.
_POOLING = 1e-3  # A chance of tying, and so of the rule for ties mattering.
_ROUND_SECONDS = 6e-9  # Nominal, times the cube of the moves, for a round's linear algebra.
_WORTH_MORE_ROUNDS = 30.0  # Times the limit. More regret than this, no extra round would mend.
_QUICK_SECONDS, _SLOW_SECONDS = 0.3, 4.0  # For the auctions in the solver's last tables.


def equilibrium(
    market: Market,
    mechanism: Any,
    *,
    seed: int = 0,
    bids: Iterable[float] | None = None,
    quick: bool = False,
    timeout: float = DEFAULT_TIMEOUT,
) -> Equilibrium:
    """Return an approximate Bayes–Nash equilibrium of `mechanism` on `market`.

    It comes with its revenue, welfare and regret, measured on samples from `seed`. `bids` lists the
    only bids that are allowed, as where they go in steps. With `quick`, a search that would take
    more than a few seconds is refused, as one that is too large always is. `timeout` is the most
    seconds for one call of a plug-in.

    >>> from outbid.market import Bidder, Uniform
    >>> found = equilibrium(Market([Bidder(Uniform(0, 3))] * 2), "first-price")
    >>> round(found.revenue.mean, 1)
    1.0
    """
    game = Game.of(market, mechanism)
    label = game.mechanism.label
    with watching(game, timeout=timeout), doing(f"solving {label}"):
        with at(label):
            check_market(market)
            allowed = None if bids is None else _checked_bids(market, bids)
        # On matrices this small, threads gain little, and on a busy machine they cost tenfold.
        with threadpool_limits(1, "blas"):
            return Search(game, whole(seed, "seed"), allowed, quick).result()


def _checked_bids(market: Market, bids: Iterable[float]) -> Floats:
    allowed = np.unique(checked_amounts(bids, "bids"))
    if market.items > 1:
        raise OutbidError("bids is for single-value bidders, and these have unit demand")
    if not len(allowed) or allowed[0] < market.reports.low or allowed[-1] > market.reports.high:
        raise OutbidError("bids must list at least one bid, and only those that the seller accepts")
    return allowed


class Search:
    """The search for one game's equilibrium."""

    def __init__(self, game: Game, seed: int, bids: Floats | None, quick: bool) -> None:
        self._game, self._seed, self._bids, self._quick = game, seed, bids, bool(quick)
        self.player = player = Player(game, seed)
        self._effort = Effort.usual(player)
        self._algebra_seconds, self._has_solved = 0.0, False
        with at(game.mechanism.label):
            check_regret_is_affordable(player, game.market.like_bidders(), quick)
            self.groups = structure.symmetric_groups(player)
            check_regret_is_affordable(player, self.groups, quick)
        self._jumps = np.unique(
            np.concatenate([structure.jumps(player, g[-1]) for g in self.groups])
        )
        types = player.drawn(int(np.clip(0.05 / player.cost, 64, 4096)))
        win, pay, *_ = player.play(types)
        received = (win * types[..., :-1]).sum(
            axis=-1
        ).mean() or game.market.scale / game.market.size
        self._standard = Standard(received, float(pay.mean()))
        # Where budgets keep payments far under values, revenue needs a finer hand than regret does.
        self._cold = (
            _COLD * self._standard.limit * float(np.clip(2 * pay.mean() / received, 0.1, 1.0))
        )

    def result(self) -> Equilibrium:
        tried: list[Candidate] = []
        try:
            for candidate in self._candidates():
                tried.append(candidate)
                if self._standard.ends_the_search(candidate):
                    break
        except TooLargeError:
            if not any(map(self._standard.accepts, tried)):
                raise
        accepted = list(filter(self._standard.accepts, tried))
        return self._concluded(min(accepted or tried, key=lambda each: each.regret.mean))

    def checked(self, groups: Groups, strategies: Sequence[Play], method: str) -> Candidate:
        """Measure their regret, on ever larger samples while it may fail by noise alone."""
        usual = self._effort
        efforts = [usual.glance()] * (not isinstance(strategies[0], Strategy)) + [usual]
        allowed = _CLOSER_SECONDS[self._quick] / checks_needed(groups)
        while efforts[-1].closer().seconds(self.player) < allowed:
            efforts.append(efforts[-1].closer())
        for effort in efforts:
            with doing("measuring regret"):
                check = Check(self.player, groups, strategies, effort, self._jumps, self._bids)
                regret = check.regret()
            if regret.confirmed > self._standard.limit or (
                effort >= usual and self._standard.passes(regret)
            ):
                break
        return Candidate(groups, strategies, regret, check, method)

    def _candidates(self) -> Iterator[Candidate]:
        """The cheapest first. Tables are dear, so one that fails waits until all have failed."""
        market = self._game.market
        if self._bids is None:
            yield self.checked(self.groups, [None] * len(self.groups), "truth")
            caps = [Capped(market.most_for(group[0]) or 1.0) for group in self.groups]
            if any(bidder.budget.low < math.inf for bidder in market.bidders):
                yield self.checked(self.groups, caps, "capped")
        plans, waiting = self._plans(), []
        for plan in plans:
            apart = any(len(other.groups) > len(plan.groups) for other in plans)
            attempts = self._attempts(plan, apart)
            if found := next(attempts, None):
                passes = self._standard.passes(found.regret)
                rough = passes and not found.is_settled(roughly=True)
                affordable = not self._quick or (plan.rule and len(plan.groups) <= _QUICK_GROUPS)
                if (rough and affordable) or (plan.rule and not (self._quick and passes)):
                    found = self._improved(found, attempts)
                elif not self._quick:
                    waiting.append((found, attempts))
                yield found
        for found, attempts in sorted(waiting, key=lambda each: each[0].regret.mean):
            yield self._improved(found, attempts)

    def _improved(self, best: Candidate, attempts: Iterator[Candidate]) -> Candidate:
        """The best of further rounds, for as long as they are needed and they help."""
        roughly = self._quick or best.method == "tables"
        while not (self._standard.passes(best.regret) and best.is_settled(roughly)):
            hopeless = _WORTH_MORE_ROUNDS * self._standard.limit < best.regret.mean < math.inf
            if hopeless or not (found := next(attempts, None)):
                break
            if not self._standard.passes(best.regret):
                if self._standard.passes(found.regret) or found.regret.mean < best.regret.mean:
                    best = found
                elif found.method == "tables":
                    break
            elif not self._standard.passes(found.regret):
                break
            elif found.temperature < best.temperature / 2:
                best = found  # Even if it drifts more, for that shows the other to be off.
            else:
                return min(best, found, key=lambda each: each.doubt[0])
        return best

    def _attempts(self, plan: Plan, may_part: bool) -> Iterator[Candidate]:
        """A plan's usual result, and then one for each extra round."""
        market, player = self._game.market, self.player
        hot = player.top * max(map(market.most_for, range(market.size))) or 1.0
        seconds = _QUICK_SECONDS if player.quick else _SLOW_SECONDS / (1 + 7 * self._quick)
        solver = Solver(player, plan, seconds, self._quick and len(plan.groups) > _QUICK_GROUPS)
        before = np.zeros(2)
        rounds = solver.rounds(hot, min(self._cold, hot / 100))
        for left in reversed(range(self._quick, len(solver.stages))):  # If quick, not the last.
            spent = player.auctions * player.cost + self._algebra_seconds
            if self._has_solved and spent > _MOST_SECONDS[self._quick]:
                return
            solution = next(rounds)
            self._algebra_seconds += _ROUND_SECONDS * sum(map(len, solution.uses)) ** 3
            if may_part and _pools(solution):
                return  # Ties go by seat, so bidders who pool are no longer alike.
            figures = solution.revenue_and_welfare
            step = np.abs(figures - before)
            if left <= EXTRA_ROUNDS:
                method, self._has_solved = "ranks" if plan.rule else "tables", True
                found = self.checked(plan.groups, solution.strategies, method)
                drift = np.max([solution.drift, step, _LEAST_DRIFT * np.abs(figures)], axis=0)
                yield found._replace(
                    drift=drift, revenue=figures[0], temperature=solution.temperature
                )
            before = figures

    def _plans(self) -> list[Plan]:
        """The simplest first. The check decides whether a simple one was enough."""
        player, market = self.player, self._game.market
        reading = structure.reads(player)
        rule = fitted_rule(player, reading, self._jumps)
        groupings = [self.groups]
        if structure.ties_go_by_seat(player, self.groups):
            groupings.append([[seat] for seat in range(market.size)])
        shapes = [True] * (market.items == 1)
        if self._bids is None and reading == "both" and market.items + market.private > 1:
            shapes.append(False)
        plans = [
            Plan(groups, one_bid, reading, rule if one_bid else None, self._jumps, self._bids)
            for one_bid in shapes
            for groups in groupings
        ]
        if reason := why_not(player, plans[0], self._quick):
            raise TooLargeError(f"{self._game.mechanism.label}: {reason}")
        return [plan for plan in plans if not why_not(player, plan, self._quick)]

    def _concluded(self, best: Candidate) -> Equilibrium:
        regret, fault = best.regret, ""
        figures: list[Estimate] = []
        if self._standard.accepts(best):
            figures, overdrawn = best.check.figures()
            regret = RUIN if overdrawn else regret
        if not figures or regret == RUIN:
            fault = self._standard.shortfall(regret)
        elif best.strategies[0] is None:
            figures = self._truthful_figures()
            if regret.mean > self._standard.trifle:
                figures = _widened(figures, best.doubt)
        else:
            figures, fault = self._with_doubts(best, figures)
        revenue, welfare = (None, None) if fault else figures
        played = () if fault else map(GroupStrategy, map(tuple, best.groups), best.strategies)
        return Equilibrium(
            self._game.mechanism.label,
            self._game.market,
            not fault,
            revenue,
            welfare,
            regret.mean,
            regret.worst,
            self._standard.limit,
            tuple(played),
            best.method,
            fault or self._standard.remarks(best, figures),
        )

    def _truthful_figures(self) -> list[Estimate]:
        truthful = evaluate(self._game.market, self._game, seed=self._seed)
        if (more := int(_QUICK_SECONDS / self.player.cost)) > (truthful.auctions or more):
            truthful = evaluate(self._game.market, self._game, auctions=more, seed=self._seed)
        return [truthful.revenue, truthful.welfare]

    def _with_doubts(self, best: Candidate, figures: list[Estimate]) -> tuple[list[Estimate], str]:
        """The figures with all their errors, and why they may not be reported, if they may not."""
        market = self._game.market
        quantity, rare = max(map(market.most_for, range(market.size))), has_rare_amounts(market)
        unseen = runner_up_excess(market, structure.highest_bid(self.player)) if rare else 0.0
        figures = _widened(figures, np.hypot(best.doubt, [quantity * unseen, 0.0]))
        fault = too_vague(figures[0], quantity * market.scale, rare)
        if rare and not fault:
            warn_of_weak_sample(market, None)
        return figures, fault


def _widened(figures: list[Estimate], doubts: Floats) -> list[Estimate]:
    return [Estimate(x.mean, math.hypot(x.stderr, own)) for x, own in zip(figures, doubts.tolist())]


def _pools(solution: Solution) -> bool:
    """Whether two bidders are likely to tie for something."""
    for strategy, use in zip(solution.strategies, solution.uses):
        atoms = (strategy.moves.low == strategy.moves.high).all(axis=1)
        if (use**2 * strategy.pay)[atoms].sum() > _POOLING * (use @ strategy.pay):
            return True
    return False
