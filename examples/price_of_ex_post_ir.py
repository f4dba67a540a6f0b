"""What ex-post IR costs as bidders grow: only the winner can pay, and only up to her budget."""

import matplotlib.pyplot as plt

from outbid.market import Bidder, Market
from outbid.mechanisms import optimum

sizes = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32]
markets = [Market([Bidder(range(1, 21), 3)] * size, budgets="public") for size in sizes]
for ir, style in (("interim", "o-"), ("ex-post", "s--")):
    plt.plot(sizes, [optimum(market, ir=ir).value for market in markets], style, label=f"{ir} IR")
plt.xlabel("bidders (values 1 to 20, budget 3, one unit)")
plt.ylabel("optimal revenue")
plt.legend()
plt.savefig("price_of_ex_post_ir.png", dpi=150)
