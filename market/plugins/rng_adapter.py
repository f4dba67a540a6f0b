"""A plug-in's source of randomness: a `Chance` that is also used like the usual generators."""

from __future__ import annotations

import math
import operator
import random
import warnings
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from outbid.market.chance import SEEDS, Chance, Odds
from outbid.market.errors import MechanismError, OutbidWarning

_FLOATS = 2**53  # The sides of a uniform draw: as many as a generator has floats in [0, 1).
_MOST_TOSSED = 64  # More uniform numbers or trials than this come from one seed, which is quicker.


def _filled(size: Any, draw: Callable[[], Any]) -> Any:
    """One draw, or an array of them."""
    if size is None:
        return draw()
    return np.array([draw() for _ in range(_count(size))]).reshape(size)


def _count(size: Any) -> int:
    return 1 if size is None else int(np.prod(size))


class RngAdapter(np.random.Generator, Chance):
    """Has the methods of `Chance`, of NumPy's generators and of `random.Random`.

    Discrete draws are coins that can be enumerated. A continuous draw is a coin with too many sides
    for that. `family` is the function's annotation or default for it, which tells `randint` apart.
    """

    def __init__(self, name: str = "the mechanism", family: str = "") -> None:
        super().__init__(np.random.PCG64(0))
        self._name, self._family = name, family

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._name, self._family)

    def using(self, chance: Chance) -> RngAdapter:
        """These dice, with every coin from now on tossed by `chance`."""
        self.toss = chance.toss  # type: ignore[method-assign]
        return self

    def toss(self, sides: int, odds: Odds) -> int:
        raise MechanismError("coins can be tossed only during an auction")

    def fresh_seed(self) -> int:
        return int(self.toss(SEEDS, None))

    def _seeded(self) -> np.random.Generator:
        return np.random.default_rng(self.fresh_seed())

    def _order(self, count: int, taken: int) -> list[int]:
        """`taken` different numbers below `count`, in random order."""
        if not 0 <= taken <= count:
            raise ValueError(f"cannot take {taken} out of {count} without replacement")
        moved: dict[int, int] = {}
        order = []
        for k in range(taken):
            place = k + self.pick(count - k)
            order.append(moved.get(place, place))
            moved[place] = moved.get(k, k)
        return order

    def random(self, size: Any = None, *more: Any, **options: Any) -> Any:
        if more or options or (size is not None and _count(size) > _MOST_TOSSED):
            return self._seeded().random(size, *more, **options)
        return _filled(size, lambda: self.toss(_FLOATS, None) / _FLOATS)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        if np.ndim(low) or np.ndim(high):
            return self._seeded().uniform(low, high, size)
        return low + (high - low) * self.random(size)

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = int, endpoint: bool = False
    ) -> Any:
        low, high = (0, low) if high is None else (low, high)
        if size is None and not (np.ndim(low) or np.ndim(high)):
            return self.randrange(int(low), int(high) + endpoint)
        ends = np.broadcast_arrays(low, high, np.empty(() if size is None else size))[:2]
        drawn = [self.integers(a, b, endpoint=endpoint) for a, b in zip(ends[0].flat, ends[1].flat)]
        return np.array(drawn, dtype=dtype).reshape(ends[0].shape)

    def randrange(self, start: int, stop: int | None = None, step: int = 1) -> int:
        numbers = range(start) if stop is None else range(start, stop, step)
        side = self.pick(-((numbers.start - numbers.stop) // step))
        # The side itself notes what it is compared with, which is how rare sides are found.
        return side if (numbers.start, step) == (0, 1) else numbers[side]

    def randint(self, low: Any, high: Any = None, size: Any = None, dtype: Any = int) -> Any:
        """`random.Random` includes the upper end, and NumPy's `RandomState` does not."""
        family = self._family.lower()
        if high is None or size is not None or "randomstate" in family or "numpy" in family:
            return self.integers(low, high, size, dtype)
        if "random" not in family:
            self._family = "random"
            warnings.warn(
                OutbidWarning(
                    f"{self._name}: randint(a, b) was read as in Python's random, where it can "
                    "give b. Write integers(a, b) to leave b out, or randrange(a, b + 1)."
                ),
                stacklevel=2,
            )
        return self.randrange(low, high + 1)

    def getrandbits(self, k: int) -> int:
        return self.pick(2**k)

    def choice(
        self,
        a: Any,
        size: Any = None,
        replace: bool = True,
        p: Any = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Any:
        if isinstance(a, int | np.integer):
            a = range(a)
        elif axis or not isinstance(a, Sequence):
            a = np.moveaxis(np.asarray(a), axis, 0)
        if p is not None and len(p) != len(a):
            raise ValueError("a and p must have the same size")
        if size is None:
            return a[self.pick(len(a)) if p is None else self.choose(p)]
        if replace:
            places = self.choices(range(len(a)), p, k=_count(size))
        elif p is None:
            places = self._order(len(a), _count(size))
        else:
            left, places = list(p), []
            for _ in range(_count(size)):
                places.append(self.choose(left))
                left[places[-1]] = 0.0
        return np.moveaxis(np.asarray(a)[np.array(places, dtype=int).reshape(size)], 0, axis)

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        if cum_weights is not None:
            weights = [above - below for below, above in pairwise([0, *cum_weights])]
        return [self.choice(population, p=weights) for _ in range(k)]

    def sample(self, population: Any, k: int) -> list[Any]:
        return [population[place] for place in self._order(len(population), k)]

    def permutation(self, x: Any, axis: int = 0) -> Any:
        array = np.arange(x) if isinstance(x, int | np.integer) else np.asarray(x)
        return array.take(self._order(array.shape[axis], array.shape[axis]), axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        x[:] = self.permutation(x, axis) if isinstance(x, np.ndarray) else self.sample(x, len(x))

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        if np.max(n) > _MOST_TOSSED:
            return self._seeded().binomial(n, p, size)

        def successes(trials: int, odds: float) -> int:
            ways = range(operator.index(trials) + 1)
            return self.choose(
                math.comb(trials, k) * odds**k * (1 - odds) ** (trials - k) for k in ways
            )

        trials, odds, _ = np.broadcast_arrays(n, p, np.empty(() if size is None else size))
        drawn = np.array(list(map(successes, trials.flat, odds.flat))).reshape(odds.shape)
        return drawn if drawn.ndim else int(drawn)

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        if size is not None or np.ndim(n) or np.ndim(pvals) > 1 or n > _MOST_TOSSED:
            return self._seeded().multinomial(n, pvals, size)
        odds = [*pvals[:-1], max(0.0, 1 - math.fsum(pvals[:-1]))]
        drawn = np.array([self.choose(odds) for _ in range(n)], dtype=int)
        return np.bincount(drawn, minlength=len(odds))

    @property
    def bit_generator(self) -> Any:
        return self._seeded().bit_generator


def _from_a_seed(make: Callable[[int], Any], name: str) -> Callable[..., Any]:
    def draw(dice: RngAdapter, *arguments: Any, **options: Any) -> Any:
        return getattr(make(dice.fresh_seed()), name)(*arguments, **options)

    return draw


def _add_other_draws() -> None:
    """Every other distribution is drawn by a real generator, whose seed is the coin."""
    taken = {*vars(RngAdapter), "seed", "getstate", "setstate", "get_state", "set_state"}
    for kind, make in (
        (np.random.Generator, np.random.default_rng),
        (random.Random, random.Random),
        (np.random.RandomState, np.random.RandomState),
    ):
        for name in set(dir(kind)) - taken:
            if not name.startswith("_") and callable(getattr(kind, name)):
                setattr(RngAdapter, name, _from_a_seed(make, name))
                taken.add(name)


_add_other_draws()
