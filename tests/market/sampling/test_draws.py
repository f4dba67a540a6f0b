"""The random stream, and the types drawn from it."""

import numpy as np

from outbid.market import Bidder, Finite, Market
from outbid.market.sampling import stream
from outbid.market.sampling.draws import Draws
from tests.support.markets import CONTINUOUS


def test_the_stream_is_splitmix64():
    out = np.empty(2)
    stream.fill(out, 1)
    assert out.tolist() == [
        (bits >> 11) / 2**53 for bits in (0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4)
    ]


def test_compiled_draws_are_the_plain_ones_and_any_block_can_come_first():
    priors = [*CONTINUOUS, Finite([1, 2, 7], [1, 1e-3, 2]), Finite(range(500)), 3]
    draws = Draws(Market([Bidder(prior, prior) for prior in priors]), 5)
    plain = draws.blocks()
    next(plain)
    assert np.array_equal(next(plain), next(draws.blocks(1, compiled=True)))
