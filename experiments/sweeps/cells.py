"""One cell's work. It runs on any worker, from bytes that hold the market, data and plug-in."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import cloudpickle

from outbid.engine import audit, evaluate
from outbid.engine.auditing.auditor import SkippedCheckWarning
from outbid.engine.estimates import SamplingWarning, estimates
from outbid.engine.isolation.ctrl_c import keeping_ctrl_c
from outbid.engine.isolation.watch import watching
from outbid.engine.sampling import sample
from outbid.experiments.results.report import Yardstick
from outbid.experiments.running.bounds import bounds_for
from outbid.experiments.running.gaming import once_gamed
from outbid.experiments.sweeps.plan import Settings
from outbid.market import OutbidError
from outbid.market.play.game import Game


class Job(NamedTuple):
    """All that a worker needs to compute one cell."""

    number: int
    market: bytes
    mechanisms: bytes  # Its own, and the plan's first, from which differences are taken.
    settings: Settings
    timeout: float


class Done(NamedTuple):
    """A cell's figures, or the reason why it has none."""

    number: int
    figures: dict[str, Any] | None
    error: str | None = None
    skipped: tuple[str, ...] = ()  # Why checks could not run.


def work(job: Job) -> Done:
    try:
        # The runner gives these, where the user sees them.
        with warnings.catch_warnings(action="ignore", category=SamplingWarning):
            warnings.simplefilter("ignore", SkippedCheckWarning)
            with keeping_ctrl_c():  # Or it might pass for this cell's failure.
                return _done(job)
    except OutbidError as error:
        return Done(job.number, None, str(error))
    except Exception as error:
        return Done(job.number, None, f"{type(error).__name__}: {error}")


@lru_cache(maxsize=4)
def _yardsticks(market: bytes, settings: Settings) -> dict[str, Yardstick]:
    return bounds_for(cloudpickle.loads(market), settings.seed, settings.auctions)


def _done(job: Job) -> Done:
    settings, skipped = job.settings, {}
    market = cloudpickle.loads(job.market)
    (own, first) = cloudpickle.loads(job.mechanisms)
    game = Game(market, own)
    found = evaluate(
        market, game, auctions=settings.auctions, seed=settings.seed, timeout=job.timeout
    )
    own_figures = {"revenue": found.revenue, "welfare": found.welfare}
    figures: dict[str, Any] = {}
    assert found.liquid_welfare
    for key, estimate in {**own_figures, "liquid_welfare": found.liquid_welfare}.items():
        figures |= {key: estimate.mean, f"{key}_stderr": estimate.stderr}
    if settings.checks:
        verdicts = audit(
            market,
            game,
            checks=settings.checks,
            seed=settings.seed,
            effort=settings.effort,
            timeout=job.timeout,
        )
        figures |= {check: finding.verdict for check, finding in verdicts.checks.items()}
        skipped = verdicts.skipped
    for key, stick in _yardsticks(job.market, settings).items() if settings.optimum else ():
        figures |= {f"{key}_share": stick.share(own_figures[key]), "share_of": stick.kind}
        figures[f"{key}_share_stderr"] = stick.share_stderr(own_figures[key])
    if settings.differences:
        with suppress(OutbidError):  # The first mechanism's own cell reports its failure.
            figures |= _differences(game, Game(market, first), found.auctions, figures, job)
    if settings.equilibrium:
        figures |= _at_equilibrium(game, job)
    return Done(job.number, figures, skipped=tuple(skipped.values()))


def _at_equilibrium(game: Game, job: Job) -> dict[str, Any]:
    """Where there are no figures, the column `equilibrium` says why."""
    found, refusal = once_gamed(game, False, job.settings.seed, job.timeout)
    if found is None:
        return {"equilibrium": f"refused: {refusal}"}
    outcome = (
        "truthful" if found.truthful else "converged" if found.converged else "did not converge"
    )
    figures: dict[str, Any] = {"equilibrium": outcome}
    if found.regret < math.inf:
        figures["equilibrium_regret"] = found.regret
    for key, estimate in (("revenue", found.revenue), ("welfare", found.welfare)):
        if estimate:
            figures[f"equilibrium_{key}"] = estimate.mean
            figures[f"equilibrium_{key}_stderr"] = estimate.stderr
    return figures


def _differences(
    game: Game, first: Game, auctions: int | None, own: dict[str, Any], job: Job
) -> dict[str, float]:
    """Auction by auction on the same types, so that the shared noise cancels."""
    seed, timeout = job.settings.seed, job.timeout
    other = None if auctions else evaluate(first.market, first, seed=seed, timeout=timeout)
    if other and other.exact:
        means = [own["revenue"] - other.revenue.mean, own["welfare"] - other.welfare.mean]
        errors = [0.0, 0.0]
    else:
        count = (other.auctions if other else auctions) or 1
        with watching(game, first, timeout=timeout):
            moments = sample([game, first], count, seed, "auto", 1, lambda _: None)
        means, errors = moments.mean.tolist(), moments.stderr.tolist()
        if game.mechanism.label != first.mechanism.label:  # Less itself, it is 0 for certain.
            errors = [found.stderr for found in estimates(moments, game.market)]
    keys = [f"{key}_difference{end}" for end in ("", "_stderr") for key in ("revenue", "welfare")]
    return dict(zip(keys, means[:2] + errors[:2]))
