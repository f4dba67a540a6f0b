"""Who can be served together. Every supply is closed under taking subsets."""

from outbid.market.supply.base import Supply
from outbid.market.supply.items import Items, ItemSupply, Pairs
from outbid.market.supply.matroids import Forest, Groups, Matching, Units
from outbid.market.supply.packing import Conflicts, Knapsack, Sets
from outbid.market.supply.stock import Divisible, QuantitySupply, Slots

__all__ = [
    "Conflicts",
    "Divisible",
    "Forest",
    "Groups",
    "ItemSupply",
    "Items",
    "Knapsack",
    "Matching",
    "Pairs",
    "QuantitySupply",
    "Sets",
    "Slots",
    "Supply",
    "Units",
]
