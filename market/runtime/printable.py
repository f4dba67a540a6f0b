"""Users' text, made safe to show."""

import re

# Control codes but the new line, marks that reorder or break a line, and halves of a character.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(words: object, *, one_line: bool = False) -> str:
    r"""Words as they were typed, with each control character written out, as in \x1b."""
    shown = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(words))
    return shown.replace("\n", r"\n") if one_line else shown
