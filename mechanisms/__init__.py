"""The sellers, by name, and the true optimum to hold them against."""

from outbid.mechanisms.lp.optimum import optimum
from outbid.mechanisms.lp.result import Optimum
from outbid.mechanisms.registry import mechanism, mechanism_names

__all__ = ["Optimum", "mechanism", "mechanism_names", "optimum"]
