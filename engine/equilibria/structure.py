"""What trial auctions suggest about a mechanism. These guesses save work, and decide no verdict."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from outbid.engine.equilibria.playing import Player, untied
from outbid.market import Bidder
from outbid.market.deals import Summary
from outbid.market.money import Floats, rounded

Groups = Sequence[Sequence[int]]
_TRIALS, _TRIALS_WITH_SAMPLED_COINS = 64, 512
_STANDARD_ERRORS = 4.5  # With sampled coins, averages that differ by fewer are taken as equal.
_JUMP_GRID, _MOST_JUMPS = 48, 12
_DUELS, _HEAVIEST = (0.53, 0.87), 16.0  # The rival's bids, as shares of a high value; a weight.
_DUEL_ROUNDS, _DUEL_POINTS = 9, 17
_LEAST_JUMP = 1e-3  # Of a unit, or of a typical value.


def _alike(player: Player, first: Summary, second: Summary) -> bool:
    """Whether two sets of outcomes are the same, as far as the coins let one tell."""
    if not player.sampled:
        return bool(
            np.allclose(first.win, second.win) and player.close(first.pay, second.pay).all()
        )
    gaps = np.dstack([first.win - second.win, (first.pay - second.pay) / player.market.scale])
    noise = _STANDARD_ERRORS * gaps.std(axis=0) / np.sqrt(len(gaps))
    return bool((np.abs(gaps.mean(axis=0)) <= noise + 1e-9).all())


def _trials(player: Player) -> Floats:
    return player.scattered(_TRIALS_WITH_SAMPLED_COINS if player.sampled else _TRIALS)


def symmetric_groups(player: Player) -> list[list[int]]:
    """Bidders with the same priors whom the mechanism treats alike, except perhaps in a tie."""
    profiles = _trials(player)
    if untied(profiles).sum() >= _TRIALS / 8:
        profiles = profiles[untied(profiles)]
    before = player.play(profiles)

    def interchangeable(first: int, second: int) -> bool:
        order = np.arange(player.market.size)
        order[[first, second]] = second, first
        after = player.play(profiles[:, order])
        return _alike(player, before, after.at(slice(None), order))

    groups = []
    for kind in player.market.like_bidders():
        own: list[list[int]] = []
        for number in kind:
            group = next((group for group in own if interchangeable(group[0], number)), None)
            own.append([number]) if group is None else group.append(number)
        groups += own
    return groups


def reads(player: Player) -> str:
    """What the mechanism takes from a report: "bid" (the smaller amount), "value" or "both"."""
    market = player.market  # A public budget cuts her bid at another point than her own limit may.
    if market.items > 1 or player.menus or not (market.quasilinear or market.private):
        return "both"
    profiles = _trials(player)
    before, capped, rebudgeted = player.play(profiles), profiles.copy(), profiles.copy()
    capped[..., 0] = profiles.min(axis=-1)
    if player.market.private:
        capped[..., 1] = capped[..., 0]
        rebudgeted[..., 1] = profiles[..., 0]
    else:
        capped[..., 1] = rebudgeted[..., 1] = [richest(b) for b in player.market.bidders]
    if _alike(player, before, player.play(capped)):
        return "bid"
    return "value" if _alike(player, before, player.play(rebudgeted)) else "both"


def richest(bidder: Bidder) -> float:
    """Her largest budget, or one that she hardly ever passes."""
    budget = bidder.budget
    return budget.high if budget.high in budget.atoms else float(budget.quantile(1 - 1e-9))


def bidding(player: Player, seat: int, bids: Floats) -> Floats:
    """Reports with the bid as every value. A private budget is what that bid could cost."""
    reports = np.repeat(bids[..., None], player.market.items + 1, axis=-1)
    if player.market.private:
        reports[..., -1] *= max(player.market.most_for(seat), 1.0)
    else:
        reports[..., -1] = richest(player.market.bidders[seat])
    return reports


def profiles_of(player: Player, bids: Floats) -> Floats:
    """From bids by (auction, bidder)."""
    return np.stack([bidding(player, seat, own) for seat, own in enumerate(bids.T)], axis=1)


def highest_bid(player: Player) -> float:
    """Where the search for bids ends: well above the values, since overbidding can pay."""
    quantity = max(1.0, *map(player.market.most_for, range(player.market.size)))
    return min(4 * player.top * quantity, player.market.reports.high)


def jumps(player: Player, seat: int) -> Floats:
    """The bids at which her outcome jumps against the lowest rivals, as it does at a reserve."""
    rivals = profiles_of(player, np.full((1, player.market.size), player.lowest))
    units = np.append(np.ones(player.market.items), player.market.scale)

    def outcomes(bids: Floats) -> Floats:
        win, pay, *_ = player.against(seat, bidding(player, seat, bids), rivals)
        return np.column_stack([win[0], pay[0]]) / units

    def gaps(first: Floats, second: Floats) -> Floats:
        return np.asarray(np.abs(first - second).sum(axis=1))

    if player.sampled and gaps(*(outcomes(np.array([player.top])) for _ in range(2))).any():
        return np.empty(0)
    end = min(player.top * 1.001, player.market.reports.high)
    grid = np.linspace(player.lowest, max(end, player.lowest), _JUMP_GRID)
    low, high = grid[:-1].copy(), grid[1:].copy()
    below, above = outcomes(low), outcomes(high)
    for _ in range(64):  # Each round keeps the half in which more changes.
        live = gaps(below, above) > _LEAST_JUMP
        low, high, below, above = low[live], high[live], below[live], above[live]
        if not len(low):
            break
        middle = (low + high) / 2
        found = outcomes(middle)
        upper = gaps(found, above) > gaps(below, found)
        low[upper], below[upper] = middle[upper], found[upper]
        high[~upper], above[~upper] = middle[~upper], found[~upper]
    # Beating the lowest rivals is a jump too, but one that moves with them.
    real = high > player.lowest + 1e-12 * player.top
    return np.unique(high[real][np.argsort(-gaps(below, above)[real], kind="stable")][:_MOST_JUMPS])


def bid_weights(player: Player, groups: Groups) -> Floats:
    """How much each group's bid counts, as under a bidding credit. The least weight is 1.

    All are 1 unless duels with the first bidder show the same weights at two sizes of bid.
    """
    market, first, plain = player.market, groups[0][0], np.ones(len(groups))
    if player.sampled or player.menus or player.lowest or market.reports.high < np.inf:
        return plain
    weights = plain.copy()
    for g, group in enumerate(groups[1:], 1):
        low, high = (_duel(player, group[0], first, share * player.top) for share in _DUELS)
        if not np.isclose(low, high, rtol=1e-6):
            return plain
        weights[g] = rounded(high, 8)
    return np.asarray(weights / weights.min())


def _duel(player: Player, seat: int, rival: int, bid: float) -> float:
    """The rival's bid over the least of hers that beats it; NaN if none of hers matters."""
    rivals = profiles_of(player, bid * (np.arange(player.market.size) == rival)[None])

    def wins(ratios: Floats) -> Floats:
        return np.asarray(
            player.against(seat, bidding(player, seat, bid / ratios), rivals).win[0, :, 0]
        )

    low, high = 1 / _HEAVIEST, _HEAVIEST
    for _ in range(_DUEL_ROUNDS):
        ratios = np.geomspace(low, high, _DUEL_POINTS)
        won = wins(ratios)
        if not (lost := np.flatnonzero(won < won[0])).size:
            return np.nan
        low, high = ratios[lost[0] - 1], ratios[lost[0]]
    return float(high)


def ties_go_by_seat(player: Player, groups: Groups) -> bool:
    """Whether bidders of one group fare differently when everybody says the same."""
    played = player.play(
        profiles_of(player, _trials(player)[:, :1, 0].repeat(player.market.size, axis=1))
    )
    firsts, lasts = ([group[k] for group in groups] for k in (0, -1))
    return not _alike(player, played.at(slice(None), firsts), played.at(slice(None), lasts))
