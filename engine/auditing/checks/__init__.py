"""Every check, by name. To add one, write its file here and list it below."""

from collections.abc import Iterable

from outbid.engine.auditing.checks.bills import ExPostRational, WithinBudget
from outbid.engine.auditing.checks.coalition import NoCoalition
from outbid.engine.auditing.checks.dominant import TruthfulInBudget, TruthfulInValue
from outbid.engine.auditing.checks.false_name import NoFalseName
from outbid.engine.auditing.checks.feasible import Feasible
from outbid.engine.auditing.checks.interim import BayesianTruthful, InterimRational
from outbid.engine.auditing.checks.kinds import Check
from outbid.market.errors import unknown

_BY_DEFAULT = (
    TruthfulInValue(),
    TruthfulInBudget(),
    ExPostRational(),
    InterimRational(),
    WithinBudget(),
    Feasible(),
)
_ON_REQUEST = (BayesianTruthful(), NoCoalition(), NoFalseName())

CHECKS: dict[str, Check] = {check.name: check for check in (*_BY_DEFAULT, *_ON_REQUEST)}
CORE_CHECKS = tuple(check.name for check in _BY_DEFAULT)


def given_names(checks: Iterable[str]) -> list[str]:
    """The names without repeats. "all" may be one of them."""
    several = isinstance(checks, Iterable) and not isinstance(checks, str)
    wanted = list(dict.fromkeys(map(str, checks if several else [checks])))
    for check in wanted:
        if check not in (*CHECKS, "all"):
            raise unknown("check", check, CHECKS)
    return wanted


def checked_names(checks: Iterable[str]) -> list[str]:
    """The names without repeats, with "all" spelled out."""
    wanted = given_names(checks)
    return list(CHECKS) if "all" in wanted else wanted
