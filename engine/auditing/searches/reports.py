"""Whole reports for the searches: the rivals whom a bidder faces, and what she may say."""

from __future__ import annotations

import numpy as np

from outbid.engine.auditing.searches.context import SearchContext
from outbid.market.grouping import grouped
from outbid.market.money import Flags, Floats, Indices
from outbid.market.profiles import Profiles

# Of every ten profiles, four are plain draws from the priors. The rivals are weak in one, absent
# in one, off their priors in three and all alike in one.
_PLAIN, _WEAK, _ABSENT, _ODD, _ALIKE = range(5)
_STYLES = np.array([*[_PLAIN] * 4, _WEAK, _ABSENT, *[_ODD] * 3, _ALIKE])
# A flaw seldom needs many rivals off their priors, and picking each one's amounts is slow.
_MOST_ODD_RIVALS = 8
# The share of their amounts that are picked, and the part that is also tied with another's pick.
_ODD_COORDINATES, _ODD_AND_TIED = 0.6, 0.1
_BOLD = 4  # Times the top of the priors: enough to beat a rival who has a fair handicap.
_KEEN_TAIL = 0.3  # A keen value comes from this top share of the prior.
_ITEMS_CHANGED = 1.5  # In a unit-demand lie, on average; but at least half of them.
_SHUFFLED = slice(3, None, 5)  # Which unit-demand lies shuffle her values over the items.


def with_reports(rivals: Profiles, bidder: int, reports: Profiles) -> Profiles:
    """Auctions by slice and then report, from a profile for each slice and her reports in it."""
    profiles = rivals.repeat(reports.shape[1], axis=1)
    profiles[:, :, bidder] = reports
    return profiles.reshape(-1, rivals.shape[1])


def anchors(profiles: Profiles, bidder: int) -> Floats:
    """What her amounts may tie with in each auction: her own, and the others' and their bids."""
    count, others = len(profiles), Profiles(np.delete(profiles.amounts, bidder, axis=1))
    bids = np.minimum(others.values, others.budgets[..., None]).reshape(count, -1)
    pools = [profiles[:, bidder].amounts]
    if bids.size:
        # The highest bid matters most, so it is listed as often as all bids together.
        highest = np.repeat(bids.max(axis=1, keepdims=True), bids.shape[1], axis=1)
        pools += [others.amounts.reshape(count, -1), bids, highest]
    return np.concatenate(pools, axis=1)


def draw_rivals(context: SearchContext, count: int, bidder: int) -> tuple[Profiles, Flags]:
    """Profiles in which the bidder's own type is from her priors, and the others' need not be.

    The flags mark those that are plain draws.
    """
    rng, market, reported = context.rng, context.market, context.reported
    profiles = context.draw(count)
    style = _STYLES[(np.arange(count) + rng.integers(len(_STYLES))) % len(_STYLES)]
    others = np.delete(np.arange(market.size), bidder)
    joint = market.bidders[bidder].types
    if joint:  # Varying one amount seldom gives another of her types, so rare ones come in here.
        unusual = np.flatnonzero(style != _PLAIN)
        profiles.amounts[unusual, bidder] = context.amounts.types(bidder, len(unusual))
    if not len(others):
        return profiles, style == _PLAIN if joint else np.ones(count, dtype=bool)
    # Against weak rivals, low reports win too.
    weak = np.flatnonzero((style == _WEAK) | (style == _ABSENT))
    strength = rng.random(len(weak)) ** 3 * (style[weak] == _WEAK)
    profiles.values[weak[:, None], others] *= strength[:, None, None]
    odd = np.flatnonzero(style == _ODD)
    profiles[odd] = _off_their_priors(context, profiles[odd], rng.permutation(others))
    alike = np.flatnonzero(style == _ALIKE)
    model = profiles[alike, rng.choice(others)]
    profiles.amounts[alike[:, None], others, :reported] = model.amounts[:, None, :reported]
    return profiles, style == _PLAIN


def _off_their_priors(context: SearchContext, profiles: Profiles, rivals: Indices) -> Profiles:
    """Give the first few rivals amounts that the search picks. Like rivals share one pick."""
    rng, market = context.rng, context.market
    odd = rivals[: _MOST_ODD_RIVALS if len(profiles) else 0].tolist()
    for places in grouped(market.bidders[rival] for rival in odd):
        group, kind = [odd[place] for place in places], market.bidders[odd[places[0]]]
        for c, prior in enumerate(kind.priors[: context.reported]):
            ties = anchors(profiles, group[0])
            picked = context.amounts.pick(prior, ties, len(group), c == market.items)
            how = rng.random(picked.shape)
            picked = np.where(how < _ODD_AND_TIED, picked[:, :1], picked)
            drawn = profiles.amounts[:, group, c]
            profiles.amounts[:, group, c] = np.where(how < _ODD_COORDINATES, picked, drawn)
    return profiles


def report_grid(
    context: SearchContext, profiles: Profiles, bidder: int, values: int, budgets: int
) -> Profiles:
    """Her reports by (auction, value, budget). The first in each auction is her type there.

    Of a public budget there is only the one.
    """
    budgets = budgets if context.market.private else 1
    ties = anchors(profiles, bidder)
    by_value = _vary_values(context, profiles[:, bidder], bidder, ties, values)
    grid = by_value.repeat(budgets, axis=2)
    if budgets > 1:
        ties = np.concatenate([ties, by_value.values[:, :3, 0]], axis=1)
        prior = context.market.bidders[bidder].budget
        grid.budgets[:, :, 1:] = context.amounts.pick(prior, ties, budgets - 1, True)[:, None]
    return grid


def _vary_values(
    context: SearchContext, own: Profiles, bidder: int, ties: Floats, count: int
) -> Profiles:
    rng, priors = context.rng, context.market.bidders[bidder].values
    reports, items = own.repeat(count, axis=1), len(priors)
    for item, prior in enumerate(priors):
        picked = context.amounts.pick(prior, ties, count, False)
        if count > 2:  # A keen type has the most to gain from a cheaper way to win.
            picked[:, 1] = prior.quantile(1 - _KEEN_TAIL * (1 - rng.random(len(own))) ** 3 - 2**-53)
        changed = rng.random(picked.shape) < max(0.5, _ITEMS_CHANGED / items)
        changed[:, 0] = False
        reports.values[..., item] = np.where(changed, picked, reports.values[..., item])
    if items > 1:  # Lies about which item she prefers.
        truth = own.repeat(reports[:, _SHUFFLED].shape[1], axis=1)
        reports.values[:, _SHUFFLED] = rng.permuted(truth.values, axis=2)
    return reports


def bold_lies(context: SearchContext, own: Profiles) -> Profiles:
    """For each type: zero values, very high ones, and a very high budget with them or alone."""
    private, plenty = context.market.private, _BOLD * context.box.support.top_amount
    lies = own.repeat(4 if private else 2, axis=1)
    lies.values[:, 0], lies.values[:, 1:3] = 0.0, plenty
    lies.budgets[:, 2:] = np.maximum(lies.budgets[:, 2:], plenty)
    return lies
