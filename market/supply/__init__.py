"""What can be sold. Less of a feasible allocation is always feasible too."""

from outbid.market.supply.base import SetSystem
from outbid.market.supply.items import Items, ItemSupply, Pairs
from outbid.market.supply.matroids import Forest, Groups, Matching, Units
from outbid.market.supply.packing import Conflicts, Knapsack, Sets
from outbid.market.supply.quantities import Divisible, Slots
from outbid.market.supply.stock import Supply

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
    "SetSystem",
    "Sets",
    "Slots",
    "Supply",
    "Units",
]
