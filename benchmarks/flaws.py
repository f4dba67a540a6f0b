"""The planted flaws and the sound mechanisms, on ten seeds and three scales of money."""

import os
from collections.abc import Iterator
from itertools import product

from benchmarks.timing import Row
from outbid.engine import audit
from outbid.engine.workers import in_order
from tests.support.flawed import FLAWED, SOUND, market


def _is_right(name: str, unit: float, seed: int) -> bool:
    if name in SOUND:
        make, setting = SOUND[name]
        return audit(market(unit, **setting), make(unit), seed=seed).ok
    check, make, setting = FLAWED[name]
    return not audit(market(unit, **setting), make(unit), checks=[check], seed=seed).ok


def verdicts() -> Iterator[Row]:
    for work, names in (("planted flaws missed", FLAWED), ("sound mechanisms accused", SOUND)):
        trials = list(product(names, (1e-6, 1.0, 1e9), range(10)))
        results = in_order(_is_right, trials, os.cpu_count() or 1)
        wrong = [trial for trial, right in zip(trials, results) if not right]
        detail = " ".join([f"{len(names)} mechanisms", *map(str, wrong)])
        yield Row(work, f"{len(trials):,} audits", len(wrong), 0, False, True, detail, "")
