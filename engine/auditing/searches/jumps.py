"""Closing in on the reports at which a bidder's outcome jumps, by bisection.

A price that is a hair off her threshold pays only for a type within that hair.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from outbid.engine.auditing.black_box import Played
from outbid.engine.auditing.searches.hunt import Hunt
from outbid.engine.auditing.searches.lies import examine
from outbid.engine.auditing.searches.reports import (
    draw_rivals,
    report_grid,
    reported_coordinates,
    with_reports,
)
from outbid.engine.auditing.searches.slices import in_order
from outbid.market.money import Floats, Indices
from outbid.market.play.profiles import Profiles

_SHARE = 0.17  # Of a bidder's auctions.
_POINTS, _JUMPS = 24, 2  # On each line: the reports tried first, and the jumps followed up.
_HALVINGS = 50  # Enough to come within a few floats.
_LONGEST_LINE = 1e3  # Times the top value. A longer one would use up the halvings.
_CLOSE_ONE_IN = 6


@dataclass(frozen=True)
class _Brackets:
    """Pairs of reports with a jump between them, by (slice, jump), and her outcomes at both."""

    low: Floats
    high: Floats
    at_low: Floats
    at_high: Floats

    @classmethod
    def around_largest_changes(cls, line: Profiles, outcomes: Floats) -> _Brackets:
        changes = _distance(outcomes[:, 1:], outcomes[:, :-1])
        steps = np.argsort(-changes, axis=1, kind="stable")[:, :_JUMPS]
        each = np.arange(len(line))[:, None]
        before, after = (each, steps), (each, steps + 1)
        return cls(line.amounts[before], line.amounts[after], outcomes[before], outcomes[after])

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    def halved(self, at_middle: Floats) -> _Brackets:
        """Keep the half over which her outcome changes more."""
        lower = (_distance(at_middle, self.at_low) >= _distance(self.at_high, at_middle))[..., None]
        return _Brackets(
            np.where(lower, self.low, self.middle),
            np.where(lower, self.middle, self.high),
            np.where(lower, self.at_low, at_middle),
            np.where(lower, at_middle, self.at_high),
        )


def _distance(one: Floats, other: Floats) -> Floats:
    return np.abs(one - other).sum(axis=-1)


def _outcomes(hunt: Hunt, bidder: int, played: Played, slices: int) -> Floats:
    """Her chances of winning (in money), her average bill and her largest, by (slice, report)."""
    table, worth = played.table, hunt.box.tolerance.value_floors[bidder]
    parts = table.win[:, bidder] * worth, table.pay[:, bidder, None], table.most[:, bidder, None]
    joined = np.concatenate(parts, axis=1)
    return joined.reshape(slices, -1, joined.shape[1])


def search_jumps(hunt: Hunt, bidder: int, auctions: float, turn: int) -> None:
    """Move one coordinate of her report along a line, and bisect the largest changes on it."""
    count = math.ceil(_SHARE * auctions / (2 * _POINTS + _JUMPS * _HALVINGS))
    rivals = draw_rivals(hunt.amounts, count, bidder).profiles
    coordinates = (np.arange(count) + turn) % reported_coordinates(hunt.amounts)
    line, beside = _lines(hunt, rivals, bidder, coordinates)

    def play(reports: Profiles) -> Played:
        return hunt.box.attempt(with_reports(rivals, bidder, reports))

    coarse, halvings = [play(line), play(beside)], []
    brackets = _Brackets.around_largest_changes(line, _outcomes(hunt, bidder, coarse[0], count))
    for _ in range(_HALVINGS):
        halvings.append(play(Profiles(brackets.middle)))
        brackets = brackets.halved(_outcomes(hunt, bidder, halvings[-1], count))
    examine(hunt, bidder, Played.joined(coarse + halvings), _closest_first(coarse, halvings, count))


def _lines(
    hunt: Hunt, rivals: Profiles, bidder: int, coordinates: Indices
) -> tuple[Profiles, Profiles]:
    """For each slice, her rising reports along its coordinate, and as many off that line."""
    along = beside = report_grid(hunt.amounts, rivals, bidder, _POINTS, 1)[:, :, 0]
    if hunt.market.private:
        keen_by_budget = report_grid(hunt.amounts, rivals, bidder, 3, _POINTS)[:, 1]
        beside = Profiles.joined([along, keen_by_budget], axis=1)[:, ::2]
        moves_budget = coordinates == hunt.market.items
        along[moves_budget] = keen_by_budget[moves_budget]
    line, each = along[:, 0].repeat(_POINTS, axis=1), np.arange(len(rivals))
    stops = np.minimum(along.amounts[each, :, coordinates], _LONGEST_LINE * hunt.amounts.top_value)
    line.amounts[each, :, coordinates] = np.sort(stops)
    return line, beside


def _closest_first(coarse: list[Played], halvings: list[Played], slices: int) -> Indices:
    """The index of all these auctions, by slice.

    A slice with menus tries only its first true types, so some at every distance from the jump
    come first.
    """
    blocks, start = [], 0
    for played in coarse + halvings:
        blocks.append(start + in_order(played, slices))
        start += len(played.profiles)
    closest = blocks[len(coarse) :][::-1]
    rest = [block for k, block in enumerate(closest) if k % _CLOSE_ONE_IN]
    return np.concatenate([*closest[::_CLOSE_ONE_IN], *blocks[: len(coarse)], *rest], axis=1)
