"""Trying a function on a few auctions, to settle what it takes and how its answers are read.

The trials depend on the market alone, so every process settles a function in the same way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from outbid.market.blame import short
from outbid.market.chance import Chance, Seeded
from outbid.market.errors import MechanismError
from outbid.market.money import Floats
from outbid.market.plugins.answers import (
    FLAGS,
    FORMS,
    QUANTITY_FORM,
    READINGS,
    Answer,
    Reading,
    ambiguous,
    fits,
    in_rows,
    read_quantities,
)
from outbid.market.plugins.global_generators import GlobalGenerators
from outbid.market.plugins.names import Names
from outbid.market.plugins.rankings import Sample, refuse_an_unspelled_ranking
from outbid.market.plugins.shares import is_lottery, tidy
from outbid.market.plugins.tracing_list import EQUALS_A_NUMBER, JOINED, TracingList
from outbid.market.sampling.draws import Draws
from outbid.market.setting import Market
from outbid.market.supply.polymatroids import Ladder

# Drawn profiles: fewer in a large market. A third as many again are made into ties.
_FEWEST_DRAWN, _MOST_DRAWN, _BIDDERS_DRAWN = 3, 18, 5_000
_RAISED_BY = (2, 10, 1_000)  # To get past a reserve price that no drawn bid meets.
_SAME = 1e-9  # Sums come out differently on lists and on arrays, by rounding.
# How a function fails when it is given lists and needs arrays.
_WRONG_INPUT = TypeError, AttributeError, MechanismError

Reports = tuple[list[float], list[float]]  # The values and the budgets.
# Calls the function on these reports, each made into its input by the third argument.
Call = Callable[[list[float], list[float], Callable[[list[float]], Any], Chance], Any]


@dataclass(frozen=True)
class CallingConvention:
    """What the trials showed about a function."""

    make: Callable[..., Any]  # Makes its inputs: `list`, `np.array` or `Names`.
    readings: tuple[Reading, ...]  # Those that fit all its answers.
    fractions: bool
    global_generators: bool


class _Trial(NamedTuple):
    """One call, with its outcome under each reading that fits. There is none if it failed."""

    reports: Reports
    answer: Any
    outcomes: dict[Reading, Answer]
    error: BaseException | None = None


_Input = tuple[Callable[..., Any], list[_Trial]]  # What makes the inputs, and the trials on them.


def trial_profiles(market: Market) -> tuple[Floats, Floats]:
    """Values and budgets by (auction, bidder): draws from the priors, and ties between them."""
    count = max(_FEWEST_DRAWN, min(_MOST_DRAWN, _BIDDERS_DRAWN // market.size))
    drawn = np.stack([part[:, :count].T for part in next(Draws(market, 0).blocks())])
    tied = drawn[:, : count // 3].copy()
    for k, profile in enumerate(tied.swapaxes(0, 1)):
        best = profile.min(axis=0).argmax()
        rivals = [best - 1] if k % 2 else slice(None)
        profile[:, rivals] = profile[:, [best]]
    values, budgets = np.concatenate([drawn, tied], axis=1)
    return values, budgets


class Prober:
    """Finds a function's convention. A failure is left for the auction that meets it to report."""

    def __init__(self, call: Call, market: Market) -> None:
        self._call, self._market = call, market
        self._usual = list(zip(*(part.tolist() for part in trial_profiles(market))))
        self._generators, self._used_generators = GlobalGenerators(), False

    def convention(self, wants_arrays: bool | None, names: Names | None) -> CallingConvention:
        """The function's annotations say if it `wants_arrays`, or dicts made by `names`."""
        make, trials = self._input(wants_arrays, names)
        if all(trial.answer is None and not trial.error for trial in trials):
            trials = self._run(self._unusual, make)
            if all(trial.answer is None and not trial.error for trial in trials):
                forms = QUANTITY_FORM if self._market.in_quantities else FORMS
                raise MechanismError(f"{forms}, but it returned None in every auction tried")
        if (stock := self._market.stock).in_quantities:
            self.refuse_a_ranking(make, trials)
            got = (x for trial in trials if trial.outcomes for x in trial.outcomes[FLAGS][0])
            lottery = is_lottery(stock, tidy(stock, np.fromiter(got, float)))
            return CallingConvention(make, (FLAGS,), lottery, self._used_generators)
        readings = self._readings(trials, make)
        self._refuse_half_an_answer(trials)
        shares = (t.outcomes[readings[0]][0] for t in trials if t.outcomes)
        fractions = any(0 < share < 1 for each in shares for share in each)
        if fractions and any(_charges_true(trial.answer) for trial in trials):
            raise MechanismError(
                f"{FORMS}, but it has True among its payments and fractions among who is served. "
                "Put who is served first"
            )
        return CallingConvention(make, readings, fractions, self._used_generators)

    def _run(self, profiles: Iterable[Reports], make: Callable[..., Any]) -> list[_Trial]:
        trials = []
        for seed, wanted in enumerate(profiles):
            reports = self._accepted(*wanted)

            def run(chance: Chance, reports: Reports = reports) -> Any:
                try:
                    return self._call(*reports, make, chance)
                finally:
                    self._used_generators |= self._generators.used()

            answer = None
            try:
                with np.errstate(all="ignore"):
                    answer = self._generators.play(run, Seeded(seed))
                trials.append(_Trial(reports, answer, self._fits(answer, len(reports[0]))))
            except (Exception, SystemExit) as error:
                trials.append(_Trial(reports, answer, {}, error))
        return trials

    def _fits(self, answer: Any, bidders: int) -> dict[Reading, Answer]:
        if not self._market.in_quantities:
            return fits(answer, bidders)
        return {FLAGS: read_quantities(answer, bidders, self._market.stock)}

    def refuse_a_ranking(self, make: Callable[..., Any], trials: Sequence[_Trial] = ()) -> None:
        """The bidders' numbers in slot order, or each one's slot, would pass for clicks."""

        def samples(trials: Iterable[_Trial]) -> list[Sample]:
            return [Sample(t.answer, len(t.reports[0]), t.outcomes.get(FLAGS)) for t in trials]

        if isinstance(slots := self._market.stock, Ladder):
            refuse_an_unspelled_ranking(
                slots,
                samples(trials or self._run(self._usual, make)),
                lambda: samples(self._run([*self._unusual, *self._wider], make)),
            )

    def _accepted(self, values: list[float], budgets: list[float]) -> Reports:
        """The nearest reports that the seller accepts."""
        nearest, private = self._market.reports.nearest, self._market.private
        return list(map(nearest, values)), list(map(nearest, budgets)) if private else budgets

    @cached_property
    def _unusual(self) -> list[Reports]:
        """Higher and unequal reports, for what the priors' own leave open."""
        rng, market = np.random.default_rng(0), self._market

        def raised(amounts: list[float], factor: float) -> list[float]:
            return (amounts + market.scale * factor * rng.random(market.size)).tolist()

        return [
            (raised(values, factor), raised(budgets, factor))
            for factor in _RAISED_BY
            for values, budgets in self._usual[:_FEWEST_DRAWN]
        ]

    @cached_property
    def _wider(self) -> list[Reports]:
        """The usual reports, with two more bidders."""
        return [
            ([*values, more[0], 2 * more[0]], [*budgets, funds[0], 2 * funds[0]])
            for (values, budgets), (more, funds) in zip(self._usual, self._unusual)
        ]

    def _input(self, wants_arrays: bool | None, names: Names | None) -> _Input:
        """What to pass, and the trials on it. An annotation yields only to an input that works."""
        if names:
            on_dicts = self._run(self._usual, names)
            if len(_errors(on_dicts)) == len(on_dicts):
                make, trials = self._input(None, None)
                if not _errors(trials):
                    return make, trials
            return names, on_dicts
        on_arrays = self._run(self._usual, np.array) if wants_arrays else []
        if wants_arrays and not _errors(on_arrays):
            return np.array, on_arrays
        seen: set[str] = set()
        on_lists = self._run(self._usual, partial(TracingList, seen=seen))
        two_faced = set() if wants_arrays is False else seen - {JOINED}
        list_errors = _errors(on_lists)
        misfit = any(isinstance(error, _WRONG_INPUT) for error in list_errors)
        if not (two_faced or misfit or wants_arrays):
            return list, on_lists
        on_arrays = on_arrays or self._run(self._usual, np.array)
        array_errors, never_on_lists = _errors(on_arrays), len(list_errors) == len(on_lists)
        if wants_arrays:  # Code that means something else on lists may only hide its error there.
            hides = two_faced and not any("ndarray" in str(error) for error in array_errors)
            arrays = bool(hides) or len(array_errors) <= len(list_errors)
        elif never_on_lists and len(array_errors) == len(on_arrays):
            # It fails either way, so show the failure that is not about its input.
            about_lists = wants_arrays is None and "list" in str(list_errors[0]).lower()
            arrays = about_lists and "ndarray" not in str(array_errors[0])
        elif len(list_errors) != len(array_errors):
            arrays = len(array_errors) < len(list_errors) and (never_on_lists or JOINED not in seen)
        else:
            arrays = bool(two_faced)
            if two_faced and EQUALS_A_NUMBER not in two_faced:
                self._require_same(on_lists, on_arrays, min(two_faced))
        return (np.array, on_arrays) if arrays else (list, on_lists)

    def _require_same(self, on_lists: list[_Trial], on_arrays: list[_Trial], cause: str) -> None:
        further = self._run(self._unusual, list), self._run(self._unusual, np.array)
        for one, other in [*zip(on_lists, on_arrays), *zip(*further)]:
            for reading in one.outcomes.keys() & other.outcomes.keys():
                if not np.allclose(one.outcomes[reading], other.outcomes[reading], _SAME, 0):
                    raise MechanismError(
                        f"it uses {cause} on its input, and answers {short(one.answer)} if that is "
                        f"a list, but {short(other.answer)} if it is a NumPy array. Say which it "
                        "takes, by annotating its first parameter with `: list` or `: np.ndarray`"
                    )

    def _readings(self, trials: list[_Trial], make: Callable[..., Any]) -> tuple[Reading, ...]:
        trials = [trial for trial in trials if trial.outcomes]
        readings = _narrowed(READINGS, trials)
        if _disagree(readings, trials):
            readings = _narrowed(readings, self._run(self._unusual, make))
        if _disagree(readings, trials):
            readings = _narrowed(readings, self._with_more_bidders(make))
        if FLAGS in readings and self._plainly_flags(trials):
            return (FLAGS,)
        if not any(in_rows(trial.answer) or type(trial.answer) is list for trial in trials):
            readings = tuple(reading for reading in readings if not reading.rows)
        return readings

    def _with_more_bidders(self, make: Callable[..., Any]) -> list[_Trial]:
        """With two more bidders, a list of winners and a list of flags no longer look alike."""
        noticed = []
        for trial in self._run(self._wider, make):
            with suppress(MechanismError):  # One written for just so many ignores the newcomers.
                fits(trial.answer, self._market.size)
                continue
            noticed.append(trial)
        return noticed

    def _plainly_flags(self, trials: list[_Trial]) -> bool:
        """Whether it lists True and False, or marks one payer of two who cannot both be served."""
        size, supply = self._market.size, self._market.supply
        if any(_lists_a_sale(trial.answer) for trial in trials):
            return True
        outcomes = [trial.outcomes[FLAGS] for trial in trials]
        losers_pay = any(paid and not won for each in outcomes for won, paid in zip(*each))
        as_parts = [reading for reading in READINGS if not reading.rows]
        contested = size == 2 and not supply.feasible((0, 1))
        return contested and not losers_pay and _disagree(as_parts, trials)

    def _refuse_half_an_answer(self, trials: list[_Trial]) -> None:
        """Payments alone can look like {winner: price}, and two flags like [winner, price]."""
        size, answers = self._market.size, [trial.answer for trial in trials if trial.outcomes]
        if not answers or size == 1:
            return
        first, a_sale, supply = answers[0], "a winner and a price", self._market.supply
        if all(_two_bidders(answer, size) for answer in answers):
            if size == 2:
                flags = "a flag for each bidder with no payments"
                raise ambiguous(first, a_sale, flags, "the tuple (served, payments)")
            both_win = all(i != j and supply.feasible(sorted((i, j))) for i, j in answers)
            if both_win and len({second for _, second in answers}) > 1:  # It is no fixed price.
                plainer = "the tuple (winner, price) or (winners, prices)"
                raise ambiguous(first, a_sale, "two winners with no payments", plainer)
        meanings = "a price for each winner", "a payment for each bidder"
        if size > 2 and _numbered_payments(answers, self._market):
            raise ambiguous(first, *meanings, "(winners, payments)")
        if all(_amount_for_each(answer, size) for answer in answers):
            somebody_is_free = any(0 in dict(answer).values() for answer in answers)
            if somebody_is_free or not supply.feasible(range(size)):
                raise ambiguous(dict(first), *meanings, "(winners, payments)")


def _errors(trials: Iterable[_Trial]) -> list[BaseException]:
    return [trial.error for trial in trials if trial.error]


def _lists_a_sale(answer: Any) -> bool:
    """Whether it begins with booleans, or with floats, that serve somebody."""
    first = answer[0] if isinstance(answer, tuple | list) and answer else None
    if not isinstance(first, list | tuple | np.ndarray) or getattr(first, "ndim", 1) != 1:
        return False
    alike = (all(isinstance(x, kind) for x in first) for kind in (bool | np.bool_, float))
    return any(alike) and any(first)


def _two_bidders(answer: Any, bidders: int) -> bool:
    """Whether it lists two whole numbers that could be bidders'."""
    pair = isinstance(answer, list | np.ndarray) and len(answer) == 2
    return pair and all(isinstance(i, int | np.integer) and 0 <= i < bidders for i in answer)


def _numbered_payments(answers: list[Any], market: Market) -> bool:
    """Whether they look like `enumerate(payments)`: too many winners, some of whom pay nothing."""
    everybody = list(range(market.size))

    def numbered(answer: Any) -> bool:
        pairs = in_rows(answer) and all(type(row) is tuple for row in answer)
        plain = pairs and all(isinstance(x, Number) for row in answer for x in row)
        return plain and [row[0] for row in answer] == everybody and 0 in dict(answer).values()

    return all(map(numbered, answers)) and not market.supply.feasible(everybody)


def _charges_true(answer: Any) -> bool:
    """Whether its second part lists True, as when the two parts are the wrong way round."""
    if not isinstance(answer, tuple | list) or len(answer) != 2 or in_rows(answer):
        return False
    second = answer[1].tolist() if isinstance(answer[1], np.ndarray) else answer[1]
    listed = isinstance(second, list) and not hasattr(answer, "_fields")
    return listed and any(x is True or x is np.True_ for x in second)


def _amount_for_each(answer: Any, bidders: int) -> bool:
    keyed = hasattr(answer, "keys") and set(answer.keys()) == set(range(bidders))
    return keyed and all(isinstance(paid, Number) for paid in dict(answer).values())


def _narrowed(readings: Sequence[Reading], trials: Iterable[_Trial]) -> tuple[Reading, ...]:
    """The readings that fit every answer that can be read at all."""
    for trial in trials:
        left = [reading for reading in readings if reading in trial.outcomes]
        if trial.outcomes and not left:
            raise MechanismError(
                f"some of its answers can only be read as {readings[0]}, but {short(trial.answer)} "
                f"only as {next(iter(trial.outcomes))}. Answer every auction in the same form"
            )
        readings = left or readings
    return tuple(readings)


def _disagree(readings: Sequence[Reading], trials: Iterable[_Trial]) -> bool:
    for trial in trials:
        outcomes = [trial.outcomes[reading] for reading in readings if reading in trial.outcomes]
        if any(outcome != outcomes[0] for outcome in outcomes):
            return True
    return False
