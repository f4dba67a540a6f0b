"""The ways to write out a joint prior: pairs, triples, mappings, or a DataFrame."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from outbid.market.errors import OutbidError, at, unknown
from outbid.market.money import amount
from outbid.market.priors.base import checked_amounts, checked_weights
from outbid.market.priors.frame_columns import type_columns
from outbid.market.priors.joint import JointPrior
from outbid.market.priors.missing import is_masked, is_series, warn_of_missing

_PARTS = ("value", "budget", "weight")
_KEYS = ("value", "values", "budget", "weight")


def as_joint(given: Any) -> JointPrior:
    """From a list of types, a mapping of (value, budget) to weight, or a DataFrame."""
    if isinstance(given, JointPrior):
        return given
    if is_series(given) and given.ndim == 2:
        return _from_frame(given)
    if isinstance(given, Mapping) or is_series(given):  # As from `DataFrame.value_counts`.
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair, _ in given.items()):
            raise OutbidError("give a list of types, or a weight for each (value, budget) pair")
        given = [(*pair, weight) for pair, weight in given.items()]
    if not _is_list(given):
        raise OutbidError(
            f"give a list of types, each with a value and a budget; not {given!r:.80}"
        )
    rows: list[list[float]] = []
    weights, masked = [], 0
    for k, entry in enumerate(given):
        if is_masked(list(entry.values()) if isinstance(entry, Mapping) else entry):
            masked += 1
            continue
        with at(f"entry {k}"):
            row, weight = _entry(entry)
            if rows and len(row) != len(rows[0]):
                raise OutbidError(f"it has {len(row) - 1} value(s), and entry 0 {len(rows[0]) - 1}")
        rows.append(row)
        weights.append(weight)
    if not rows:
        raise OutbidError("every type has a masked entry" if masked else "the list is empty")
    warn_of_missing(masked, masked + len(rows), "types are masked and left out")
    return JointPrior(np.array(rows), checked_weights(np.array(weights), len(rows), "types"))


def _is_list(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)


def _entry(given: Any) -> tuple[list[float], float]:
    """One type's values and budget, and its weight."""
    if _is_list(given) and len(parts := list(given)) in (2, 3):
        given = dict(zip(_PARTS, parts))
    if not isinstance(given, Mapping):
        raise OutbidError(f"a type has a value, a budget and perhaps a weight; not {given!r:.80}")
    for key in given:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    if ("value" in given) == ("values" in given):
        raise OutbidError("give either value, or values with one amount per item")
    value = given.get("value", given.get("values"))
    values = [amount(x, "value") for x in (value if _is_list(value) else [value])]
    if not values:
        raise OutbidError("values is empty")
    budget = amount(given.get("budget", math.inf), "budget", infinite=True)
    return [*values, budget], amount(given.get("weight", 1), "weight")


def _from_frame(frame: Any) -> JointPrior:
    """Its rows as types, without those that lack an entry."""
    chosen = frame.iloc[:, type_columns(frame)]
    present = chosen.dropna()
    if not len(present):
        raise OutbidError("the DataFrame has no row with a value and a budget")
    value, budget, *weight = (
        checked_amounts(column.to_numpy(), str(name), infinite=True)
        for name, column in present.items()
    )
    weights = checked_weights(weight[0] if weight else None, len(present), "types")
    missing = len(frame) - len(present)
    warn_of_missing(missing, len(frame), "rows of a DataFrame lack an entry and are left out")
    return JointPrior(np.column_stack([value, budget]), weights)
