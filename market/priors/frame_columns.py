"""Which columns of a DataFrame hold the value, the budget and the weight of a type."""

import re
from numbers import Number
from typing import Any

from outbid.market.errors import OutbidError

_WORDS = {
    "value": re.compile(r"val(?:ue|uation)?s?"),
    "budget": re.compile(r"budgets?"),
    "weight": re.compile(
        r"(?:weight|count|prob|proportion|share|freq)s?|probabilit(?:y|ies)|frequenc(?:y|ies)"
    ),
}
# These only hint at a part: enough to doubt the order of two columns, and too little to set it.
_HINTS = {
    "value": re.compile(r"v|bids?|wtp|prices?"),
    "budget": re.compile(r"b|caps?|credits?|limits?"),
    "weight": re.compile(r"[npw]|size|pct|percent"),
}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def type_columns(frame: Any) -> list[int]:
    """The places of the value, the budget and any weight. No column of numbers goes unused."""
    names = [str(name) for name in frame.columns]
    parts = [_parts(name, _WORDS) for name in names]
    places = {part: [k for k, found in enumerate(parts) if part in found] for part in _WORDS}
    for name, found in zip(names, parts):
        if len(found) > 1:
            raise OutbidError(
                f"the column {name!r} could be the {' or the '.join(found)}; rename it"
            )
    for part, columns in places.items():
        if len(columns) > 1:
            listed = " and ".join(repr(names[k]) for k in columns)
            raise OutbidError(f"the columns {listed} could each be the {part}; keep one")
    if places["value"] and places["budget"]:
        used = [k for columns in places.values() for k in columns]
        for k, name in enumerate(names):
            if k not in used and _holds_numbers(frame.iloc[:, k]):
                raise OutbidError(
                    f"the column {name!r} holds numbers that would go unused; drop it, or name it "
                    "weight if it weights the rows"
                )
        return used
    hinted = [found or _parts(name, _HINTS) for name, found in zip(names, parts)]
    if len(names) == 2 and hinted[0] in ([], ["value"]) and hinted[1] in ([], ["budget"]):
        return [0, 1]
    hint = "; for values with weights and no budget, use Finite(values, weights)"
    raise OutbidError(
        "a DataFrame needs columns named value, budget and perhaps weight, or just the value and "
        f"then the budget; it has {', '.join(names):.200}"
        + (hint if ["weight"] in hinted and ["budget"] not in hinted else "")
    )


def _parts(name: str, words: dict[str, re.Pattern[str]]) -> list[str]:
    """The parts of a type that a word of the name stands for, as in budget_usd or maxBudget."""
    found = [word.lower() for word in _WORD.findall(name)]
    return [part for part, word in words.items() if any(map(word.fullmatch, found))]


def _holds_numbers(column: Any) -> bool:
    entries = column.dropna().head().tolist()
    return any(isinstance(entry, Number) and not isinstance(entry, bool) for entry in entries)
