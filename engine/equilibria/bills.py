"""The largest bill that a report risks, whatever the others say.

A bill past her budget is infinitely bad, so a bidder allows for her rivals' slips, however rare. A
report is closed to her if any reports of theirs are found to make it cost more than she has.
"""

from __future__ import annotations

import numpy as np

from outbid.engine.equilibria.playing import Player
from outbid.engine.equilibria.structure import bidding, highest_bid, richest
from outbid.market.money import Floats
from outbid.market.strategy import along

_MOST_AHEAD = 4  # Up to this many rivals far outbid her, while the others are just behind.
_TRIALS_WITH_SAMPLED_COINS = 6
_JUST_BEHIND = 2.0**-48  # Some floats: a step of one could be lost in the seller's arithmetic.
_HALVINGS = 72  # To the last float: bidders who pool any lower could be outbid for nothing.


def largest_bills(
    player: Player, seat: int, reports: Floats, types: Floats | None = None
) -> Floats:
    """For each report, against rivals who say nothing, nearly the same, or far more."""
    market = player.market
    others = [i for i in range(market.size) if i != seat]
    budgets = np.array([[richest(bidder)] for bidder in market.bidders])

    def everybody(said: Floats) -> Floats:
        return said[:, None].repeat(market.size, axis=1)

    behind = reports * (1 - _JUST_BEHIND)
    far = np.full(reports.shape, highest_bid(player))
    crowds = [everybody(said) for said in (np.zeros(reports.shape), behind, reports, far)]
    for ahead in range(1, min(_MOST_AHEAD + 1, len(others))):
        crowds.append(everybody(behind))
        crowds[-1][:, others[:ahead]] = far[:, None]
    profiles = player.heard(
        np.stack(crowds * (_TRIALS_WITH_SAMPLED_COINS if player.sampled else 1)), budgets
    )
    profiles[:, :, seat] = reports
    answering = profiles.copy()
    answering[:, :, seat] = reports if types is None else types
    shape = -1, *profiles.shape[2:]
    bills = player.play(profiles.reshape(shape), answering.reshape(shape)).most[:, seat]
    return np.asarray(bills.reshape(len(profiles), -1).max(axis=0))


def bills_along(player: Player, seat: int, low: Floats, high: Floats) -> Floats:
    """The bills at both ends of each move. Unless they rise in a line, both are the largest."""
    middle = along(low, high, np.full(len(low), 0.5))
    first, half, last = largest_bills(player, seat, np.vstack([low, middle, high])).reshape(3, -1)
    straight = player.close(half, (first + last) / 2) & (first <= last)
    largest = np.maximum.reduce([first, half, last])
    return np.where(straight[:, None], np.column_stack([first, last]), largest[:, None])


def safe_spills(
    player: Player, seat: int, low: Floats, high: Floats, bills: Floats, spills: Floats
) -> Floats:
    """Those of the spills over which a move's bill keeps to its line."""
    safe = []
    for spill, share in zip(spills.T, (-spills[:, 0], 1 + spills[:, 1])):
        found = largest_bills(player, seat, along(low, high, share))
        foreseen = bills[:, 0] + share * (bills[:, 1] - bills[:, 0])
        safe.append(spill * ((found <= foreseen) | player.close(found, foreseen)))
    return np.column_stack(safe)


def highest_affordable(player: Player, seat: int, budgets: Floats) -> Floats:
    """For each budget that limits her bid, the bid at which it does."""

    def fits(bids: Floats, limits: Floats) -> np.ndarray:
        return largest_bills(player, seat, bidding(player, seat, bids)) <= limits

    budgets = player.market.preferences[seat].limits(budgets)
    budgets = budgets[np.isfinite(budgets)]
    if not len(budgets):
        return budgets
    low, high = np.full(len(budgets), player.lowest), np.full(len(budgets), highest_bid(player))
    budgets = budgets[fits(low, budgets) & ~fits(high, budgets)]
    if not len(budgets):
        return budgets
    own = np.clip(budgets, player.lowest, highest_bid(player))
    if (fits(own, budgets) & ~fits(own * (1 + 1e-9), budgets)).all():
        return own
    low, high = low[: len(budgets)], high[: len(budgets)]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        within = fits(middle, budgets)
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    plain = np.array([float(f"{bid:.13g}") for bid in low.tolist()])
    return np.where((low - plain <= 4 * _JUST_BEHIND * low) & fits(plain, budgets), plain, low)
