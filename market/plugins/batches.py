"""A `vectorised` function as a seller."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from outbid.market.blame import blame, describe_batch, short
from outbid.market.chance import Chance, Seeded
from outbid.market.errors import MechanismError, raise_unless
from outbid.market.money import Floats
from outbid.market.plugins.answers import FLAGS, RANKING_FORM, read_ranking
from outbid.market.plugins.functions import FunctionSeller
from outbid.market.plugins.gathering import Answers, checked
from outbid.market.plugins.probing import CallingConvention, Prober, trial_profiles
from outbid.market.plugins.snapshots import (
    named_parts,
    names_quantities,
    ranked_parts,
    snapshot,
    without_tensor,
)
from outbid.market.profiles import Profiles
from outbid.market.supply.polymatroids import Ladder

# In float32, an auction's last bits depend on the size of its batch, and that can turn a near tie.
# So a batch must match its auctions played alone only this closely, and only in most of them.
_FLOAT32_NOISE, _MOST_TURNED = 1e-3, 0.25
_BY_WINNERS = (
    "From winners and prices, make served = winners[:, None] == np.arange(bidders), and "
    "payments = served * prices[:, None]"
)
_BY_RANKING = f"They are quantities and payments. Slots may also go by {RANKING_FORM}"


class VectorisedSeller(FunctionSeller):
    """A function of arrays of (auction, bidder). One that draws coins gets an auction at a time."""

    @property
    def batched(self) -> bool:  # type: ignore[override]
        return not (self.signature.takes_coins or self.uses_generators)

    def _arrays(self, answer: Any, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        answer, stock = _listed(answer), self.market.stock
        if isinstance(stock, Ladder) and (ranked := ranked_parts(answer)):
            return _read_rankings(ranked, shape, stock)
        parts = answer if type(answer) is tuple else named_parts(answer) or answer
        if not isinstance(parts, tuple | list) or len(parts) != 2:
            raise MechanismError(
                f"it must return two arrays, (served, payments), not {short(answer)}"
            )
        served, payments = (np.asarray(without_tensor(_listed(part))) for part in parts)
        if served.shape != shape or payments.shape != shape:
            advice = _BY_RANKING if isinstance(stock, Ladder) else _BY_WINNERS
            raise MechanismError(
                f"it must return two arrays shaped like its input, {shape}, not {served.shape} and "
                f"{payments.shape}. {advice}"
            )
        return served, payments

    def _call_on(self, reports: Iterable[Any], make: Callable[..., Any], chance: Chance) -> Any:
        rows = list(reports)
        answer = super()._call_on(rows, lambda row: np.array([row]), chance)
        served, payments = (part[0].tolist() for part in self._arrays(answer, (1, len(rows[0]))))
        if names_quantities(answer) or ranked_parts(answer):  # It has said what they are.
            return {"quantities": served, "payments": payments}
        return served, payments

    def _takes_three_plainly(self) -> bool:
        return False

    def _without_coins(self, profiles: Profiles, tolerant: bool) -> Answers:
        """A batch that fails is halved, until the auctions that fail stand alone."""
        try:
            return self._batch(profiles.values[..., 0], profiles.budgets, tolerant)
        except Exception as error:
            raise_unless(tolerant and not self._generators.used(), error)
        if len(profiles) <= 1:
            return Answers(np.zeros(profiles.shape, bool), np.zeros(profiles.shape), [0])
        half = len(profiles) // 2
        first = self._without_coins(profiles[:half], tolerant)
        second = self._without_coins(profiles[half:], tolerant)
        return Answers(
            np.concatenate([first.shares, second.shares]),
            np.concatenate([first.payments, second.payments]),
            [*first.failed, *(half + auction for auction in second.failed)],
        )

    def _batch(self, values: Floats, budgets: Floats, tolerant: bool = False) -> Answers:
        inputs = self._inputs(values, budgets)
        self.user_code.announce(partial(describe_batch, *inputs))
        answer = self.function(*[part.copy() for part in inputs])
        return checked(self.market, *self._arrays(answer, values.shape), values.shape, tolerant)

    def _try_out(self) -> CallingConvention:
        Prober(self._call, self.market).refuse_a_ranking(list)
        self._generators.note()
        try:
            with np.errstate(all="ignore"):
                if not self.signature.takes_coins:
                    self._require_separate_auctions()
            return CallingConvention(np.array, (FLAGS,), False, self._generators.used())
        finally:
            self._generators.restore()

    def _require_separate_auctions(self) -> None:
        """Catch a maximum or a sum that runs over the whole batch."""
        alone, played = [], []
        for values, budgets in zip(*(part.tolist() for part in trial_profiles(self.market))):
            with suppress(Exception):  # The auction that meets this failure will report it.
                given = self._call(values, budgets, list, Seeded(0))
                answer = np.array(named_parts(given) or given, dtype=float)
                if np.isfinite(answer).all():
                    alone.append(answer)
                    played.append((values, budgets))
        if not played or self._generators.used():
            return
        try:
            found = self._batch(*np.array(played).swapaxes(0, 1))
        except MechanismError:
            raise
        except Exception as error:
            raise MechanismError(
                f"on a batch of {len(played)} auctions, it {blame(error)}"
            ) from error
        self._note_fractions(found.shares)
        together = np.stack([found.shares, found.payments], axis=1)
        units = np.array([[1.0], [self.market.scale]])
        close = np.isclose(together / units, alone / units, _FLOAT32_NOISE, _FLOAT32_NOISE)
        if 1 - close.all(axis=(1, 2)).mean() > _MOST_TURNED:
            raise MechanismError(
                "its outcome for an auction depends on the other auctions in the batch, or on "
                "hidden state. Take sums and maxima with axis=1, and put a network in eval mode"
            )


def _read_rankings(
    parts: tuple[Any, Any], shape: tuple[int, ...], slots: Ladder
) -> tuple[np.ndarray, np.ndarray]:
    """Clicks and payments, from a ranking and its prices in each row."""
    rankings, prices = (np.asarray(without_tensor(_listed(part))) for part in parts)
    if rankings.ndim != 2 or not rankings.shape[:1] == prices.shape[:1] == shape[:1]:
        raise MechanismError(
            f"ranking and prices_per_click need a row for each of {shape[0]} auctions, but their "
            f"shapes are {rankings.shape} and {prices.shape}"
        )
    rows = zip(rankings.tolist(), prices.tolist())
    found = np.array([read_ranking(*row, shape[1], slots.rates) for row in rows])
    return found[:, 0], found[:, 1]


def _listed(part: Any) -> Any:
    """A batch is read at once, so only an iterator needs a copy."""
    return snapshot(part) if isinstance(part, Iterator) else part
