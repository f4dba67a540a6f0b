"""Random ties: which of several equally heavy feasible sets is served.

The bidders are put in a uniformly random order, and of two heaviest sets the one that holds the
first bidder on whom they differ wins. Only as much of the order is drawn as the tie needs: the
next winner is picked among those who can still join a heaviest set.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import groupby

from outbid.market import Chance
from outbid.market.errors import unknown
from outbid.market.supply.indivisible import FeasibleSets


class Tie:
    """The heaviest sets for some weights. The bidders in `sure` are known to be in all of them."""

    def __init__(
        self, supply: FeasibleSets, weights: Sequence[float], sure: Iterable[int] = ()
    ) -> None:
        self.supply, self.weights, self.sure = supply, weights, frozenset(sure)
        self._irresistible = 2 * sum(w for w in weights if w > 0) or 1.0

    def _contenders(self, chosen: frozenset[int]) -> list[int]:
        """Those from whom the next winner is picked, once `chosen` have won."""
        waiting = (i for i, weight in enumerate(self.weights) if weight >= 0 and i not in chosen)
        fitting = [i for i in waiting if self.supply.feasible([*chosen, i])]
        if self.supply.is_matroid:  # Greedy is exact, so they are the heaviest who still fit.
            top = max((self.weights[i] for i in fitting), default=None)
            return [i for i in fitting if self.weights[i] == top]
        # On any other supply, a bidder contends if forcing her into the set loses no weight.
        to_match = self._best_with(chosen)
        return [i for i in fitting if self._best_with(chosen | {i}) >= to_match]

    def _best_with(self, forced: frozenset[int]) -> Fraction:
        """The weight of the heaviest set that holds all of `forced`."""
        raised = [self._irresistible if i in forced else w for i, w in enumerate(self.weights)]
        return self.supply.total([self.weights[i] for i in self.supply.heaviest_pairs(raised)])

    def _steps(self, chosen: frozenset[int]) -> list[frozenset[int]]:
        """The equally likely next sets of winners; none when the set is complete."""
        contenders = self._contenders(chosen)
        if contenders and self.supply.feasible([*chosen, *contenders]):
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


def with_ties_shuffled(
    ranked: Sequence[int], bids: Sequence[float], chance: Chance
) -> Iterator[int]:
    """A ranking with its ties settled. A coin is tossed only when its turn comes."""
    for _, tied in groupby(ranked, bids.__getitem__):
        yield from shuffled(tied, chance)


def shuffled(bidders: Iterable[int], chance: Chance) -> Iterator[int]:
    waiting = list(bidders)
    while waiting:
        yield waiting.pop(chance.pick(len(waiting)))


def are_random(ties: object) -> bool:
    """Whether the option `ties` asks for a random order, and not for the first bidder."""
    if not isinstance(ties, str) or ties not in ("first", "random"):
        raise unknown("rule for ties", ties, ["first", "random"])
    return ties == "random"
