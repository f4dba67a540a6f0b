"""Where a replay departs from the record that was stored."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any


def differences(stored: list[Any], fresh: list[Any]) -> list[str]:
    """For each run that differs, a sentence on its first event that does."""
    if [run["role"] for run in stored] != [run["role"] for run in fresh]:
        return ["the record's runs are not those that its witness calls for"]
    found = []
    for old, new in zip(stored, fresh):
        pairs = enumerate(zip([*old["events"], None], [*new["events"], None]), 1)
        gaps = ((k, now, _first_gap(then, now)) for k, (then, now) in pairs)
        for k, now, gap in gaps:
            if gap:
                found.append(
                    f"{new['role']} run, event {k} ({now['event'] if now else 'the end'}): {gap}"
                )
                break
    return found


def _first_gap(stored: Any, fresh: Any, place: str = "") -> str | None:
    """Where two documents first differ, allowing for another platform's rounding."""
    parts: Any = None
    if isinstance(stored, Mapping) and isinstance(fresh, Mapping) and stored.keys() == fresh.keys():
        parts = ((stored[key], fresh[key], f"{place} {key}".strip()) for key in fresh)
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        parts = ((a, b, f"{place}[{k}]") for k, (a, b) in enumerate(zip(stored, fresh)))
    if parts is not None:
        return next(filter(None, (_first_gap(*part) for part in parts)), None)
    close = (
        isinstance(stored, float)
        and isinstance(fresh, float)
        and math.isclose(stored, fresh, rel_tol=1e-11)
    )
    return (
        None
        if close or stored == fresh
        else f"{place or 'it'} was {stored!r:.100} and is now {fresh!r:.100}"
    )
