"""Expectations with their standard errors, and warnings for samples that cannot give sound ones."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from outbid.market import Market, OutbidWarning
from outbid.market.money import LARGEST_AMOUNT, Floats, show
from outbid.market.play.moments import Moments
from outbid.market.priors.rare import has_infinite_variance, share_out_of_reach
from outbid.market.sampling.importance_sampling import has_rare_amounts

# Under these sizes, two standard errors cover the truth clearly less often than 19 times in 20.
_FEWEST_AUCTIONS, _FEWEST_WITH_RARE_AMOUNTS = 30, 200
_ROUNDING = 1e-14  # A standard error under this share of the mean is rounding, and no variation.


class SamplingWarning(OutbidWarning):
    """The standard errors of a sample may not cover the truth."""


@dataclass(frozen=True)
class Estimate:
    """An expectation. `stderr` is 0 for an exact one, and never for a sampled one."""

    mean: float
    stderr: float = 0.0

    def __str__(self) -> str:
        rounded = show(float(f"{self.mean:.12g}"), 5)
        if not self.stderr:
            return rounded
        if not self.stderr < math.inf:
            return f"{rounded} ± inf"
        return in_one_notation([self])[0]


def in_one_notation(figures: Sequence[Estimate]) -> list[str]:
    """Figures that stand side by side, with all errors in decimals or all in powers of ten."""
    sampled = [figure for figure in figures if 0 < figure.stderr < math.inf]
    too_long = any(_places(figure) <= -4 or _places(figure) >= 8 for figure in sampled)
    write = _in_powers if too_long or all(map(_is_mostly_zeros, sampled)) else _in_decimals
    return [write(figure) if figure in sampled else str(figure) for figure in figures]


def _places(figure: Estimate) -> int:
    """The decimal places that show two digits of the error."""
    return 1 - math.floor(math.log10(figure.stderr))


def _rounded_mean(figure: Estimate) -> float:
    return round(figure.mean, min(_places(figure), 300)) + 0.0


def _is_mostly_zeros(figure: Estimate) -> bool:
    return _places(figure) > 4 and _rounded_mean(figure) == round(_rounded_mean(figure), 2)


def _in_decimals(figure: Estimate) -> str:
    places = _places(figure)
    shown = _rounded_mean(figure), round(figure.stderr, places)
    return " ± ".join(f"{x:.{max(places, 0)}f}" for x in shown)


def _in_powers(figure: Estimate) -> str:
    mean, digits = _rounded_mean(figure), 12
    if _places(figure) <= 0:
        known = math.log10(max(abs(mean), figure.stderr) / figure.stderr)
        digits = max(4, min(math.ceil(known) + 1, digits))
    return f"{mean:.{digits}g} ± {figure.stderr:.0e}"


def estimates(moments: Moments, market: Market) -> list[Estimate]:
    """Revenue, welfare and perhaps liquid welfare, from a sample of this market.

    A figure that never varied in n auctions may still differ in about one of n, by as much as an
    auction can hold. That is then its standard error.
    """
    errors = moments.stderr
    unvaried = errors <= _ROUNDING * np.abs(moments.mean)
    if moments.auctions and unvaried.any():
        high = _high_amounts(market, moments.auctions)[: len(errors)]
        reach = np.maximum(np.abs(moments.mean), high)
        errors = np.where(unvaried, reach / moments.auctions, errors)
    return list(map(Estimate, moments.mean.tolist(), errors.tolist()))


def _high_amounts(market: Market, auctions: int) -> Floats:
    """For each figure, the bid or value that somebody reaches about once in so many auctions."""
    level, bid, value = 1 - 1 / auctions, 0.0, 0.0
    for bidder, number in {bidder: i for i, bidder in enumerate(market.bidders)}.items():
        own = bidder.typical_value(level) * market.most_for(number)
        bid, value = max(bid, min(own, bidder.budget.high)), max(value, own)
    return np.array([bid or market.scale, value or market.scale, bid or market.scale])


def warn_of_weak_sample(market: Market, auctions: int | None) -> None:
    """Say where a weighted sample's errors cannot be trusted. None is a sample of default size."""
    owners = {prior: i for i, b in reversed(list(enumerate(market.bidders))) for prior in b.values}
    wild = {i: prior for prior, i in owners.items() if has_infinite_variance(prior)}
    if wild:
        bidder = min(wild)
        lost = max(map(share_out_of_reach, wild.values()))
        consequence = (
            f"{lost:.1%} of a mean value lies past {LARGEST_AMOUNT:g}, where no sample goes, so "
            "sampled figures can be too low by more than their standard errors"
            if lost > 1e-3
            else "sampled figures rest on huge, rare values, and their standard errors are rough"
        )
        _warn(f"the value of {market.label(bidder)} has infinite variance: {consequence}")
    if auctions is not None and auctions < _FEWEST_WITH_RARE_AMOUNTS:
        fewest = _FEWEST_WITH_RARE_AMOUNTS if has_rare_amounts(market) else _FEWEST_AUCTIONS
        if auctions < fewest:
            _warn(f"standard errors from fewer than {fewest} auctions are rough on this market")


def warn_of_plain_sample(market: Market) -> None:
    """For figures from the auctions that a model plays one after another, with no weights."""
    if has_rare_amounts(market):
        _warn(
            "the priors have rare, extreme amounts, which these rounds may have missed, so the "
            "figures can be off by more than their standard errors"
        )


def _warn(words: str) -> None:
    warnings.warn(SamplingWarning(words), stacklevel=4)
