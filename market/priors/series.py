"""A pandas Series as a prior. It is known by its methods, which spares importing pandas."""

import warnings
from typing import Any

from outbid.market.errors import OutbidError, OutbidWarning
from outbid.market.priors.base import Finite


def is_series(given: Any) -> bool:
    return hasattr(given, "dropna") and hasattr(given, "ndim")


def from_series(series: Any) -> Finite:
    """Its entries as equally likely amounts, without the missing ones."""
    if series.ndim != 1:
        raise OutbidError("a DataFrame is not a prior: give one of its columns")
    present = series.dropna()
    prior = Finite(present.tolist())
    if missing := len(series) - len(present):
        message = f"{missing:,} of the {len(series):,} entries of a Series are missing and left out"
        warnings.warn(OutbidWarning(message), stacklevel=2)
    return prior
