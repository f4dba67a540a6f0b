"""Amounts as people write them: with currency signs, thousands separators or decimal commas.

The decimal mark is settled for the column as a whole, since one cell such as 1,234 cannot tell.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from outbid.market import OutbidError
from outbid.market.money import Floats

_CODES = (
    "usd|eur|gbp|chf|jpy|cny|rmb|inr|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|rub|krw|hkd|"
    r"sgd|try|kr\.?|zł|kč|ft|fr\.?|rs\.?|руб\.?|円|元"
)
_CURRENCY = rf"(?:(?:(?:us|ca?|au?|nz|hk|s|r|mx|nt) ?)?\$|[¢£¤¥฿\u20a0-\u20c0]|{_CODES})"
_DRESSED = re.compile(
    rf"([-+]?) ?({_CURRENCY})? ?([-+]?[\d.,][\d.,'’ ]*?(?:e[-+]?\d+)?)(?:[.,][-–])? ?({_CURRENCY})?"
)
# A raised digit after a short number may be a power, though ¹ would change nothing.
# Stars after a mark may mask digits.
_FOOTNOTED = re.compile(
    r"[*†‡]{1,3}(?P<after>[^\s*†‡].*)|"
    r"(?P<before>.*[^\s.,*∗†‡§⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉ⁽⁾])\s*"
    r"(?:[*∗†‡§]{1,3}|\(\*{1,3}\)|\[\d\d?\]|[ᵃᵇᶜᵈᵉ]|⁽[¹²³⁴-⁹]⁾|(?:¹|(?<=.{4})[²³⁴-⁹])[⁾)]?)"
)
_LONGEST_AMOUNT = 60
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


def _marks_that_fit(digits: str) -> list[str]:
    return [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(digits)]


def is_number(cell: str) -> bool:
    """Whether the text is one number, under either decimal mark."""
    return bool(_marks_that_fit(_undress(_without_footnote(cell.strip()))[0]))


def _without_footnote(text: str) -> str:
    found = _FOOTNOTED.fullmatch(text) if len(text) < _LONGEST_AMOUNT else None
    return found["before"] or found["after"] if found else text


class Numerals:
    """The distinct cells of a column as numbers, with NaN for a cell that is none.

    With `percent`, as in a column of weights, 75% is 0.75.
    """

    def __init__(self, cells: Sequence[Any], percent: bool = False) -> None:
        self.cells = cells
        self._digits: dict[int, str] = {}  # Of each cell that is text.
        self._currencies: dict[int, str] = {}
        self._percents: list[int] = []
        self.footnoted: list[int] = []
        self._dressed: list[int] = []  # The cells that are more than digits and a point.
        self._plain = np.full(len(cells), np.nan)
        self._by_mark: dict[str, Floats] = {}
        for k, cell in enumerate(cells):
            if type(cell) in (int, float):
                self._plain[k] = cell
            elif type(cell) is str and _PLAIN.fullmatch(cell):
                self._digits[k], self._plain[k] = cell, float(cell)
            else:
                self._undress(k, str(cell).strip(), percent)

    def _undress(self, k: int, text: str, percent: bool) -> None:
        if percent and text.endswith("%"):
            text = text[:-1]
            self._percents.append(k)
        if (bare := _without_footnote(text)) != text:
            self.footnoted.append(k)
        self._digits[k], sign = _undress(bare)
        self._dressed.append(k)
        if sign:
            self._currencies[k] = _same_currency(sign)

    def _numbers(self, mark: str) -> Floats:
        if mark not in self._by_mark:
            numbers = self._plain.copy()
            for k in self._dressed if mark == "." else self._digits:
                found = _read(self._digits[k], mark)
                numbers[k] = math.nan if found is None else found
            numbers[self._percents] /= 100
            self._by_mark[mark] = numbers
        return self._by_mark[mark]

    def readings(self, decimal: str | None) -> list[Floats]:
        """The numbers under each decimal mark that the column allows, with nothing checked."""
        if mark := decimal or _evident_mark(self._digits.values()):
            return [self._numbers(mark)]
        marked = any("." in x or "," in x for x in self._digits.values() if x[-1:].isdigit())
        return [self._numbers(mark) for mark in (".," if marked else ".")]

    def currency(self, used: Iterable[int]) -> str | None:
        """The currency of these cells, if any of them shows one."""
        signs = self._currencies
        return next((signs[k] for k in used if k in signs), None) if signs else None

    def exactly(
        self,
        used: list[int],
        place: Callable[[int], str],
        decimal: str | None,
        delimiter: str | None,
    ) -> tuple[Floats, str | None]:
        """The numbers, and a note if the decimal mark was a judgement.

        The cells in `used` must agree in their mark and currency. The others may settle the mark.
        """
        signs = {self._currencies[k]: k for k in used if k in self._currencies}
        if len(signs) > 1:
            first, second = list(signs.values())[:2]
            raise OutbidError(
                f"{place(second)}: {self.cells[second]!r} and {self.cells[first]!r} are in "
                "different currencies"
            )
        digits, note = {k: self._digits[k] for k in used if k in self._digits}, None
        decimal = decimal or _evident_mark(digits.values()) or _evident_mark(self._digits.values())
        if decimal is None:
            decimal, note = _judged_mark(digits, place, delimiter, set(signs))
        numbers = self._numbers(decimal)
        for k in np.array(used, dtype=np.intp)[np.isnan(numbers[used])].tolist():
            if _marks_that_fit(digits.get(k, "")):
                raise OutbidError(
                    f"{place(k)}: {self.cells[k]!r:.60} does not fit the column's decimal mark "
                    f"{decimal!r}"
                )
        return numbers, note


def _same_currency(sign: str) -> str:
    return {"usd": "$", "us$": "$", "us $": "$", "eur": "€", "gbp": "£", "jpy": "¥"}.get(sign, sign)


def _evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark, from the first cell that only one of the two fits."""
    for text in texts:
        if ("." in text or "," in text) and len(fits := _marks_that_fit(text)) == 1:
            return fits[0]
    return None


def _judged_mark(
    texts: dict[int, str], place: Callable[[int], str], delimiter: str | None, currencies: set[str]
) -> tuple[str, str | None]:
    marked = {k: x for k, x in texts.items() if ("." in x or "," in x) and _marks_that_fit(x)}
    if not marked:
        return ".", None
    k, text = next(iter(marked.items()))
    # Every mark is followed by exactly three digits.
    dots = not any("," in other for other in marked.values())
    whole_ones = any(other.isdecimal() for other in texts.values())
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
