"""Telling a function's clicks from a ranking that it has not spelled as one.

With three bidders, [2, 1, 0] may be their clicks, their numbers in slot order, or their slots.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from outbid.market.blame import short
from outbid.market.errors import MechanismError
from outbid.market.plugins.answers import NOBODY, RANKING_FORM, Answer, who_is_listed
from outbid.market.supply.polymatroids import Ladder


class Sample(NamedTuple):
    """An `answer` for so many `bidders`, and its `outcome` if it can be read as clicks."""

    answer: Any
    bidders: int
    outcome: Answer | None


def refuse_an_unspelled_ranking(
    slots: Ladder, usual: Sequence[Sample], further: Callable[[], Sequence[Sample]]
) -> None:
    """Raise if every answer could list bidders or slots, and nothing shows that they are clicks.

    `further` plays higher reports and more bidders. It is called only if `usual` leaves a doubt.
    """
    usual = _listing(usual)
    if not usual or not all(map(_could_be_places, usual)):
        return
    if _only_rates(slots, usual) and any(map(_repeats_zero, usual)):
        return
    every = [*usual, *_listing(further())]
    if not all(map(_could_be_places, every)):
        return
    readable = all(sample.outcome for sample in usual)
    if not (readable and _plainly_clicks(slots, every)):
        shown = max(usual, key=lambda sample: len(_numbers(sample))).answer
        raise MechanismError(
            f"its answer {short(shown)} can be read as a ranking, or as each bidder's clicks. "
            f"For a ranking, return {RANKING_FORM}, with the best slot first. For clicks, return "
            '{"quantities": [...], "payments": [...]}, with an entry for each bidder'
        )


def _listing(samples: Sequence[Sample]) -> list[Sample]:
    return [sample for sample in samples if who_is_listed(sample.answer) is not None]


def _numbers(sample: Sample) -> list[Any]:
    return [x for x in who_is_listed(sample.answer) or () if x is not None and x != NOBODY]


def _could_be_places(sample: Sample) -> bool:
    """Whether it lists different numbers of bidders or slots, from 0 or from 1. Zeros may pad."""
    numbers = _numbers(sample)
    if not all(isinstance(x, int | float) and not isinstance(x, bool) for x in numbers):
        return False
    places = [x for x in numbers if x]
    in_range = all(0 < x <= sample.bidders and x == int(x) for x in places)
    return in_range and len(set(places)) == len(places)


def _repeats_zero(sample: Sample) -> bool:
    return _numbers(sample).count(0) > 1


def _only_rates(slots: Ladder, samples: Sequence[Sample]) -> bool:
    """Whether each bidder gets a slot's rate, nothing, or one click that a slot can give."""
    allowed = {0, min(1, slots.rates[0]), *slots.rates}
    return all(allowed.issuperset(_numbers(sample)) for sample in samples)


def _plainly_clicks(slots: Ladder, samples: Sequence[Sample]) -> bool:
    outcomes = [sample.outcome for sample in samples if sample.outcome]
    if _only_rates(slots, samples):
        # A ranking names nobody twice. Read as clicks, it also bills bidder 0's place for none.
        payers = [got for outcome in outcomes for got, paid in zip(*outcome) if paid]
        return any(map(_repeats_zero, samples)) or (bool(payers) and all(payers))
    if not all(type(x) is float for sample in samples for x in _numbers(sample) if x):
        return False
    # Floats are amounts, unless they overrun the slots or grow with the number of bidders.
    size = samples[0].bidders
    overrun = not any(slots.fits(dict(enumerate(x))) for x, _ in outcomes if len(x) == size)
    own = {x for sample in samples if sample.bidders == size for x in _numbers(sample)}
    grows = any(x >= size and x not in own for sample in samples for x in _numbers(sample))
    return not (overrun or grows)
