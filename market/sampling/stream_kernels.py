"""Compiled twins of `stream.fill` and of the commonest priors' draws."""

import numpy as np

from outbid.market.money import Floats
from outbid.market.priors.base import Finite, Prior
from outbid.market.priors.continuous import Uniform
from outbid.market.runtime.jit import compiled
from outbid.market.sampling.stream import FIRST, GAMMA, SECOND


@compiled
def _fill(out: Floats, position: np.uint64, width: float, low: float) -> None:
    for k in range(len(out)):
        bits = (position + np.uint64(k)) * GAMMA
        bits = (bits ^ (bits >> np.uint64(30))) * FIRST
        bits = (bits ^ (bits >> np.uint64(27))) * SECOND
        out[k] = (
            np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53 * width + low
        )


@compiled
def _look_up(out: Floats, guide: Floats, below: Floats, support: Floats) -> None:
    for k in range(len(out)):
        drawn = guide[np.uint64(np.int64(out[k] * len(guide)))]
        out[k] = drawn if drawn == drawn else support[np.searchsorted(below, out[k], side="right")]


def draw(prior: Prior, out: Floats, position: int) -> None:
    flat, start = out.reshape(-1), np.uint64(position % 2**64)
    if isinstance(prior, Uniform):
        return _fill(flat, start, prior.high - prior.low, prior.low)
    _fill(flat, start, 1.0, 0.0)
    if isinstance(prior, Finite):
        return _look_up(flat, prior.guide, prior.cumulative, prior.support)
    prior.draw_in_place(out)
