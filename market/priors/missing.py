"""Missing entries, in NumPy's masked arrays and in pandas. Both are known without an import."""

import warnings
from typing import Any

import numpy as np

from outbid.market.errors import OutbidWarning
from outbid.market.money import Flags


def is_series(given: Any) -> bool:
    """Whether it is a Series or a DataFrame."""
    return hasattr(given, "dropna") and hasattr(given, "ndim")


def is_masked(given: Any) -> bool:
    """Whether it is an array with a masked entry, or is or holds such an entry."""
    if isinstance(given, list | tuple):
        return any(map(is_masked, given))
    return isinstance(given, np.ndarray) and bool(np.any(getattr(given, "mask", False)))


def unmasked(given: Any, what: str) -> tuple[Any, Flags | bool]:
    """A masked array with zero for each masked entry, and which those are; a warning counts them.

    Anything else comes back as it is.
    """
    if not (isinstance(given, np.ndarray) and given.ndim == 1 and is_masked(given)):
        return given, False
    array: Any = given
    warn_of_missing(int(array.mask.sum()), len(array), f"{what} are masked and left out")
    return array.filled(0), array.mask


def warn_of_missing(missing: int, count: int, words: str) -> None:
    if missing:
        warnings.warn(OutbidWarning(f"{missing:,} of the {count:,} {words}"), stacklevel=3)
