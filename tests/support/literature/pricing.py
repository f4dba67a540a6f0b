"""Small pieces that several mechanisms share. Equal scores go to the lower bidder number."""

import math
import sys


def capped(values, budgets):
    """The most that each bidder is both willing and able to pay."""
    return list(map(min, values, budgets))


def ranked(scores, among):
    """The bidders `among`, given in increasing number, from the best score to the worst."""
    return sorted(among, key=scores.__getitem__, reverse=True)


def outcome(size, prices):
    """(served, payments), from the winners' prices."""
    served, payments = [False] * size, [0.0] * size
    for i, price in prices.items():
        served[i], payments[i] = True, price
    return served, payments


def to_beat(scores, bidder, rival):
    """The smallest score with which the bidder ranks above the rival."""
    return math.nextafter(scores[rival], math.inf) if rival < bidder else scores[rival]


def smallest_bid(score, target, floor, bid, guess):
    """The smallest float from `floor` to `bid` whose score, a monotone function, meets `target`."""
    if score(floor) >= target:
        return floor
    low, high = floor, min(bid, sys.float_info.max)
    below, above = guess * (1 - 1e-15), guess * (1 + 1e-15)
    if low < below < high and score(below) < target:
        low = below
    if low < above < high and score(above) >= target:
        high = above
    while low < (middle := low + (high - low) / 2) < high:
        if score(middle) >= target:
            high = middle
        else:
            low = middle
    return high
