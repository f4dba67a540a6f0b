"""The sellers, by name or by design, and the true optimum to hold them against."""

from outbid.mechanisms.designing.choice import design
from outbid.mechanisms.optimal.optimum import optimum
from outbid.mechanisms.optimal.result import Optimum
from outbid.mechanisms.registry import mechanism, mechanism_names
from outbid.mechanisms.repairing.repaired import repaired

__all__ = ["Optimum", "design", "mechanism", "mechanism_names", "optimum", "repaired"]
