"""Amounts as people write them: with currency signs, thousands separators or decimal commas.

The decimal mark is settled for the column as a whole, since one cell such as 1,234 cannot tell.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from outbid.market.errors import OutbidError
from outbid.market.money import LARGEST_AMOUNT

_CODES = (
    "usd|eur|gbp|chf|jpy|cny|rmb|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|rub|krw|hkd|"
    r"sgd|try|kr\.?|zł|kč|ft|fr\.?|rs\.?|руб\.?|円|元"
)
_CURRENCY = rf"(?:(?:(?:us|ca?|au?|nz|hk|s|r|mx|nt) ?)?\$|[¢£¤¥฿\u20a0-\u20c0]|{_CODES})"
_DRESSED = re.compile(
    rf"([-+]?) ?({_CURRENCY})? ?([-+]?[\d.,][\d.,'’ ]*?(?:e[-+]?\d+)?)(?:[.,][-–])? ?({_CURRENCY})?"
)
_PLAIN = re.compile(r"\d+(?:\.\d*)?")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_BARE = {".": str.maketrans("", "", ",'’ "), ",": str.maketrans(",", ".", ".'’ ")}


def _undress(cell: str) -> tuple[str, str]:
    """The digits with their marks, and the currency."""
    if not cell.isascii() and any(unicodedata.category(c) == "No" for c in cell):
        return cell, ""  # A footnote mark or a fraction, which must not turn into digits.
    text = unicodedata.normalize("NFKC", cell).casefold().replace("−", "-").replace("\u200b", "")
    text = " ".join(text.split()).lstrip("'").removeprefix('="').removesuffix('"')
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    found = _DRESSED.fullmatch(text)
    return (found[1] + found[3].strip(), found[2] or found[4] or "") if found else (text, "")


def _read(digits: str, mark: str) -> float | None:
    if digits in ("inf", "infinity", "∞"):
        return math.inf
    return float(digits.translate(_BARE[mark])) if _GRAMMARS[mark].fullmatch(digits) else None


def parse_amounts(
    cells: Sequence[Any],
    place: Callable[[int], str],
    decimal: str | None,
    delimiter: str | None,
    context: Sequence[Any] = (),
) -> tuple[list[float], str | None]:
    """The amounts in distinct cells, and a note if the decimal mark was a judgement.

    `context` holds the column's other cells, which may settle the mark but need not be valid.
    """
    if decimal not in (None, ".", ","):
        raise OutbidError(f'decimal must be "." or ",", not {decimal!r}')
    texts = {k: cell for k, cell in enumerate(cells) if type(cell) not in (int, float)}
    undressed = {
        k: (cell, "") if isinstance(cell, str) and _PLAIN.fullmatch(cell) else _undress(str(cell))
        for k, cell in texts.items()
    }
    currencies = {_same_currency(sign): k for k, (_, sign) in undressed.items() if sign}
    if len(currencies) > 1:
        first, second = list(currencies.values())[:2]
        raise OutbidError(
            f"{place(second)}: {cells[second]!r} and {cells[first]!r} are in different currencies"
        )
    digits, note = {k: text for k, (text, _) in undressed.items()}, None
    if decimal is None:
        decimal, note = _decimal_mark(digits, place, delimiter, set(currencies), context)
    amounts = []
    for k, cell in enumerate(cells):
        found = _read(digits[k], decimal) if k in digits else float(cell)
        if found is None:
            other = k in digits and _read(digits[k], ".,".replace(decimal, "")) is not None
            cause = (
                f"does not fit the column's decimal mark {decimal!r}"
                if other
                else "is not a number"
            )
            raise OutbidError(f"{place(k)}: {str(cell)!r:.60} {cause}")
        if found < 0 or LARGEST_AMOUNT < found < math.inf:
            raise OutbidError(f"{place(k)}: {cell!r} is {'negative' if found < 0 else 'too large'}")
        amounts.append(found)
    return amounts, note


def _same_currency(sign: str) -> str:
    return {"usd": "$", "us$": "$", "us $": "$", "eur": "€", "gbp": "£", "jpy": "¥"}.get(sign, sign)


def _decimal_mark(
    digits: dict[int, str],
    place: Callable[[int], str],
    delimiter: str | None,
    currencies: set[str],
    context: Sequence[Any],
) -> tuple[str, str | None]:
    marked = {k: text for k, text in digits.items() if "." in text or "," in text}
    if not marked:
        return ".", None
    others = (_undress(cell)[0] for cell in context if isinstance(cell, str))
    for pool in (marked.values(), others):
        for text in pool:
            fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
            if len(fits) == 1:
                return fits[0], None
    k, text = next(iter(marked.items()))
    if _read(text, ".") is None:
        return ".", None  # It is no number at all, which the caller reports.
    # Every mark is followed by exactly three digits.
    dots = not any("," in other for other in marked.values())
    whole_ones = len(marked) < len(digits)
    padded = dots and whole_ones and any(other.endswith("0") for other in marked.values())
    plain_dots = dots and delimiter != ";" and not padded and not currencies - {"$", "£"}
    readings = f"{_read(text, '.'):g}", f"{_read(text, ','):g}"
    if plain_dots or (not dots and (delimiter == "," or currencies & {"$", "£"})):
        return (
            ".",
            f'{text} was read as {readings[0]}; if it means {readings[1]}, set decimal = ","',
        )
    raise OutbidError(
        f'{place(k)}: {text} could be {readings[0]} or {readings[1]}; set decimal = "." for the '
        'first or decimal = "," for the second'
    )
