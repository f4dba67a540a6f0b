"""A market as the tables of a scenario file: the inverse of reading one."""

from typing import Any

import tomli_w

from outbid.experiments.reading.scenario import FORMAT, SUPPLIES
from outbid.experiments.writing.files import plain
from outbid.market import (
    Continuous,
    Exponential,
    Finite,
    Market,
    Mixture,
    OutbidError,
    Prior,
    Uniform,
)
from outbid.market.grouping import runs
from outbid.market.priors.base import Minimum
from outbid.market.setting import Accepted


def describe_market(market: Market) -> dict[str, Any]:
    """Priors from files are written out, so the result stands alone."""
    bidders = []
    if not market.quasilinear:
        raise OutbidError("a bidder has preferences of her own, which are code and cannot be saved")
    for span, bidder in runs(market.bidders):
        entry: dict[str, Any] = {"count": span.stop - span.start, "name": bidder.name}
        if bidder.types:
            weighted = zip(bidder.types.rows.tolist(), bidder.types.weights.tolist())
            entry["types"] = [_amounts(market, row) | {"weight": w} for row, w in weighted]
        else:
            entry |= _amounts(market, [_prior(prior) for prior in bidder.priors])
        entry["demand"] = bidder.demand
        bidders.append({key: value for key, value in entry.items() if value is not None})
    reports = {
        end: x for end, x in market.reports._asdict().items() if x != getattr(Accepted(), end)
    }
    return {
        "format": FORMAT,
        "budgets": market.budgets,
        **({"reports": reports} if reports else {}),
        "supply": _supply(market.supply),
        "bidders": bidders,
    }


def _amounts(market: Market, coordinates: list[Any]) -> dict[str, Any]:
    *values, budget = coordinates
    return ({"values": values} if market.unit_demand else {"value": values[0]}) | {"budget": budget}


def scenario_text(market: Market, mechanisms: list[str], comment: str) -> str:
    return f"# {comment}\n" + tomli_w.dumps({"mechanisms": mechanisms, **describe_market(market)})


def supply_kind(supply: Any) -> str:
    return next(kind for kind, (build, _) in SUPPLIES.items() if isinstance(supply, build))


def _supply(supply: Any) -> dict[str, Any]:
    kind = supply_kind(supply)
    parts = {key: getattr(supply, key) for key in SUPPLIES[kind][1]}
    return {
        "kind": kind,
        **{k: _supply(v) if k == "matroid" else plain(v) for k, v in parts.items()},
    }


def _prior(prior: Prior) -> Any:
    match prior:
        case Finite() if prior.low == prior.high:
            return prior.low
        case Finite():
            return {"support": prior.support.tolist(), "weights": prior.weights.tolist()}
        case Uniform():
            return {"dist": "uniform", "low": prior.low, "high": prior.high}
        case Exponential():
            return {"dist": "exponential", "mean": prior.mean}
        case Mixture():
            return {
                "dist": "mixture",
                "parts": list(map(_prior, prior.parts)),
                "weights": prior.weights.tolist(),
            }
        case Minimum():
            return {"dist": "minimum", "parts": list(map(_prior, prior.parts))}
        case Continuous():
            from scipy import stats

            frozen = prior.distribution
            name = getattr(getattr(frozen, "dist", None), "name", "")
            if name and type(getattr(stats, name, None)) is type(frozen.dist):
                numbers = {"args": plain(frozen.args), "keywords": plain(frozen.kwds)}
                return {"dist": "scipy", "name": name, **numbers, "cut": prior.cut}
    raise OutbidError(
        "only the built-in priors and SciPy's named distributions, such as scipy.stats.gamma(2), "
        "can be written to a file; use prior.coarsened(points) for this one"
    )
