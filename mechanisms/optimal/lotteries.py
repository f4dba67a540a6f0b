"""Lotteries over feasible outcomes that have the LP's expected allocation."""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import accumulate, pairwise

from outbid.market import Chance
from outbid.market.money import Floats

_DUST = 1e-13  # An amount this near a whole number differs from it by the solver's rounding.


def whole_units(expected: Floats, supply: int, chance: Chance) -> list[int]:
    """Round each amount up or down, so that its mean is kept and the total fits the supply.

    The amounts are laid end to end, and each bidder gets the marks of a randomly shifted ruler
    that fall on hers. Sums are exact, so that rounding never sells a unit too many.
    """
    sums = accumulate((Fraction(_tidy(x)) for x in expected.tolist()), initial=Fraction(0))
    ends = [min(end, Fraction(supply)) for end in sums]
    shifts = sorted({Fraction(1), *(end % 1 for end in ends)})
    shift = shifts[chance.choose(float(high - low) for low, high in pairwise(shifts))]
    return [high - low for low, high in pairwise(math.ceil(end - shift) for end in ends)]


def _tidy(amount: float) -> float:
    return round(amount) if amount > 0.5 and abs(amount - round(amount)) < _DUST else amount
