"""The compiled twin of `diagram.py`.

Weights are multiplied by 5⁶, which makes each decimal a float. A sum is held as two floats, which
is exact while the weights span at most 30 powers of two, with the set's bits to break ties.
"""

import numpy as np

from outbid.market.decimals import MILLION, millionths
from outbid.market.money import Floats, Indices
from outbid.market.runtime.jit import compiled

Key = tuple[float, float, int]
_TWOS, _FIVES = 64, MILLION / 64
_SPLITTER = 2.0**14 + 1  # Veltkamp's. It leaves two parts whose products with 5⁶ are exact.
_millionths = compiled(millionths)


@compiled
def _plus(a: Key, b: Key) -> Key:
    total = a[0] + b[0]
    part = total - a[0]
    rest = (a[0] - (total - part)) + (b[0] - part) + (a[1] + b[1])
    high = total + rest
    return high, rest - (high - total), a[2] + b[2]


@compiled
def _larger(a: Key, b: Key) -> Key:
    if a[0] != b[0]:
        return a if a[0] > b[0] else b
    if a[1] != b[1]:
        return a if a[1] > b[1] else b
    return a if a[2] > b[2] else b


@compiled
def _product(weight: float, bits: int) -> Key:
    spread = weight * _SPLITTER
    high = spread - (spread - weight)
    product = weight * _FIVES
    return product, (high * _FIVES - product) + (weight - high) * _FIVES, bits


@compiled
def _key(weight: float, bits: int) -> Key:
    if weight < 0:
        return -1.0, 0.0, bits
    count = _millionths(weight)
    return (count / _TWOS, 0.0, bits) if count >= 0 else _product(weight, bits)


@compiled
def _excess(a: Key, b: Key) -> float:
    """By how much one key passes another that is within a few floats of it."""
    return (a[0] - b[0]) + (a[1] - b[1])


@compiled
def _nearest_weight(key: Key) -> float:
    rough = key[0] * (1 / _FIVES)
    return rough + _excess(key, _product(rough, 0)) / _FIVES


@compiled
def heaviest_paths(
    weights: Floats, order: Indices, layers: Indices, skip: Indices, take: Indices, strict: bool
) -> Floats:
    n, auctions = weights.shape
    out = np.full((n, auctions), -1.0)
    nothing, unreached = (0.0, 0.0, 0), (-1.0, 0.0, 0)
    after = [nothing for _ in range(layers[n] + 1)]
    before, keys = after.copy(), [nothing for _ in range(n)]
    for a in range(auctions):
        for i in range(n - 1, -1, -1):
            key = keys[i] = _key(weights[order[i], a], 1 << (n - 1 - order[i]))
            for state in range(layers[i], layers[i + 1]):
                best = after[skip[state]]
                if key[0] >= 0 and take[state] >= 0:
                    best = _larger(best, _plus(key, after[take[state]]))
                after[state], before[state] = best, unreached
        best, before[0] = after[0], nothing
        for i in range(n):
            key, rival = keys[i], nothing
            wins = best[2] & key[2]
            for state in range(layers[i], layers[i + 1]):
                so_far = before[state]
                if so_far[0] >= 0:
                    if wins:
                        rival = _larger(rival, _plus(so_far, after[skip[state]]))
                    before[skip[state]] = _larger(before[skip[state]], so_far)
                    if key[0] >= 0 and take[state] >= 0:
                        before[take[state]] = _larger(before[take[state]], _plus(so_far, key))
            if wins:
                gap = _plus(_plus(rival, key), (-best[0], -best[1], 0))
                cutoff = max(_nearest_weight(gap), 0.0)
                rest = _excess(gap, _key(cutoff, 0))
                loses = rest > 0 if rest != 0 else rival[2] > best[2]
                out[order[i], a] = np.nextafter(cutoff, np.inf) if strict and loses else cutoff
    return out
