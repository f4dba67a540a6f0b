"""Theorem 18: pooled-vcg gets ε of the best welfare for budgets (1 − ε)B, for every ε at once."""

import matplotlib.pyplot as plt
import numpy as np

from outbid.engine import evaluate
from outbid.market import Bidder, Finite, Market
from outbid.mechanisms import mechanism, optimum


def market(budget: float) -> Market:
    return Market([Bidder(Finite([1, 8], [7, 1]), budget)] * 8, budgets="public")


epsilons = np.linspace(0, 1, 21)
poorer = np.array([optimum(market(1 - epsilon), "welfare").value for epsilon in epsilons])
welfare = evaluate(market(1), mechanism("pooled-vcg")).welfare.mean
plt.plot(epsilons, poorer, "o-", label="optimum for budgets (1 − ε)B")
plt.axhline(welfare, color="black", label="pooled-vcg with budgets B")
plt.plot(epsilons, epsilons * poorer, "s--", label="the guarantee: ε of that optimum")
plt.xlabel("ε")
plt.ylabel("welfare")
plt.legend()
plt.savefig("epsilon_trade_off.png", dpi=150)
