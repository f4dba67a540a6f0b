"""What a case holds, and the rivals' bids that tie with a bidder's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from outbid.market import Market

from . import mechanisms_practice as practice
from . import mechanisms_sound as sound


@dataclass(frozen=True)
class Case:
    market: Market
    mechanism: Callable
    violated: set[str]
    fits: Callable  # Whether a list of winners is feasible, decided without outbid.
    values: Sequence[float]  # True values and budgets that every bidder's priors allow.
    budgets: Sequence[float]
    points: Sequence[float] = ()  # More amounts for anybody to report.
    tie: Callable = lambda bidder, rival, bid: bid  # The rival's bid that ties with hers.
    profiles: Sequence[tuple[int, dict]] = ()  # Chosen (bidder, {rival: bid}); the rest bid 0.
    scripts: Sequence[tuple] = ()  # Choices from successive menus; None walks away.
    draws: int = 200  # How many profiles of rivals to draw from the grids.


def weighted(weights):
    return lambda bidder, rival, bid: bid * weights[bidder] / weights[rival]


def boosted(bidder, rival, bid):
    return bid + practice.BOOSTS[bidder] - practice.BOOSTS[rival]


def virtual(bidder, rival, bid):
    (slope, shift), (rival_slope, rival_shift) = sound.VIRTUAL[bidder], sound.VIRTUAL[rival]
    return (slope * bid - shift + rival_shift) / rival_slope
