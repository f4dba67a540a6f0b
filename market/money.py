"""Amounts of money: checking them, comparing them and showing them to people."""

import math
import re
import struct
from collections.abc import Callable
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from outbid.market.errors import OutbidError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Squares of sums of amounts must stay finite, for standard errors.
LARGEST_AMOUNT = 1e100


def numeral_hint(given: object) -> str:
    """What to add to an error about text, such as "1,000", that was meant as a number."""
    if not isinstance(given, str) or not re.fullmatch(r"\D{0,4}\d[\d.,'’\s]*\D{0,4}", given):
        return ""
    thousands = re.fullmatch(r"\D?([1-9]\d{0,2}(,\d{3})+(\.\d+)?)", given)
    example = thousands[1].replace(",", "") if thousands else "1000 or 2.5"
    return f"; write a number without quotes, signs or thousands separators, as in {example}"


def number(given: object, what: str) -> float:
    """`given` as a float, of any sign, that is not NaN."""
    if type(given) is float and abs(given) <= LARGEST_AMOUNT:  # Every report comes this way.
        return given + 0.0
    if isinstance(given, bool) or not isinstance(given, Real):
        raise OutbidError(f"{what} must be a number, not {given!r}{numeral_hint(given)}")
    if given != given:
        raise OutbidError(f"{what} is NaN")
    size = abs(given.item() if isinstance(given, np.generic) else given)  # No limit fits float32.
    if LARGEST_AMOUNT < size != math.inf:  # type: ignore[operator]
        raise OutbidError(f"{what} is past the limit of {LARGEST_AMOUNT:g}")
    return float(given) + 0.0


def amount(given: object, what: str, *, infinite: bool = False, zero: bool = True) -> float:
    """`given` as a float that is not negative."""
    result = number(given, what)
    if result < 0:
        raise OutbidError(f"{what} is negative: {result:g}")
    if result == math.inf and not infinite:
        raise OutbidError(f"{what} must be finite")
    if result == 0 and not zero:
        raise OutbidError(f"{what} must be above zero")
    return result


def whole(given: object, what: str, least: int = 0) -> int:
    """`given` as an int of at least `least`."""
    if isinstance(given, float) and given.is_integer():
        given = int(given)
    if isinstance(given, bool) or not isinstance(given, Integral):
        raise OutbidError(f"{what} must be a whole number, not {given!r}{numeral_hint(given)}")
    if int(given) < least:
        raise OutbidError(f"{what} must be at least {least}, not {given}")
    return int(given)


def just_above(x: float) -> float:
    return math.nextafter(x, math.inf)


def just_below(x: float) -> float:
    return math.nextafter(x, -math.inf)


def first_float(holds: Callable[[float], bool], guess: float) -> float:
    """The least float, from zero up, at which a monotone test holds. Quick near `guess`."""

    def at_rank(rank: int) -> bool:
        return rank >= 0 and holds(struct.unpack("d", struct.pack("q", rank))[0])

    low = high = struct.unpack("q", struct.pack("d", max(guess, 0.0) + 0.0))[0]
    step = 1
    while not at_rank(high):
        low, high, step = high, high + step, step * 2
    if low == high:
        low -= 1
        while at_rank(low):
            low, high, step = low - step, low, step * 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if at_rank(middle) else (middle, high)
    return float(struct.unpack("d", struct.pack("q", high))[0])


def show(x: float, digits: int = 6) -> str:
    """An amount for people. The float next to a round number is "just above" or "just below" it."""
    if math.isinf(x):
        return "infinity" if x > 0 else "minus infinity"
    if 0 < x < 1e-300:
        return "just above 0"
    text = f"{x:.{max(digits, len(str(int(abs(x))))) if abs(x) < 1e15 else digits}g}"
    if x == just_above(float(text)):
        return f"just above {text}"
    if x == just_below(float(text)):
        return f"just below {text}"
    return "0" if x == 0 else text


def rounded(x: float, digits: int = 6) -> str:
    """A computed amount for people, without the noise in its last bits."""
    return show(float(f"{x:.{max(digits, 9)}g}"), digits)


def exactly(x: float) -> str:
    """An amount that gives the same float when it is typed in."""
    if math.isinf(x):
        return show(x)
    text, near = repr(float(x)).removesuffix(".0"), show(x)
    return f"{text} ({near})" if near.startswith("just") else text
