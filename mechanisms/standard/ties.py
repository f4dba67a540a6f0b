"""Random ties: which of several equally heavy feasible sets is served.

The bidders are put in a uniformly random order, and of two heaviest sets the one that holds the
first bidder on whom they differ wins. Only as much of the order is drawn as the tie needs: the
next winner is picked among those who can still join a heaviest set.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

from outbid.market import Chance
from outbid.market.errors import unknown

Feasible = Callable[[Collection[int]], bool]
Heaviest = Callable[[Sequence[float]], Iterable[int]]


class Tie(ABC):
    """The heaviest sets for some weights. The bidders in `sure` are known to be in all of them."""

    def __init__(self, feasible: Feasible, weights: Sequence[float], sure: Iterable[int]) -> None:
        self.feasible, self.weights, self.sure = feasible, weights, frozenset(sure)

    @abstractmethod
    def contenders(self, chosen: frozenset[int]) -> list[int]:
        """Those from whom the next winner is picked, once `chosen` have won."""

    def fitting(self, chosen: frozenset[int], bidders: Iterable[int]) -> list[int]:
        return [i for i in bidders if i not in chosen and self.feasible([*chosen, i])]

    def _steps(self, chosen: frozenset[int]) -> list[frozenset[int]]:
        """The equally likely next sets of winners; none when the set is complete."""
        contenders = self.contenders(chosen)
        if contenders and self.feasible([*chosen, *contenders]):
            return [chosen.union(contenders)]
        return [chosen | {bidder} for bidder in contenders]

    def draw(self, chance: Chance) -> list[int]:
        """The winners for one fall of the coins."""
        chosen = self.sure
        while steps := self._steps(chosen):
            chosen = steps[chance.pick(len(steps))]
        return sorted(chosen)

    def chances(self) -> list[float]:
        """Each bidder's chance of winning."""
        won = [0.0] * len(self.weights)
        reached = {self.sure: 1.0}
        while reached:
            following: dict[frozenset[int], float] = defaultdict(float)
            for chosen, probability in reached.items():
                steps = self._steps(chosen)
                for step in steps:
                    following[step] += probability / len(steps)
                for winner in () if steps else chosen:
                    won[winner] += probability
            reached = following
        return won


class MatroidTie(Tie):
    """Greedy is exact on a matroid, so the contenders are the heaviest of those who still fit."""

    def contenders(self, chosen: frozenset[int]) -> list[int]:
        fitting = self.fitting(chosen, (i for i, w in enumerate(self.weights) if w >= 0))
        top = max((self.weights[i] for i in fitting), default=None)
        return [i for i in fitting if self.weights[i] == top]


class PackingTie(Tie):
    """On any other supply, a bidder contends if forcing her into the set loses no weight."""

    def __init__(
        self, feasible: Feasible, heaviest: Heaviest, weights: Sequence[float], sure: Iterable[int]
    ) -> None:
        super().__init__(feasible, weights, sure)
        self._heaviest = heaviest
        self._irresistible = 2 * sum(w for w in weights if w > 0) or 1.0

    def _best_with(self, forced: frozenset[int]) -> list[float]:
        """The weights in the heaviest set that holds all of `forced`."""
        raised = [self._irresistible if i in forced else w for i, w in enumerate(self.weights)]
        return [self.weights[i] for i in self._heaviest(raised)]

    def contenders(self, chosen: frozenset[int]) -> list[int]:
        to_match = [-weight for weight in self._best_with(chosen)]
        fitting = self.fitting(chosen, (i for i, w in enumerate(self.weights) if w >= 0))
        return [i for i in fitting if math.fsum(self._best_with(chosen | {i}) + to_match) >= 0]


def are_random(ties: object) -> bool:
    """Whether the option `ties` asks for a random order, and not for the first bidder."""
    if not isinstance(ties, str) or ties not in ("first", "random"):
        raise unknown("rule for ties", ties, ["first", "random"])
    return ties == "random"
