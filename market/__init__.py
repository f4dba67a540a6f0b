"""The vocabulary: priors, supplies, markets, lotteries and menus, chance, and mechanisms."""

from outbid.market.auction import Auction, Deviation, Sale
from outbid.market.chance import Chance
from outbid.market.deals import Lottery
from outbid.market.errors import (
    CannotRunError,
    MechanismError,
    OutbidError,
    OutbidWarning,
    TooLargeError,
    UnstableMechanismError,
)
from outbid.market.mechanism import Mechanism
from outbid.market.menus import Family, Menu
from outbid.market.plugins.marks import vectorised
from outbid.market.preferences import Preferences
from outbid.market.priors.base import Finite, Prior
from outbid.market.priors.continuous import Continuous, Exponential, Uniform
from outbid.market.priors.mixture import Mixture
from outbid.market.seller import Guarantee
from outbid.market.setting import Bidder, Market, Type
from outbid.market.supply import (
    Conflicts,
    Divisible,
    Forest,
    Groups,
    Items,
    Knapsack,
    Matching,
    Pairs,
    Sets,
    Slots,
    Units,
)

__all__ = [
    "Auction",
    "Bidder",
    "CannotRunError",
    "Chance",
    "Conflicts",
    "Continuous",
    "Deviation",
    "Divisible",
    "Exponential",
    "Family",
    "Finite",
    "Forest",
    "Groups",
    "Guarantee",
    "Items",
    "Knapsack",
    "Lottery",
    "Market",
    "Matching",
    "Mechanism",
    "MechanismError",
    "Menu",
    "Mixture",
    "OutbidError",
    "OutbidWarning",
    "Pairs",
    "Preferences",
    "Prior",
    "Sale",
    "Sets",
    "Slots",
    "TooLargeError",
    "Type",
    "Uniform",
    "Units",
    "UnstableMechanismError",
    "vectorised",
]
