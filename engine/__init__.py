"""The referee: the Mesa model, revenue and welfare, and the audit."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from outbid.engine.auditing.auditor import assert_sound, audit
from outbid.engine.equilibria.result import Equilibrium
from outbid.engine.equilibria.search import equilibrium
from outbid.engine.estimates import Estimate
from outbid.engine.evaluation import Evaluation, evaluate
from outbid.engine.responses import BestResponse, best_response
from outbid.engine.verdicts import Audit, Finding, Witness

if TYPE_CHECKING:
    from outbid.engine.model import AuctionModel
    from outbid.engine.populations import Population, population

__all__ = [
    "AuctionModel",
    "Audit",
    "BestResponse",
    "Equilibrium",
    "Estimate",
    "Evaluation",
    "Finding",
    "Population",
    "Witness",
    "assert_sound",
    "audit",
    "best_response",
    "equilibrium",
    "evaluate",
    "population",
]

# Importing Mesa takes a second or two, so these wait until they are asked for.
_LATE = {"AuctionModel": "model", "Population": "populations", "population": "populations"}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LATE[name]}"), name)
