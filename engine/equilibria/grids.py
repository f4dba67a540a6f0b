"""The moves that the solver weighs: a grid of reports, refined where bidders are found to use it.

An axis has cells, over which a report is spread, and atoms, on which bidders can pool: a budget
that many share, a reserve price, the lowest report.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from outbid.engine.equilibria.bills import bills_along, largest_bills, safe_spills
from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.structure import bidding, highest_bid, profiles_of, richest
from outbid.market import Finite, Prior
from outbid.market.money import Floats, Indices
from outbid.market.sampling.draws import every_pick
from outbid.market.strategy import Moves, Valuation, along

_EVEN_SHARE = 0.2  # Of a refined axis, kept where the cells were, so that no bid goes unseen.
# Above an atom with this share of the use, the first cell is cut at these shares of its width.
_CROWDED, _STEPS_ABOVE = 0.04, (1 / 3, 1 / 12, 1 / 64)
# The highest bid seldom falls on an edge, so use swings from cell to cell by about the last one's.
# And a strong bidder's lowest bid fixes her utility, and so all her other bids.
_IN_USE, _FINER_AT_AN_END = 0.1, 3.0
_FEWEST_TO_SPILL = 36  # Wider cells would lose more by spilling than they gain.
_OPEN_END = 1e-3  # A cell of types is played from this share inside its ends.
_RIVAL_BIDS = (0.0, 0.03, 0.3, 1.0)  # Shares of a high value, at which a bid's price is seen.


@dataclass(frozen=True, eq=False)
class Axis:
    """Cells between sorted `edges`, and `atoms`. A finite atom is an edge, if there are any."""

    edges: Floats
    atoms: Floats

    @classmethod
    def through(cls, edges: Floats, atoms: Floats) -> Axis:
        """Edges that would leave a sliver next to an atom give way to it."""
        fixed = atoms[np.isfinite(atoms)]
        widths = np.gradient(edges) if len(edges) > 1 else np.ones(len(edges))
        clear = np.abs(edges[:, None] - fixed).min(axis=1, initial=np.inf) > widths / 4
        return cls(np.union1d(edges[clear], fixed), np.unique(atoms))

    def divided(self, weight: float, marks: Floats) -> Axis:
        """The bids that score these amounts. Rounding moves none off one of the `marks`."""

        def bids(scores: Floats) -> Floats:
            found = scores / weight
            places, nearest = np.nonzero(np.isclose(found[:, None], marks, rtol=1e-12, atol=0))
            found[places] = marks[nearest]
            return found

        return self if weight == 1 else Axis(bids(self.edges), bids(self.atoms))

    @cached_property
    def spans(self) -> Floats:
        """The two ends of each atom and cell, in order."""
        cells = np.column_stack([self.edges[:-1], self.edges[1:]])
        spans = np.vstack([np.column_stack([self.atoms, self.atoms]), cells])
        return np.asarray(spans[np.lexsort(spans.T[::-1])])

    @cached_property
    def widths(self) -> Floats:
        low, high = self.spans.T
        return np.asarray(np.subtract(high, low, out=np.zeros(len(low)), where=high > low))

    @cached_property
    def sizes(self) -> Floats:
        """A cell's width. An atom counts as much as a middling cell."""
        cells = self.widths > 0
        return np.where(cells, self.widths, np.median(self.widths[cells]) if cells.any() else 1.0)

    @cached_property
    def spills(self) -> Floats:
        """How far each cell reaches into the cells next to it, as shares of its width.

        Averages over cells cannot tell even use from use that is high and low by turns, so the
        solver may return either. A real bidder could exploit the second. Spilling evens it out.
        """
        reach = np.pad(np.minimum(self.widths[:-1], self.widths[1:]) / 2, 1)
        both = np.column_stack([reach[:-1], reach[1:]])
        return np.asarray(both / np.where(self.widths > 0, self.widths, 1.0)[:, None])

    def needs(self, use: Floats, starts: Sequence[int] = ()) -> Floats:
        """Each cell's share of the cells that would make least of their errors, use × width.

        More go to the highest bids, and around `starts`, the spans where a group's bids begin.
        """
        wide = self.widths > 0
        need = np.sqrt(self._with_those_below(use) * self.widths)[wide]
        if not need.any():
            return np.asarray(need)
        in_use = np.flatnonzero(need > _IN_USE * need.max())
        least, last = _FINER_AT_AN_END * np.median(need[in_use]), in_use[-1]
        need[max(last - 1, 0) : last + 1] *= _FINER_AT_AN_END
        need[last + 1 : last + 2] = need[last]
        for start in {int(wide[:span].sum()) for span in starts} - {0}:
            need[start : start + 2] = np.maximum(need[start : start + 2], least)
        need = np.maximum(need, np.convolve(need, [0.25, 0.5, 0.25])[1:-1])
        return np.asarray(need / need.sum())

    def _with_those_below(self, use: Floats) -> Floats:
        """Those on an atom may belong just above it, where the cell is too wide for them."""
        use = np.maximum(use, 0)
        use[1:] += np.where(self.widths[:-1] > 0, 0.0, use[:-1])
        return use

    def refined(self, use: Floats, needs: Floats, cells: int) -> Axis:
        """About so many cells, shared out by `needs`, with small ones above atoms in much `use`."""
        wide, use = self.widths > 0, self._with_those_below(use)
        if not wide.any():
            return self
        shares = (1 - _EVEN_SHARE) * needs + _EVEN_SHARE / len(needs)
        reached = np.append(0.0, np.cumsum(shares))
        after_atoms = np.flatnonzero(~wide[:-1] & wide[1:] & (use[1:] > _CROWDED * use.sum())) + 1
        crowded = self.spans[after_atoms[np.argsort(-use[after_atoms])][: cells // 12], 0]
        cells -= len(crowded) * len(_STEPS_ABOVE)
        edges = np.interp(np.linspace(0, reached[-1], cells + 1), reached, self.edges)
        edges = Axis.through(edges, self.atoms).edges
        gaps = edges[np.searchsorted(edges[:-1], crowded, side="right")] - crowded
        steps = crowded[:, None] + gaps[:, None] * _STEPS_ABOVE
        return Axis(np.union1d(edges, steps), self.atoms)


@dataclass(frozen=True, eq=False)
class Grid:
    """One group's moves, with what it takes to play them.

    `places[k]` is move k's span on each axis. Where her true type shows, because her budget is
    public or she answers menus, move k is played by the types from `played_low` to `played_high`.
    `faces[k]` is the first move that looks the same to the others.
    """

    moves: Moves
    places: Indices
    played_low: Floats
    played_high: Floats
    faces: Indices
    valuation: Valuation

    def reports(self, moves: Indices, spread: Floats) -> Floats:
        return along(self.moves.low[moves], self.moves.high[moves], spread)

    def types(self, moves: Indices, spread: Floats) -> Floats:
        return along(self.played_low[moves], self.played_high[moves], spread)


def bands(prior: Prior, count: int) -> Floats:
    """About `count` bands of a prior: where each starts and ends, and the amounts played for it."""
    coarse = prior.coarsened(count)
    starts, levels = coarse.support, np.append(0.0, np.cumsum(coarse.probabilities))
    margins = _OPEN_END * coarse.probabilities
    first, last = prior.quantile(levels[:-1] + margins), prior.quantile(levels[1:] - margins)
    if isinstance(prior, Finite) and len(starts) == len(prior.support):
        first = last = starts
    last = np.where(np.isinf(last), first, last)
    ends = np.append(np.nextafter(starts[1:], 0), np.inf)
    return np.column_stack([np.append(0.0, starts[1:]), ends, first, last])


def shown_priors(player: Player, seat: int, reading: str) -> dict[int, Prior]:
    """The coordinates of her true type that affect what happens, whatever she reports."""
    priors = dict(enumerate(player.market.bidders[seat].priors))
    if player.menus:
        return priors
    hidden = player.market.private or reading != "both"
    return {} if hidden else {player.market.items: priors[player.market.items]}


def grid_of(player: Player, seat: int, axes: list[Axis], reading: str, band_count: int) -> Grid:
    """A move for each span of every axis, and each band of what shows of her type.

    A single axis is a bid, which stands for all that she reports.
    """
    shown = {k: bands(p, band_count) for k, p in shown_priors(player, seat, reading).items()}
    counts = [len(axis.spans) for axis in axes] + [len(own) for own in shown.values()]
    places = every_pick(counts).T
    spans = np.stack([axis.spans[own] for axis, own in zip(axes, places.T)], axis=-1)
    ends = bidding(player, seat, spans[..., 0])
    ends[..., : len(axes)] = spans
    types_low, types_high = np.zeros(ends[:, 0].shape), np.full(ends[:, 0].shape, math.inf)
    played = ends.copy()
    for (k, own), band in zip(shown.items(), places.T[len(axes) :]):
        types_low[:, k], types_high[:, k], played[:, 0, k], played[:, 1, k] = own[band].T
    if not player.market.private:
        ends[..., -1] = played[..., -1]
    low, high = ends[:, 0], ends[:, 1]
    bills = _bills(player, seat, ends, played) if shown else bills_along(player, seat, low, high)
    if reading == "bid" and not player.market.private:  # The seller would cut her bid there.
        bills = np.maximum(bills, spans[..., 0])
    if len(axes) == player.market.items == 1 and not shown:
        types_low[:, 0] = _least_values(player, seat, low)
    spills = np.zeros(bills.shape)
    if len(axes) == 1 and not shown and len(places) >= _FEWEST_TO_SPILL:
        spills = safe_spills(player, seat, low, high, bills, axes[0].spills)
    sizes = np.prod([axis.sizes[own] for axis, own in zip(axes, places.T)], axis=0)
    seen = np.hstack([low, high, *([played[:, 0]] if player.watches else [])])
    _, firsts, which = np.unique(seen, axis=0, return_index=True, return_inverse=True)
    moves = Moves(low, high, bills, types_low, types_high, sizes / sizes.max(), spills)
    preferences, budget = player.market.preferences[seat], player.market.bidders[seat].budget
    valuation, faces = Valuation.of(preferences, budget, highest_bid(player)), firsts[which.ravel()]
    return Grid(moves, places[:, : len(axes)], played[:, 0], played[:, 1], faces, valuation)


def _least_values(player: Player, seat: int, reports: Floats) -> Floats:
    """For each of these rising reports, the value under which it can only bring her a loss.

    A bidder who never wins would be content with such a report, and her rivals would have to beat
    it. That is an equilibrium, but not one that people play if the first report is a safe way out.
    """
    if player.sampled:
        return np.zeros(len(reports))
    bids = player.lowest + np.multiply(_RIVAL_BIDS, max(player.top - player.lowest, 0.0))
    rivals = profiles_of(player, bids[:, None].repeat(player.market.size, axis=1))
    outcome = player.against(seat, reports, rivals)
    bidder, win = player.market.bidders[seat], outcome.win[..., 0]
    pay = player.market.preferences[seat].expected_cost(richest(bidder), outcome)
    lowest_value = bidder.values[0].low
    if (pay[:, 0] > win[:, 0] * lowest_value).any() or (pay < 0).any():
        return np.zeros(len(reports))
    prices = np.divide(pay, win, out=np.full(pay.shape, np.inf), where=win > 0).min(axis=0)
    return np.where(np.isfinite(prices), prices * (1 - 1e-9), 0.0)


def _bills(player: Player, seat: int, ends: Floats, played: Floats) -> Floats:
    """Bills where the budget shows. A move that keeps within every budget shown is always safe."""
    found = np.column_stack([largest_bills(player, seat, ends[:, k], played[:, k]) for k in (0, 1)])
    found[player.market.preferences[seat].affords(found, played[..., -1]).all(axis=1)] = 0.0
    found[:, 0] = found[:, 1] = found.max(axis=1)
    return found
