"""Meeting interim chances with a lottery over orders of priority, or finding that none does.

Serving the k bidders whose types come first in some order is a mechanism, and the chances that
Border's limits allow are those that a lottery over such orders covers. A set whose room is used up
must come first in all of them. So a chain of such sets cuts the types into small blocks, and each
block has its own lottery. It is found as the nearest point to the wanted chances (Wolfe's method).
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from outbid.market.money import Floats, Indices
from outbid.mechanisms.optimal.border import Border

OVERRUN = 1e-9  # A set is overdrawn if its chances pass its room by this share.
_USED_UP = 1e-11  # Its room is used up if they come this near.
_STEPS_FOR_A_TYPE = 8  # Wolfe's method seldom needs more than three orders for each type.
_MOST_IN_A_BLOCK = 400  # Types. A step's work grows with their cube.


class Cut(NamedTuple):
    """A set of types, and its room."""

    members: Indices
    room: float


def overdrawn(border: Border, chances: Floats, order: Indices, rooms: Floats) -> list[Cut]:
    """Of the last leading sets of `order`, which have these `rooms`, the locally worst broken."""
    skipped = len(order) - len(rooms)
    excess = np.cumsum((border.weights * chances)[order])[skipped:] / rooms - 1
    padded = np.concatenate([[-np.inf], excess, [-np.inf]])
    peaks = (excess > OVERRUN) & (excess >= padded[:-2]) & (excess >= padded[2:])
    return [Cut(order[: skipped + end + 1], rooms[end]) for end in np.flatnonzero(peaks)]


def meet(border: Border, chances: Floats, order: Indices) -> tuple[Floats, list[Cut]]:
    """Feasible chances as near to these as were found, and any overdrawn sets met on the way.

    `order` lists the types that have a chance, with the sets whose room is used up leading.
    """
    used = np.cumsum((border.weights * chances)[order]) >= border.rooms(order) * (1 - _USED_UP)
    met, cuts = np.zeros(len(chances)), []
    for start, end in pairwise(sorted({0, *(np.flatnonzero(used) + 1), len(order)})):
        block = order[start:end]
        met[block], broken = _meet_block(border, chances, order[:start], block)
        cuts += broken
    return met, cuts


def _meet_block(
    border: Border, chances: Floats, first: Indices, block: Indices
) -> tuple[Floats, list[Cut]]:
    from scipy.optimize import nnls

    rooms_after, wanted, weights = border.after(first, block), chances[block], border.weights[block]
    corners, nearest, distance = np.empty((len(block), 0)), np.zeros(len(block)), np.inf
    for _ in range(_STEPS_FOR_A_TYPE * len(block) if len(block) <= _MOST_IN_A_BLOCK else 1):
        neediest = np.argsort(nearest - wanted, kind="stable")
        rooms = rooms_after(block[neediest])
        if cuts := overdrawn(border, chances, np.append(first, block[neediest]), rooms[1:]):
            return nearest, cuts
        corner = np.diff(rooms)[np.argsort(neediest)] / weights
        corners = np.column_stack([corners, corner])
        gaps = (corners - wanted[:, None]) * np.sqrt(weights)[:, None]
        gaps /= np.abs(gaps).max() or 1.0
        # With a row that asks for a sum of 1, least squares gives a multiple of the best lottery.
        system = np.vstack([gaps, np.ones(gaps.shape[1])])
        try:
            odds = nnls(system, np.eye(len(system))[-1], maxiter=30 * len(system))[0]
        except RuntimeError:
            break
        corners, odds = corners[:, odds > 0], odds[odds > 0] / odds.sum()
        nearest, before = corners @ odds, distance
        distance = weights @ (nearest - wanted) ** 2
        if distance >= before or weights @ np.maximum(wanted - nearest, 0) <= _USED_UP * rooms[-1]:
            break
    return nearest, []
