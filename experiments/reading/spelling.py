"""How people type scenarios: keys in any letter case, percentages, and commas inside numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

from outbid.market import OutbidError

# The keys inside these are not ours: columns, arguments of SciPy or a plug-in, and paths to them.
_KEPT_AS_TYPED = ("where", "keywords", "mechanisms", "vary")
_TEXT_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*""")
_LIST_OF_NUMBERS = re.compile(r"\[([\d\s.,]+)\]")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_DECIMAL_COMMA = re.compile(r"\d+,\d\d?")
# With no spaces to go by, [1,500] and [1,500,4,250] are suspect, and [50,100,200] is not.
_ALL_THOUSANDS = re.compile(r"[1-9]\d?,\d{3}(,[1-9]\d?,\d{3})*")
_PERCENT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*")
_PERCENT_ROUNDING = 0.02  # Three weights of 33% will do.


def with_lower_keys(given: Any) -> Any:
    if isinstance(given, list):
        return [with_lower_keys(entry) for entry in given]
    if not isinstance(given, dict):
        return given
    table = {}
    for typed, value in given.items():
        key = typed.lower()
        if key in table:
            raise OutbidError(f"the key {key!r} is given twice, in different letter case")
        table[key] = value if key in _KEPT_AS_TYPED else with_lower_keys(value)
    return table


def has_split_number(toml: str) -> bool:
    """Whether a comma inside a number, as in `budget = 1,000`, may be what makes this invalid."""
    return bool(re.search(r"=\s*\d+,\d|\d,0\d", _TEXT_OR_COMMENT.sub("", toml)))


def split_numbers_in_lists(toml: str) -> Iterator[str]:
    """A note for each valid list, such as [1,500, 4,250], that holds more numbers than it seems."""
    code = _TEXT_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else "text", toml)
    for found in _LIST_OF_NUMBERS.finditer(code):
        inside = " ".join(found[1].split()).rstrip(", ")
        pieces = re.split(r" ?, ", inside)
        split = [piece for piece in pieces if "," in piece]
        spaced = len(pieces) > 1 and all(
            _THOUSANDS.fullmatch(piece) or _DECIMAL_COMMA.fullmatch(piece) for piece in split
        )
        if split and (spaced or _ALL_THOUSANDS.fullmatch(inside)):
            line = code.count("\n", 0, found.start()) + 1
            yield (
                f"line {line}: [{inside:.60}] is read as {inside.count(',') + 1} numbers; if "
                f"{split[0]} is one number, write it without the comma, or else add a space"
            )


def shares(weights: Any) -> Any:
    """Weights with each percentage, such as "75%", as a number."""
    if not isinstance(weights, list):
        return weights
    percents = [_PERCENT.fullmatch(w) if isinstance(w, str) else None for w in weights]
    found = [float(percent[1]) / 100 if percent else w for percent, w in zip(percents, weights)]
    if any(percents) and all(type(weight) in (int, float) for weight in found):
        total = math.fsum(found)
        if abs(total - 1) > _PERCENT_ROUNDING:
            raise OutbidError(f"weights in percent must add up to 100%, not {100 * total:g}%")
    return found
