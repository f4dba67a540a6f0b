"""The compiled twin of `sampling.totals`."""

import numpy as np

from outbid.market.money import Floats
from outbid.market.runtime.jit import compiled


@compiled
def compiled_totals(values: Floats, win: Floats, pay: Floats) -> Floats:
    out = np.zeros((2, values.shape[1]))
    revenue, welfare = out[0], out[1]
    for row in pay:
        for a in range(len(row)):
            revenue[a] += row[a]
    for pair in range(len(values)):
        value, chance = values[pair], win[pair]
        for a in range(len(value)):
            welfare[a] += chance[a] * value[a]
    return out
