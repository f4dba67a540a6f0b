"""One attempt at an equilibrium: solve on a coarse grid, refine it where it is used, and again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from outbid.engine.equilibria.bills import highest_affordable
from outbid.engine.equilibria.crowds import Crowd, tempering_of, yardsticks_by_rank
from outbid.engine.equilibria.grids import Axis, Grid, grid_of, shown_priors
from outbid.engine.equilibria.logit import Model, Path, Solution
from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.ranks import RankModel, RankRule
from outbid.engine.equilibria.structure import Groups, bid_weights, highest_bid, richest
from outbid.engine.equilibria.tables import (
    FEWEST_TURNS,
    MOST_ENTRIES,
    Table,
    fits_whole,
    profile_count,
)
from outbid.market import Prior
from outbid.market.money import Floats

MOST_MOVES = 900  # Over all groups. A step of Newton's method takes the cube of their number.
_MOST_ATOMS = 12
_HEAVY = 0.02  # An amount that a prior gives this often may be one that bidders pool on.
_MOVES_ON_A_LINE, _MOVES_IN_A_SAMPLE, _MOVES_IN_SPACE = 100, 48, 360
_MOVES_BY_RANK = 200  # Shared by all groups, down to a line's worth for each.
_FEW_BIDDERS = 3  # With more, the chance of winning is steep in the bid, and needs more moves.
_MOST_EVALUATIONS = 400, 120  # On one path: usually, and in a hurry.
_FAR_VALUE = 4.0  # Times a high value. Where the budget has an axis too, values end there.
_UNSEEN = 0.02  # How much a move that neither wins nor pays counts, when the grid is refined.
_FIRST_USE = 0.01  # A group's bids begin where this much of its use is passed.
_FOR_THOSE_WHO_SELDOM_WIN = 0.35  # A share of the cells.


class Round(NamedTuple):
    """Its moves, auctions and temperature as multiples of the usual ones, and its types."""

    moves: float
    auctions: float
    types: int
    warmth: float


# A result takes the first three. The others are for one that fails the check, or is still moving.
_ROUNDS = (
    Round(0.3, 0.1, 512, 10.0),
    Round(0.55, 0.3, 1024, 3.0),
    Round(1.0, 1.0, 2048, 1.0),
    Round(1.6, 3.0, 3072, 0.4),
    Round(2.5, 8.0, 4096, 0.15),
)
EXTRA_ROUNDS = 2
# A sample of profiles is good only near the uses that it was drawn for. So it is drawn afresh each
# time that the temperature falls by this factor, and is smaller until the last time.
_COOLING, _EARLY_SAMPLE = 3.0, 0.25
_STEPS_ON_A_NEW_GRID = 3
_MOST_EVALUATIONS_A_STEP = 80
# A path is most often lost among types whose small stakes make them very cold. So after a round
# that falls short, they are kept warmer.
_SHORT_OF_THE_END, _MILDER = 1.1, 4.0
_LEAST_WARMTH_OF_A_SAMPLE = 1.5  # Colder bidders would only chase the sample's noise.
# Where bidders keep little of what they win, their bids need a temperature that is small beside it.
_SHARE_OF_SURPLUS, _MOST_EXTRA_COLD = 0.002, 20.0
# So they do where the seller gets little of it, as against a much weaker rival.
_SHARE_OF_REVENUE, _MOST_EXTRA_COLD_FOR_REVENUE = 0.002, 200.0


class Plan(NamedTuple):
    """How to look for an equilibrium.

    Bidders in one of the `groups` share a strategy. With `one_bid`, a single amount stands for a
    whole report. `reading` is what the mechanism seems to take from a report, `jumps` are bids at
    which its outcome jumps, and `bids` are the only ones allowed, if any are given.
    """

    groups: Groups
    one_bid: bool
    reading: str
    rule: RankRule | None
    jumps: Floats
    bids: Floats | None


class Solver:
    """Carries out a plan. Its usual round plays the mechanism for `seconds`, nominally."""

    def __init__(self, player: Player, plan: Plan, seconds: float, hurried: bool) -> None:
        self._player, self._plan = player, plan
        self._evaluations = _MOST_EVALUATIONS[hurried]
        self._seats = [group[0] for group in plan.groups]
        self._counts = [len(group) for group in plan.groups]
        self._auctions = seconds / player.cost / len(plan.groups)
        market = player.market
        self._axes = 1 if plan.one_bid else market.items + market.private
        # An axis holds scores. Rivals' cells then face each other, which keeps a table smooth.
        by_scores = plan.one_bid and plan.bids is None and not plan.rule
        self._weights = bid_weights(player, plan.groups) if by_scores else np.ones(len(plan.groups))
        self._marks = np.empty(0)  # The bids on which anybody may pool.
        shown = [shown_priors(player, seat, plan.reading).values() for seat in self._seats]
        widest = max(sum(prior.low < prior.high for prior in own) for own in shown)
        self._band_count = {0: 1, 1: 8 if self._axes == 1 else 4, 2: 4}.get(widest, 2)
        self._bands = max(
            math.prod(len(p.coarsened(self._band_count).support) for p in own) for own in shown
        )

    @property
    def stages(self) -> tuple[Round, ...]:
        """With given bids there is no grid to refine, so the first round is left out."""
        return _ROUNDS if self._plan.bids is None else _ROUNDS[1:]

    def rounds(self, hot: float, cold: float) -> Iterator[Solution]:
        """Ever finer solutions. The last but `EXTRA_ROUNDS` is at the temperature `cold`."""
        plan = self._plan
        axes: list[Axis] = []
        grids: list[Grid] = []
        solution, mildness = None, 1.0
        for stage in self.stages:
            axes, earlier = self._axes_for(stage, axes, grids, solution), grids
            grids = self._grids(axes)
            usual = self._beside_stakes(cold, solution) if plan.rule else cold
            crowds = self._crowds(grids, stage, usual / mildness)
            auctions, end = self._auctions * stage.auctions, usual * stage.warmth
            if plan.rule:
                by_rank = RankModel(plan.rule, axes[0], plan.groups)
                models = [partial(by_rank.averages, g) for g in range(len(grids))]
                solution = Path(models, crowds, self._counts).follow(hot, end, self._evaluations)
            elif all(fits_whole(plan.groups, grids, g, auctions) for g in range(len(grids))):
                path = Path(self._tables(grids, [], auctions), crowds, self._counts)
                solution = path.follow(hot, end, self._evaluations)
            else:
                end = cold * max(stage.warmth, _LEAST_WARMTH_OF_A_SAMPLE)
                warm, uses = hot, [grid.moves.sizes / grid.moves.sizes.sum() for grid in grids]
                if solution:
                    warm = end * _COOLING**_STEPS_ON_A_NEW_GRID
                    uses = list(map(_carried_over, earlier, solution.uses, grids))
                solution = self._by_samples(grids, crowds, uses, auctions, warm, end)
            if solution.temperature > _SHORT_OF_THE_END * end:
                mildness *= _MILDER
            yield solution

    def _beside_stakes(self, cold: float, solution: Solution | None) -> float:
        if solution is None:
            return cold
        paid, received = solution.revenue_and_welfare / self._player.market.size
        for_surplus = max(_SHARE_OF_SURPLUS * (received - paid), cold / _MOST_EXTRA_COLD)
        for_revenue = max(_SHARE_OF_REVENUE * paid, cold / _MOST_EXTRA_COLD_FOR_REVENUE)
        return float(min(cold, for_surplus, for_revenue))

    def _by_samples(
        self,
        grids: list[Grid],
        crowds: list[Crowd],
        uses: list[Floats],
        auctions: float,
        warm: float,
        cold: float,
    ) -> Solution:
        """Cool in steps, each with a sample of profiles that is drawn from the play so far."""
        steps = max(round(math.log(warm / cold, _COOLING)), 1)
        figures: list[Floats] = []
        for step, goal in enumerate(np.geomspace(warm, cold, steps + 1)[1:].tolist(), 1):
            models = self._tables(grids, uses, auctions * (1.0 if step == steps else _EARLY_SAMPLE))
            figures = figures or [model(uses)[0] for model in models]
            path = Path(models, crowds, self._counts)
            solution = path.carry_on(figures, warm, goal, _MOST_EVALUATIONS_A_STEP)
            figures = [strategy.figures for strategy in solution.strategies]
            uses, warm = solution.uses, solution.temperature
        return solution

    def _grids(self, axes: list[Axis]) -> list[Grid]:
        grid = partial(grid_of, reading=self._plan.reading, band_count=self._band_count)
        return [
            grid(self._player, seat, [axis.divided(weight, self._marks) for axis in axes])
            for seat, weight in zip(self._seats, self._weights.tolist())
        ]

    def _crowds(self, grids: list[Grid], stage: Round, cold: float) -> list[Crowd]:
        market, types = self._player.market, stage.types // math.ceil(len(grids) / 4)
        if self._plan.bids is not None and market.size <= _FEW_BIDDERS:
            # Bids in steps leave several equilibria, and tempering would pick one in which a type
            # bids her whole value. Among few bidders, no type wins so seldom as to need it.
            return [Crowd(market, s, types, grid, None) for s, grid in zip(self._seats, grids)]
        crowds = []
        for g, (seat, grid) in enumerate(zip(self._seats, grids)):
            yardsticks = np.ones(len(grid.moves))  # A table cannot show a slight chance.
            if self._plan.rule:
                yardsticks = yardsticks_by_rank(market, self._plan.groups, g, grid)
            crowds.append(Crowd(market, seat, types, grid, tempering_of(market, yardsticks, cold)))
        return crowds

    def _tables(self, grids: list[Grid], guesses: list[Floats], auctions: float) -> list[Model]:
        table = partial(Table, self._player, self._plan.groups, grids)
        return [table(g, guesses, auctions).averages for g in range(len(grids))]

    def _axes_for(
        self, stage: Round, axes: list[Axis], grids: list[Grid], last: Solution | None
    ) -> list[Axis]:
        if self._plan.bids is not None:
            return [Axis(np.empty(0), self._plan.bids)]
        finest = self._spans_on_an_axis()
        spans = max(int(finest * stage.moves ** (1 / self._axes)), min(finest, 16))
        spans = min(spans, max(self._spans_for(MOST_MOVES // len(self._seats)), finest))
        if last is None:
            return [self._first_axis(k, spans, finest) for k in range(self._axes)]
        return [self._refined(axis, k, spans, grids, last) for k, axis in enumerate(axes)]

    def _spans_for(self, moves: int) -> int:
        return int((moves / self._bands) ** (1 / self._axes) + 1e-9)

    def _spans_on_an_axis(self) -> int:
        """As many as the usual round can afford. A whole table is better than a finer sample."""
        groups, market = self._plan.groups, self._player.market
        most = _MOVES_ON_A_LINE * self._bands if self._axes == 1 else _MOVES_IN_SPACE
        widest = self._spans_for(min(MOST_MOVES // len(groups), most))
        if self._plan.rule:
            return max(widest, _MOVES_BY_RANK // len(groups) * (market.size > _FEW_BIDDERS))
        entries = min(self._auctions / FEWEST_TURNS, MOST_ENTRIES)
        bands_show = self._player.watches or not market.private
        for spans in range(widest, 15 if self._axes == 1 else 11, -1):
            moves = spans**self._axes * self._bands
            faces = [moves if bands_show else moves // self._bands] * len(groups)
            if moves * max(profile_count(groups, g, faces) for g in range(len(groups))) <= entries:
                return spans
        return max(min(widest, _MOVES_IN_A_SAMPLE // math.isqrt(self._bands)), 4)

    def _first_axis(self, coordinate: int, spans: int, finest: int) -> Axis:
        player, market = self._player, self._player.market
        bidders = [market.bidders[seat] for seat in self._seats]
        budgets = _heavy_atoms([bidder.budget for bidder in bidders])
        end, top = highest_bid(player), player.top
        if coordinate < market.items and not self._plan.one_bid:
            end = min(end, _FAR_VALUE * top)
        if coordinate == market.items:
            atoms, priors = budgets, [bidder.budget for bidder in bidders]
            top = min(highest_bid(player) / 4, max(map(richest, bidders)))
        else:
            priors = [
                p
                for b in bidders
                for p in (b.values if self._axes == 1 else [b.values[coordinate]])
            ]
            atoms = _heavy_atoms(priors)
        if self._plan.one_bid:
            limits = [highest_affordable(player, seat, budgets) for seat in self._seats]
            limits = [_lowest_of_near_twins(np.concatenate(limits))]
            if self._plan.reading == "bid" and not market.private:
                limits.append(budgets[np.isfinite(budgets)])
            atoms = np.concatenate([*limits, atoms])
            if self._plan.reading == "bid" and market.quasilinear:
                top = min(top, max(map(richest, bidders)) * 1.001) or top
        capped = [end] if end == market.reports.high else []
        wanted = np.concatenate([[player.lowest], self._plan.jumps, capped, atoms])
        wanted = wanted[
            (wanted >= player.lowest) & ((wanted <= end) | (wanted == market.reports.high))
        ]
        self._marks, weights = wanted, np.unique(self._weights)
        wanted, top, end = np.outer(wanted, weights).ravel(), top * weights[-1], end * weights[-1]
        atoms = np.array(
            list(dict.fromkeys(wanted.tolist()))[: max(finest // 3, min(finest // 2, 5))]
        )
        cells, top = max(spans - len(atoms), 4), min(max(top, player.lowest), end)
        levels = np.linspace(0, 1, 65)
        typical = np.mean(
            [np.clip(prior.quantile(levels * 0.999), player.lowest, top) for prior in priors],
            axis=0,
        )
        even = player.lowest + levels * (top - player.lowest)
        beyond = np.geomspace(top, end, 2 + (cells > 12))[1:] if 0 < top < end else np.empty(0)
        inner = np.interp(np.linspace(0, 1, cells + 1 - len(beyond)), levels, _blend(even, typical))
        return Axis.through(np.union1d(inner, beyond), np.sort(atoms))

    def _refined(self, axis: Axis, k: int, spans: int, grids: list[Grid], found: Solution) -> Axis:
        by_stakes: list[np.ndarray] = []
        plain, starts = [], []
        for grid, count, own, strategy in zip(grids, self._counts, found.uses, found.strategies):
            places, win = grid.places[:, k], strategy.win.sum(axis=1)
            bids = axis.spans[places, 1]
            paid = np.clip(strategy.pay / np.where(bids > 0, bids, np.inf), 0, win.max())
            stake = (win + paid) / (win.max() or 1.0) + _UNSEEN / self._player.market.size
            by_stakes.append(np.bincount(places, count * own * stake, len(axis.spans)))
            plain.append(np.bincount(places, count * own, len(axis.spans)))
            starts.append(int(places[np.argmax(np.cumsum(own) > _FIRST_USE)]))
        use = np.sum(by_stakes, axis=0)
        if self._plan.rule:
            needs, others = axis.needs(use, starts), axis.needs(np.sum(plain, axis=0), starts)
        else:  # A weak bidder's bids can count for more than they are, and so lie apart.
            needs = axis.needs(use)
            others = np.mean([axis.needs(own) for own in by_stakes], axis=0)
        needs += _FOR_THOSE_WHO_SELDOM_WIN * (others - needs)
        return axis.refined(use, needs, max(spans - len(axis.atoms) * 3 // 2, spans // 3, 3))


def _lowest_of_near_twins(bids: Floats) -> Floats:
    """Bids that differ only by rounding become one, so that nobody wins a tie by it."""
    twins = np.isclose(bids[:, None], bids, rtol=1e-12, atol=0)
    return np.asarray(np.where(twins, bids, np.inf).min(axis=1, initial=np.inf))


def _blend(even: Floats, typical: Floats) -> Floats:
    """Edges for which half the cells are spread evenly, and half follow the prior."""
    return np.quantile(np.append(even, np.minimum(typical, even)), np.linspace(0, 1, len(even)))


def _heavy_atoms(priors: list[Prior]) -> Floats:
    """The likeliest amounts of these priors, the likeliest first."""
    atoms = np.concatenate([prior.atoms for prior in priors])
    odds = np.concatenate(
        [
            p.survival(p.atoms)
            - np.where(np.isinf(p.atoms), 0, p.survival(np.nextafter(p.atoms, np.inf)))
            for p in priors
        ]
    )
    order = np.argsort(-odds, kind="stable")
    return np.array(list(dict.fromkeys(atoms[order][odds[order] >= _HEAVY].tolist()))[:_MOST_ATOMS])


def _carried_over(old: Grid, use: Floats, new: Grid) -> Floats:
    """A guess at the use of new moves: each takes the density of the old move that holds it."""
    middles = new.moves.middles[:, None]
    inside = (old.moves.low <= middles) & (middles <= old.moves.high)
    alike = (old.moves.low == old.moves.high) == (new.moves.low == new.moves.high)[:, None]
    same_band = old.moves.types_high == new.moves.types_high[:, None]
    holds = (inside & alike & same_band).all(axis=-1)
    shares = holds * new.moves.sizes[:, None]
    return np.asarray(shares @ (use / np.maximum(shares.sum(axis=0), 1e-300)) + 1e-12)
