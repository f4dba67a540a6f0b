"""Equilibrium revenue between unlike bidders, from differential equations and no code of outbid's.

A prior is a frozen SciPy distribution with a highest value, or a number that is known.
"""

import numpy as np
from scipy.integrate import solve_ivp


def _quantile(prior):
    if isinstance(prior, int | float):
        return lambda level: prior
    levels = (1 - np.cos(np.linspace(0, np.pi, 20_001))) / 2
    values = prior.ppf(levels)
    return lambda level: np.interp(level, levels, values)


def first_price_revenue(priors, counts=(1, 1), reserve=0.0):
    """Shoot down from the highest bid, which all must share, and bisect on it (Marshall, 1994).

    From a highest bid that is too high, somebody's bid meets her value before the reserve.
    """
    quantiles, counts = list(map(_quantile, priors)), np.array(counts)

    def margins(bid, state):
        return np.array([q(np.exp(min(x, 0))) for q, x in zip(quantiles, state)]) - bid

    def slopes(bid, state):
        """Of the log of each chance to bid less, and of the area under the highest bid's cdf."""
        inverses = 1 / np.maximum(margins(bid, state), 1e-12 * top)
        rising = counts @ inverses / (counts.sum() - 1) - inverses
        return [*rising, -np.exp(counts @ np.minimum(state[:-1], 0))]

    def meets_a_value(bid, state):
        return margins(bid, state).min() - 1e-5 * top

    meets_a_value.terminal = True
    low, high = reserve, (top := min(q(1.0) for q in quantiles))
    for _ in range(20):
        highest, start = (low + high) / 2, np.zeros(len(counts) + 1)
        path = solve_ivp(
            slopes, (highest, reserve), start, "LSODA", events=meets_a_value, rtol=1e-7, atol=1e-9
        )
        if path.status:
            high = highest
        else:
            low, area = highest, path.y[-1, -1]
    unsold = np.prod([p.cdf(reserve) for p in priors] ** counts) if reserve else 0.0
    return low - area - reserve * unsold


def all_pay_revenue(priors):
    """Of two bidders, each one's bids have density 1 / the other's value (Amann and Leininger)."""
    first, second = map(_quantile, priors)

    def slopes(_, state):
        """Downward from the highest bid, on a clock that runs slowly where values are low."""
        one, two = first(state[0]), second(state[1])
        return [-one, -two, one * two * (2 - state[0] - state[1])]

    def runs_out(_, state):
        return min(state[:2]) - 1e-9

    runs_out.terminal = True
    return solve_ivp(slopes, (0, 1e6), [1, 1, 0], events=runs_out, rtol=1e-9).y[-1, -1]
