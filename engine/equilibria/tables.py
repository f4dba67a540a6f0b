"""What each move wins and pays under any mechanism, from a table of auctions played once.

A row of the table is one profile of the rivals' moves, against which all her own are played. The
rows are weighted by how likely the rivals are to make those moves. If there are too many profiles,
the rows are a sample of them, and the weights are divided by the chance of being drawn.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from outbid.engine.equilibria.grids import Grid
from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.samples import chosen, rival_levels
from outbid.engine.equilibria.structure import Groups
from outbid.market.money import Floats, Indices

MOST_ENTRIES = 3_000_000  # In one group's table. Every step of the solver reads them all.
FEWEST_TURNS, _MOST_TURNS = 2, 16  # How often a row is played, at other places within its moves.
_FEWEST_ROWS = 48
_MOSTLY = 0.3  # With more rows like that, their errors average out instead.
_OVERRUN = 1.6  # A whole table may take this many times the auctions of a sample.


def profile_count(groups: Groups, own: int, faces: Sequence[int]) -> int:
    """How many profiles of moves her rivals have, where order within a group does not matter."""
    rivals = [len(group) - (g == own) for g, group in enumerate(groups)]
    return math.prod(math.comb(count + k - 1, k) for count, k in zip(faces, rivals))


def _most_rows(auctions: float, moves: int) -> int:
    return max(int(min(auctions / FEWEST_TURNS, MOST_ENTRIES) / moves), _FEWEST_ROWS)


def fits_whole(groups: Groups, grids: Sequence[Grid], own: int, auctions: float) -> bool:
    """Whether a group's table can list every profile of its rivals."""
    count = profile_count(groups, own, [len(np.unique(grid.faces)) for grid in grids])
    return count <= _OVERRUN * _most_rows(auctions, len(grids[own].moves))


class Table:
    """One group's table. Its columns of rivals are indices into all groups' moves, end to end."""

    def __init__(
        self,
        player: Player,
        groups: Groups,
        grids: Sequence[Grid],
        own: int,
        guesses: Sequence[Floats],
        auctions: float,
    ) -> None:
        """`guesses` has each group's likely use of its moves, from which a sample is drawn."""
        self._player, self._grids, self._own, self._groups = player, grids, own, groups
        self._seats = [[i for i in group if i != groups[own][0]] for group in groups]
        self._starts = np.cumsum([0, *(len(grid.moves) for grid in grids)])
        self._faces = np.concatenate([g.faces + start for g, start in zip(grids, self._starts)])
        faces = [np.unique(grid.faces) for grid in grids]
        width, turns = len(grids[own].moves), FEWEST_TURNS
        if fits_whole(groups, grids, own, auctions):
            rows, self._weights = self._every(faces)
        else:
            rows, self._weights = self._some(guesses, _most_rows(auctions, width))
        self._rivals = np.hstack([part + start for part, start in zip(rows, self._starts)])
        if any((grid.moves.low < grid.moves.high).any() for grid in grids) or player.sampled:
            most = _MOST_TURNS * (16 if player.sampled else 1)
            turns *= int(np.clip(auctions / (len(self._weights) * width), turns, most)) // turns
        self._outcomes = self._played(rows, turns)
        # Where rivals share a cell, she needs more turns to come first, between and last in it.
        ordered, needed = np.sort(np.hstack(rows), axis=1), min(2 * player.market.size, _MOST_TURNS)
        shared = (np.diff(ordered, axis=1) == 0).any(axis=1)
        if 0 < shared.mean() < _MOSTLY and turns % needed:
            self._outcomes[shared] = self._played([part[shared] for part in rows], needed)

    def _every(self, faces: list[Indices]) -> tuple[list[Indices], Floats]:
        parts, weights = [], np.ones(1)
        for own, seats in zip(faces, self._seats):
            picks = list(combinations_with_replacement(own.tolist(), len(seats)))
            part = np.array(picks, dtype=int).reshape(len(picks), len(seats))
            orders, run = np.full(len(part), float(math.factorial(len(seats)))), np.ones(len(part))
            for k in range(1, len(seats)):
                run = np.where(part[:, k] == part[:, k - 1], run + 1, 1)
                orders /= run
            parts.append(part)
            weights = np.outer(weights, orders).ravel()
        which = np.unravel_index(np.arange(len(weights)), [len(part) for part in parts])
        return [part[rows] for part, rows in zip(parts, which)], weights

    def _some(self, guesses: Sequence[Floats], count: int) -> tuple[list[Indices], Floats]:
        stray = 1 / self._player.market.size  # About one rival in a row departs from the guess.
        blended = [(1 - stray) * guess / guess.sum() + stray / len(guess) for guess in guesses]
        odds = [np.bincount(g.faces, own).astype(float) for g, own in zip(self._grids, blended)]
        in_order = [(np.arange(len(own), dtype=float), own) for own in odds]
        levels = rival_levels(count, self._seats, in_order, self._player.rng)
        parts = [chosen(own, levels[:, seats]) for own, seats in zip(odds, self._seats)]
        return parts, 1 / np.hstack([own[part] for own, part in zip(odds, parts)]).prod(axis=1)

    def _played(self, rows: list[Indices], turns: int) -> Floats:
        """Outcomes by (row, figure and move), averaged over places within the moves."""
        market, grid, group = self._player.market, self._grids[self._own], self._groups[self._own]
        count, moves = len(rows[0]), np.arange(len(grid.moves))
        total = np.zeros((count, market.items + 1 + len(grid.valuation.budgets), len(moves)))
        for turn, spread in enumerate(_spreads(count, market.size, turns, self._player.rng)):
            reports, types = np.zeros((2, count, market.size, market.items + 1))
            for other, part, seats in zip(self._grids, rows, self._seats):
                reports[:, seats] = other.reports(part, spread[:, seats])
                types[:, seats] = other.types(part, spread[:, seats])
            # She takes her group's first and last seats in turn, as a tie may go by seat.
            first, seat = group[0], group[-(turn % 2)]
            reports[:, first], types[:, first] = reports[:, seat], types[:, seat]
            own = spread[:, first, None]
            answering = (grid.types(moves, own), types) if self._player.menus else None
            found = self._player.against(seat, grid.reports(moves, own), reports, answering)
            total[:, : market.items] += found.win.swapaxes(1, 2)
            for figure, money in enumerate(grid.valuation.money(found), market.items):
                total[:, figure] += money
        return total.reshape(count, -1) / turns

    def averages(self, uses: list[Floats]) -> tuple[Floats, dict[int, Floats]]:
        """Win and pay by move, and their slopes in each group's use, by (figure, move, move)."""
        from scipy.sparse import csr_array

        size, shape = self._starts[-1], (-1, len(uses[self._own]))
        odds = np.bincount(self._faces, np.concatenate(uses), size)[self._rivals]
        count, rivals = odds.shape
        weights = self._weights * odds.prod(axis=1)
        figures = weights @ self._outcomes / weights.sum()
        others = [np.delete(odds, k, axis=1).prod(axis=1) * self._weights for k in range(rivals)]
        if not others:
            return figures.reshape(shape), {}
        places = (
            np.column_stack(others).ravel(),
            self._rivals.ravel(),
            np.arange(count + 1) * rivals,
        )
        rising = csr_array(places, shape=(count, size)).T
        slopes = rising @ self._outcomes - rising.sum(axis=1)[:, None] * figures
        slopes = (slopes[self._faces] / weights.sum()).T.reshape(*shape, size)
        parts = np.split(slopes, self._starts[1:-1], axis=-1)
        return figures.reshape(shape), {g: part for g, part in enumerate(parts) if self._seats[g]}


def _spreads(rows: int, bidders: int, turns: int, rng: np.random.Generator) -> list[Floats]:
    """For each turn, every bidder's place within her move, by (row, bidder).

    The places rotate, and each turn is followed by its mirror image. So two bidders in one cell
    each lead in half the turns.
    """
    found: list[Floats] = []
    while len(found) < turns:
        order = rng.permuted(np.tile(np.arange(bidders), (rows, 1)), axis=1)
        within = rng.uniform(0.01, 0.99, order.shape)
        for shift in range(min(bidders, turns // 2)):
            spread = ((order + shift) % bidders + within) / bidders
            found += [spread, 1 - spread]
    return found[:turns]
