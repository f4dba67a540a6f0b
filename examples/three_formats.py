"""What second price, first price and all-pay earn at equilibrium, as private budgets tighten."""

import matplotlib.pyplot as plt

from outbid.engine import equilibrium
from outbid.market import Bidder, Market, Uniform
from outbid.mechanisms import mechanism

tops = [0.25, 0.5, 1, 2, 4, 8]  # Each budget is uniform from 0 to this.
markets = [Market([Bidder(Uniform(0, 1), Uniform(0, top))] * 2) for top in tops]
figure, axes = plt.subplots(layout="constrained")
for name, marker in [("all-pay", "^"), ("first-price", "s"), ("second-price", "o")]:
    found = [equilibrium(market, mechanism(name, ties="random")) for market in markets]
    revenues = [each.revenue.mean if each.converged else None for each in found]
    axes.plot(tops, revenues, marker=marker, label=name)
axes.axhline(1 / 3, color="grey", linestyle=":", label="any of them, with no budgets")
axes.set_xscale("log")
axes.set_xticks(tops, map(str, tops))
axes.minorticks_off()
axes.set(xlabel="largest budget (values run from 0 to 1)", ylabel="revenue at equilibrium")
axes.legend()
figure.savefig("three_formats.png", dpi=150)
