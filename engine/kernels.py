"""Revenue, welfare and liquid welfare from a kernel's sure quantities or chances of winning."""

import numpy as np

from outbid.market.money import Floats
from outbid.market.runtime.jit import compiled


@compiled
def totals(quantities: bool, values: Floats, budgets: Floats, win: Floats, pay: Floats) -> Floats:
    out, items = np.zeros((3, values.shape[1])), len(values) // len(budgets)
    revenue, welfare, liquid = out[0], out[1], out[2]
    for row in pay:
        for a in range(len(row)):
            revenue[a] += row[a]
    # Each loop writes one row and has no branch, so that it compiles to vector instructions.
    for pair in range(len(values)):
        value, budget, got = values[pair], budgets[pair // items], win[pair]
        for a in range(len(value)):
            welfare[a] += got[a] * value[a]
        if quantities:
            for a in range(len(value)):
                liquid[a] += min(got[a] * value[a], budget[a])
        else:
            for a in range(len(value)):
                liquid[a] += got[a] * min(value[a], budget[a])
    return out
