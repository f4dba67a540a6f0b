"""Amounts as they were written, so that ties on paper are ties in any unit of money.

A float that is a decimal of up to six places stands for that decimal, and any other float for
itself. That keeps the order of floats, so the float just above a tie still wins it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from outbid.market.money import Floats
from outbid.market.tolerance import SAME_FIGURE

MILLION = 1_000_000
LARGEST_DECIMAL = 1e9  # Past this, a float has too few digits to tell millionths apart.
_WHOLE = 1.5 * 2.0**52  # Adding this rounds to a whole number, in floats, arrays and kernels alike.
_SPLITTER = 8193.0  # In Veltkamp's splitting, it drops the last 13 bits.
_LARGEST_DENOMINATOR, _RATIO_ERROR = 100_000, 1e-14


def millionths(amount: float) -> float:
    """How many millionths a decimal `amount` is, or -1 if it is none. Kernels compile this too."""
    count = (amount * MILLION + _WHOLE) - _WHOLE if 0 <= amount < LARGEST_DECIMAL else -1.0
    return count if count / MILLION == amount else -1.0


def written_ratio(amount: float) -> tuple[int, int]:
    """The numerator and denominator of what `amount` stands for.

    >>> written_ratio(0.3), written_ratio(2.5)
    ((300000, 1000000), (5, 2))
    """
    ratio = amount.as_integer_ratio()
    # Whole numbers, halves and so on down to 64ths are exact as floats.
    if ratio[1] > 64 and (count := millionths(amount)) >= 0:
        return int(count), MILLION
    return ratio


def in_whole_numbers(amounts: Sequence[float]) -> list[float]:
    """The amounts in millionths, whose sums are exact, if all are decimals; else as they are."""
    counts = []
    for amount in amounts:
        if (count := millionths(amount)) < 0:
            return list(amounts)
        counts.append(count)
    return counts


def added(first: float, second: float) -> float:
    """The sum of two amounts of either sign, which is a decimal if both are.

    >>> added(2.2, 1.1), added(3.3, -2.2)
    (3.3, 1.1)
    """
    one, other = millionths(abs(first)), millionths(abs(second))
    if one < 0 or other < 0:
        return first + second
    return (math.copysign(one, first) + math.copysign(other, second)) / MILLION


def to_40_bits(amount: Any) -> Any:
    """Without the last bits, in which results that are equal on paper differ."""
    spread = amount * _SPLITTER
    return spread - (spread - amount)


def as_decimal(result: Any) -> Any:
    """A finite `result`, or the decimal from which only rounding keeps it. It takes arrays too."""
    decimal = ((result * MILLION + _WHOLE) - _WHOLE) / MILLION
    is_near = abs(decimal - result) <= abs(result) * (SAME_FIGURE - 1)
    return result + (decimal - result) * is_near


def simple_ratios(ratios: Floats) -> Floats:
    """Each at the simple fraction from which only rounding keeps it, if there is one.

    A program whose terms are such ratios has the same bits in any unit of money, and so the solver
    picks the same one of several optima.
    """
    distinct, which = np.unique(ratios, return_inverse=True)
    return np.array(list(map(_simple_ratio, distinct.tolist())))[which].reshape(ratios.shape)


@lru_cache(4096)
def _simple_ratio(ratio: float) -> float:
    if not 0 < ratio < math.inf:
        return ratio
    near = float(Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR))
    return near if abs(near - ratio) <= _RATIO_ERROR * ratio else ratio
