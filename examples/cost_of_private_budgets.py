"""What the seller loses by not knowing the budgets, and how much of the rest mechanisms earn."""

import matplotlib.pyplot as plt

from outbid.engine import evaluate
from outbid.market import Bidder, Market
from outbid.mechanisms import mechanism, optimum

spreads = range(8)
bidders = [[Bidder(range(4, 41, 4), [8 - spread, 8 + spread])] * 3 for spread in spreads]
for budgets, style in (("public", "o-"), ("private", "s-")):
    best = [optimum(Market(each, budgets=budgets)).value for each in bidders]
    plt.plot(spreads, best, style, label=f"optimum, {budgets} budgets")
for name, style in (("min-myerson", "^--"), ("lottery-menu", "v--")):
    earned = [evaluate(Market(each), mechanism(name)).revenue.mean for each in bidders]
    plt.plot(spreads, earned, style, label=name)
plt.xlabel("s, where each budget is 8 − s or 8 + s")
plt.ylabel("revenue")
plt.legend()
plt.savefig("cost_of_private_budgets.png", dpi=150)
