"""Priors as scenario files spell them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import reduce
from pathlib import Path
from typing import Any

from outbid.experiments.reading.spelling import shares
from outbid.experiments.reading.tables.bids import read_prior
from outbid.experiments.reading.tables.file_keys import FILE_KEYS
from outbid.experiments.reading.text import beside, flag, folded, keyed, text_of, warn
from outbid.market import Continuous, Exponential, Finite, Mixture, OutbidError, Prior, Uniform
from outbid.market.errors import at, unknown
from outbid.market.money import amount, number, numeral_hint, whole
from outbid.market.priors.base import minimum
from outbid.market.priors.continuous import as_prior
from outbid.market.priors.joint import JointPrior
from outbid.market.priors.listed_types import as_joint
from outbid.market.supply.base import listed

_DATA_KEYS = (*FILE_KEYS, "points")


def _scipy(name: Any, args: Any = (), keywords: Any = None, cut: Any = False) -> Prior:
    """Only SciPy's own continuous distributions can be named, and only numbers passed to them."""
    from scipy import stats

    known = {
        key: family
        for key, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous)
    }
    name = text_of(name, "name").lower()
    if name not in known:
        raise unknown("SciPy distribution", name, known)
    try:
        numbers = {key: number(x, key) for key, x in (keywords or {}).items()}
        frozen = known[name](*(number(x, "an argument") for x in args), **numbers)
    except (TypeError, AttributeError) as error:
        raise OutbidError(f"the arguments do not fit {name}: {error}") from None
    if cut in (0, 1, "true", "yes"):  # Scenarios of format 1 may spell it so.
        cut = bool(cut)
    return Continuous(frozen, cut=flag(cut, "cut"))


def _positive(given: Any, what: str) -> float:
    return amount(given, what, zero=False)


def _normal(mean: Any, sd: Any) -> Prior:
    return _scipy("norm", [number(mean, "mean"), _positive(sd, "sd")], cut=True)


def _lognormal(mu: Any, sigma: Any) -> Prior:
    if abs(number(mu, "mu")) > 200:
        raise OutbidError(f"mu is the mean of the logarithm, so {mu:g} is out of range")
    return _scipy("lognorm", [_positive(sigma, "sigma"), 0, math.exp(mu)])


def _pareto(shape: Any, scale: Any = 1) -> Prior:
    if _positive(shape, "shape") <= 1:
        raise OutbidError("shape must be above 1, or the mean is infinite")
    return _scipy("pareto", [shape, 0, _positive(scale, "scale")])


def _beta(a: Any, b: Any, low: Any = 0, high: Any = 1) -> Prior:
    span = Uniform(low, high)
    return _scipy("beta", [_positive(a, "a"), _positive(b, "b"), span.low, span.high - span.low])


def _gamma(shape: Any, scale: Any = 1) -> Prior:
    return _scipy("gamma", [_positive(shape, "shape"), 0, _positive(scale, "scale")])


def _minimum(parts: list[Prior]) -> Prior:
    if not parts:
        raise OutbidError("parts is empty")
    return reduce(minimum, parts)


# For each `dist`: how to build it, its required keys, and its optional ones.
_DISTRIBUTIONS: dict[str, tuple[Callable[..., Prior], tuple[str, ...], tuple[str, ...]]] = {
    "uniform": (Uniform, ("low", "high"), ()),
    "exponential": (Exponential, ("mean",), ()),
    "normal": (_normal, ("mean", "sd"), ()),
    "lognormal": (_lognormal, ("mu", "sigma"), ()),
    "pareto": (_pareto, ("shape",), ("scale",)),
    "beta": (_beta, ("a", "b"), ("low", "high")),
    "gamma": (_gamma, ("shape",), ("scale",)),
    "mixture": (Mixture, ("parts",), ("weights",)),
    "minimum": (_minimum, ("parts",), ()),
    "scipy": (_scipy, ("name",), ("args", "keywords", "cut")),
}


def with_infinity(given: Any) -> Any:
    """JSON has no infinity, so we write it as text."""
    if isinstance(given, list):
        return [x if isinstance(x, list) else with_infinity(x) for x in given]
    return math.inf if isinstance(given, str) and given.lower() in ("inf", "infinity") else given


def _from_files(priors: list[Any]) -> Iterator[dict[str, Any]]:
    for given in priors:
        if isinstance(given, dict):
            yield from [given] if "file" in given else _from_files(given.get("parts", []))


def _written_types(given: list[Any]) -> JointPrior:
    """Types as tables or short lists, whose budgets may be "inf" and weights percentages."""
    entries = [
        dict(zip(("value", "budget", "weight"), entry))
        if isinstance(entry, list) and len(entry) in (2, 3)
        else entry
        for entry in given
    ]
    if all(isinstance(entry, dict) for entry in entries):
        weights = shares([entry.get("weight", 1) for entry in entries])
        entries = [
            entry | {"budget": with_infinity(entry.get("budget", math.inf)), "weight": weight}
            for entry, weight in zip(entries, weights)
        ]
    return as_joint(entries)


class PriorReader:
    """Reads priors, each distinct one once. Without a `folder`, none may come from a file."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.digests: dict[str, str] = {}  # Of the data files read, by their names as given.
        self._files: dict[str, Any] = {}
        self._recent: dict[str, Prior] = {}
        self._warned: set[str] = set()

    def read(self, given: Any) -> Prior:
        key = repr(given)
        if key not in self._recent:
            if len(self._recent) > 64:
                self._recent.clear()
            self._recent[key] = self._build(with_infinity(given))
        return self._recent[key]

    def read_types(self, given: Any) -> JointPrior:
        """Joint types, written out or from the rows of a file."""
        if isinstance(given, list):
            return _written_types(given)
        if not isinstance(given, dict) or "file" not in given or self.folder is None:
            raise OutbidError(
                "give a list such as [{ value = 2, budget = 1, weight = 3 }], or a file's columns "
                'as in { file = "bids.csv", value = "bid", budget = "credit" }'
            )
        key = "values" if "values" in given else "value"
        keyed(given, ("file", key, "budget"), _DATA_KEYS)
        values = listed(given[key], key) if key == "values" else [given[key]]
        return self._from_file(given, [*values, given["budget"]], joint=True)

    def _from_file(self, given: dict[str, Any], columns: list[Any], joint: bool) -> Any:
        if repr(given) not in self._files:
            file, keys = given["file"], {key: given[key] for key in _DATA_KEYS if key in given}
            path = beside(self.folder or Path(), file, "file")
            prior, digest = read_prior(path, columns, joint, **keys)
            if self.digests.setdefault(file, digest) != digest:
                raise OutbidError(f"{file} changed while it was being read")
            self._files[repr(given)] = prior
        return self._files[repr(given)]

    def warn_if_drawn_apart(self, priors: list[Any]) -> None:
        """Warn if one bidder's priors, all read already, take two columns of the same file."""
        columns: dict[tuple[Path, str], dict[str, Any]] = {}
        for given in _from_files(priors):
            path = beside(self.folder or Path(), given["file"], "file").resolve()
            seen = columns.setdefault((path, folded(given.get("sheet", ""))), {})
            seen[folded(str(given["column"]))] = given["column"]
            message = (
                f"{given['file']}: the columns {' and '.join(map(repr, seen.values()))} are drawn "
                "independently, which loses any link between them; to draw a value and a budget "
                "from the same row, use types = { file, value, budget }"
            )
            if len(seen) == 2 and message not in self._warned:
                self._warned.add(message)
                warn(message)

    def _build(self, given: Any) -> Prior:
        if isinstance(given, list):
            return Finite(given)
        if not isinstance(given, dict):
            if isinstance(given, bool) or not isinstance(given, int | float):
                raise OutbidError(
                    "a prior is a number, a list, or a table with support, dist or file; "
                    f"not {given!r:.80}{numeral_hint(given)}"
                )
            return as_prior(given)
        if "file" in given and self.folder is not None:
            keyed(given, ("file", "column"), _DATA_KEYS)
            return self._from_file(given, [given["column"]], joint=False)
        options = {key: value for key, value in given.items() if key != "points"}
        if "weights" in options:
            options["weights"] = shares(options["weights"])
        found = self._named(options) if "dist" in given else self._finite(options)
        return found.coarsened(whole(given["points"], "points", 1)) if "points" in given else found

    def _finite(self, given: dict[str, Any]) -> Prior:
        if "support" not in given:
            keyed(
                given,
                optional=("support", "weights", "dist", "file", "low", "high", "mean", "column"),
            )
            raise OutbidError("a prior's table needs one of the keys support, dist or file")
        keyed(given, ("support",), ("weights",))
        return Finite(with_infinity(given["support"]), given.get("weights"))

    def _named(self, given: dict[str, Any]) -> Prior:
        name = text_of(given.pop("dist"), "dist").lower()
        if name not in _DISTRIBUTIONS:
            raise unknown("distribution", name, _DISTRIBUTIONS)
        build, required, optional = _DISTRIBUTIONS[name]
        keyed(given, required, optional)
        if "parts" in given:
            parts = []
            for k, part in enumerate(listed(given["parts"], "parts")):
                with at(f"parts[{k}]"):
                    parts.append(self.read(part))
            given["parts"] = parts
        return build(**given)
