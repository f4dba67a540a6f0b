"""Closing in on the point between two profiles at which a bidder's outcome jumps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from outbid.engine.auditing.black_box import BlackBox, Played
from outbid.market.money import Floats, Indices
from outbid.market.profiles import Profiles

HALVINGS = 56  # Enough to end at neighbouring floats, from a gap some times the amount itself.


class Brackets(NamedTuple):
    """Pairs of profiles with a jump between them, and the outcomes of the bidder who is watched.

    To compare changes in her chance of winning with changes in her bill, winning has a `worth`.
    """

    bidders: Indices
    worth: Floats
    low: Floats
    high: Floats
    at_low: Floats
    at_high: Floats

    @classmethod
    def around_largest_changes(
        cls, played: Played, bidder: int, worth: Floats, jumps: int
    ) -> Brackets:
        """`played` is lines of profiles, one for each `worth`. Each gives `jumps` brackets."""
        lines, auctions = len(worth), len(played.profiles)
        points = auctions // lines
        outcomes = _outcomes(played, np.full(auctions, bidder), np.repeat(worth, points))
        along = outcomes.reshape(lines, points, -1)
        changes = _distance(along[:, 1:], along[:, :-1])
        steps = np.argsort(-changes, axis=1, kind="stable")[:, :jumps]
        before = (np.arange(lines)[:, None] * points + steps).ravel()
        ends = played.profiles.amounts[before], played.profiles.amounts[before + 1]
        watched = np.full(len(before), bidder), np.repeat(worth, jumps)
        return cls(*watched, *ends, outcomes[before], outcomes[before + 1])

    @classmethod
    def joined(cls, parts: Sequence[Brackets]) -> Brackets:
        return cls(*map(np.concatenate, zip(*parts)))

    def narrow(self, box: BlackBox) -> list[Played]:
        """Halve all the brackets, in place. Returns the middles that were played, step by step."""
        steps = []
        for _ in range(HALVINGS):
            steps.append(box.attempt(Profiles((self.low + self.high) / 2)))
            middle = steps[-1].profiles.amounts
            at_middle = _outcomes(steps[-1], self.bidders, self.worth)
            lower = _distance(at_middle, self.at_low) >= _distance(self.at_high, at_middle)
            np.copyto(self.high, middle, where=lower[:, None, None])
            np.copyto(self.at_high, at_middle, where=lower[:, None])
            np.copyto(self.low, middle, where=~lower[:, None, None])
            np.copyto(self.at_low, at_middle, where=~lower[:, None])
        return steps


def _distance(one: Floats, other: Floats) -> Floats:
    return np.abs(one - other).sum(axis=-1)


def _outcomes(played: Played, bidders: Indices, worth: Floats) -> Floats:
    """For each auction: her chances of winning, in money, her average bill and her largest."""
    found, hers = played.outcomes, (np.arange(len(bidders)), bidders)
    parts = found.win[hers] * worth[:, None], found.pay[hers][:, None], found.most[hers][:, None]
    return np.concatenate(parts, axis=1)
