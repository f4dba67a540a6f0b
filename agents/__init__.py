"""Mesa bidders: truthful, deviating, shading and learning."""

from outbid.agents.bidder import BidderAgent, DeviatingBidder, ShadingBidder
from outbid.agents.equilibrium import EquilibriumBidder
from outbid.agents.learning import BestResponder, Learner

__all__ = [
    "BestResponder",
    "BidderAgent",
    "DeviatingBidder",
    "EquilibriumBidder",
    "Learner",
    "ShadingBidder",
]
