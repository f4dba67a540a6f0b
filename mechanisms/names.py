"""The words that name a mechanism: its options, and `repaired(...)` around it."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from outbid.market import Mechanism, OutbidError
from outbid.mechanisms.registry import mechanism
from outbid.mechanisms.repairing.repaired import repaired

_REPAIRED = re.compile(r"\s*(?:repaired\s*\(\s*)(.*?)\s*\)\s*", re.IGNORECASE | re.DOTALL)
_WITH_OPTIONS = re.compile(r"(.+?)\(([^()]*)\)")
_BARE_WORD = re.compile(r"=\s*(?!true\b|false\b|inf\b)([A-Za-z][\w-]*)")


def named(words: str) -> Mechanism:
    """A registered mechanism from `name`, `name(option=1)` or `repaired(...)` around either."""
    if inner := to_be_repaired(words):
        return repaired(named(inner))
    name, options = split_options(words)
    if ".py" in name or names_a_design(name):
        raise OutbidError(
            f"{name} is a file, which only the functions of outbid.experiments read; "
            "here, give a mechanism's name, a function or an object"
        )
    return mechanism(name, **(options or {}))


def split_options(words: str) -> tuple[str, dict[str, Any] | None]:
    """The name in `name(option=1)`, and the options if there are brackets."""
    found = _WITH_OPTIONS.fullmatch(words.strip())
    if not found:
        return words, None
    try:
        options = tomllib.loads("o = {" + _BARE_WORD.sub(r'="\1"', found[2]) + "}")["o"]
    except ValueError:
        hint = ", with no comma in a number" if re.search(r"\d,\d", found[2]) else ""
        raise OutbidError(f"{words}: write options as in 'fixed-price(price=2)'{hint}") from None
    return found[1].strip(), options


def to_be_repaired(words: str) -> str | None:
    """The M in `repaired(M)`; None for any other words."""
    if words.strip().lower() == "repaired":
        raise OutbidError("say what to repair, as in 'repaired(mine.py:auction)'")
    found = _REPAIRED.fullmatch(words)
    if found and (not found[1] or _REPAIRED.fullmatch(found[1])):
        raise OutbidError(f"{words:.80}: name one mechanism, as in 'repaired(mine.py:auction)'")
    return found[1] if found else None


def names_a_design(words: str) -> bool:
    return words.lower().endswith(".json")
