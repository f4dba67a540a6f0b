"""Digits that a workbook raises or lowers by their format, which Calamine joins to a number."""

from __future__ import annotations

import re
from functools import partial

_RAISED = str.maketrans("0123456789()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾")
_LOWERED = str.maketrans("0123456789()", "₀₁₂₃₄₅₆₇₈₉₍₎")
_XLSX_TEXT = re.compile(rb"<((?:\w+:)?[si]{2})>.*?</\1>", re.DOTALL)
_XLSX_RUN = re.compile(r"<((?:\w+:)?r)>.*?</\1>", re.DOTALL)
_ODS_TEXT = re.compile(rb"<text:p>.*?</text:p>", re.DOTALL)
_ODS_RUN = re.compile(r"<text:span\b[^>]*(?<!/)>.*?</text:span>", re.DOTALL)
_ODS_STYLE = re.compile(
    rb'<style:style\s[^>]*?style:name=("[^"]+")[^>]*>\s*<style:text-properties[^>]*?'
    rb'text-position="(super|sub|-?[1-9])'
)
_MARKUP = re.compile(r"(<[^>]*>|&[^;]*;|\[\d+\])")  # [1] is a footnote mark as it stands.


def xlsx_as_shown(xml: bytes) -> bytes:
    """A sheet or its shared strings, with characters such as ¹ for the shifted digits."""
    shifts = {"superscript": _RAISED, "subscript": _LOWERED}
    return _XLSX_TEXT.sub(partial(_shown, _XLSX_RUN, shifts), xml) if b"vertAlign" in xml else xml


def ods_as_shown(xml: bytes) -> bytes:
    shifts = {
        name.decode(): _LOWERED if way.startswith((b"sub", b"-")) else _RAISED
        for name, way in (_ODS_STYLE.findall(xml) if b"text-position" in xml else ())
    }
    return _ODS_TEXT.sub(partial(_shown, _ODS_RUN, shifts), xml) if shifts else xml


def _shown(
    runs: re.Pattern[str], shifts: dict[str, dict[int, int]], cell: re.Match[bytes]
) -> bytes:
    """`shifts` has the new digits for a run by a word in its tags."""

    def shifted(run: re.Match[str]) -> str:
        parts = _MARKUP.split(run[0])
        tags = "".join(parts[1::2])
        digits = next((table for word, table in shifts.items() if word in tags), {})
        parts[::2] = [text.translate(digits) for text in parts[::2]]
        return "".join(parts)

    text = runs.sub(shifted, cell[0].decode(errors="surrogateescape"))
    # With no digit left on the line, there is none for the others to join.
    joins = re.search("[0-9]", _MARKUP.sub("", text))
    return text.encode(errors="surrogateescape") if joins else cell[0]
