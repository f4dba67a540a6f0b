"""Evenly spaced reports along each coordinate, for flaws that open in a narrow window."""

from __future__ import annotations

import math

import numpy as np

from outbid.engine.auditing.searches.context import SearchContext
from outbid.engine.auditing.searches.lies import examine
from outbid.engine.auditing.support import stratified
from outbid.market.profiles import Profiles

POINTS = 2_000  # At effort 1, so that no window a thousandth of the range wide is left out.
_POINTS_IN_A_SLICE = 40
_MOST_ITEMS = 3
# An auction costs in proportion to its bidders. This covers all of 12, and fewer of more.
_BIDDERS_TIMES_SIZE, _LARGEST_MARKET = 160, 1_000
_WEAKEST_RIVALS = 0.3  # As a share of her lowest report in the slice.


def window_lines(context: SearchContext) -> list[tuple[int, int]]:
    """The (bidder, coordinate) pairs to go along."""
    market = context.market
    if market.size > _LARGEST_MARKET:
        return []
    bidders = context.rng.permutation(market.size)[: max(1, _BIDDERS_TIMES_SIZE // market.size)]
    coordinates = [*range(min(market.items, _MOST_ITEMS)), *[market.items] * market.private]
    return [(bidder, coordinate) for bidder in bidders.tolist() for coordinate in coordinates]


def search_windows(context: SearchContext, bidder: int, coordinate: int, points: int) -> None:
    """Each slice has a stretch of the points, against rivals just weak enough for all to win."""
    count = math.ceil(points / _POINTS_IN_A_SLICE)
    rivals = context.draw(count)
    reports = _stretches(context, rivals[:, bidder], bidder, coordinate)
    lowest = reports.amounts[:, 2].min(axis=1) * context.rng.uniform(_WEAKEST_RIVALS, 1.0, count)
    strongest = np.maximum(rivals.values.max(axis=(1, 2)), context.market.scale)
    rivals.values[...] *= np.minimum(lowest / strongest, 1.0)[:, None, None]
    examine(context, bidder, rivals, reports)


def _stretches(context: SearchContext, own: Profiles, bidder: int, coordinate: int) -> Profiles:
    """By slice: her drawn type, her keenest, and the keenest at each of the slice's points."""
    priors, top = context.market.bidders[bidder].priors, context.amounts.top
    prior, reported = priors[coordinate], context.reported
    low = prior.low if prior.low < top(prior) else 0.0
    levels = np.sort(stratified(context.rng, len(own) * _POINTS_IN_A_SLICE))
    reports = own.repeat(2 + _POINTS_IN_A_SLICE, axis=1)
    reports.amounts[:, 1:, :reported] = [max(top(each), each.low) for each in priors[:reported]]
    if joint := context.market.bidders[bidder].types:
        first = int(context.market.private)  # A public budget is the same throughout a slice.
        reports.amounts[:, first:] = joint.keenest
    reports.amounts[:, 2:, coordinate] = (low + levels * (top(prior) - low)).reshape(len(own), -1)
    return reports
