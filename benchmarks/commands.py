"""Whole commands: start-up, workers, memory and large files."""

import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, compare, race
from outbid.engine import audit
from outbid.experiments import prior_from_file
from tests.support.flawed import SOUND, market

_SCENARIO = """
budgets = "private"
mechanisms = ["lottery-menu"]
supply = { kind = "units", count = 3 }
[[bidders]]
count = 10
value = { dist = "uniform", low = 0, high = 1 }
budget = { dist = "uniform", low = 0, high = 1 }
"""
_THRESHOLD_PRICE = """
import math

def auction(values, budgets):
    bids = list(map(min, values, budgets))
    winner = bids.index(max(bids))
    ahead = [math.nextafter(bid, math.inf) for bid in bids[:winner]]
    price = max(ahead + bids[winner + 1 :])
    served = [i == winner for i in range(len(bids))]
    return served, [price * wins for wins in served]
"""
# A small parent, because a child's peak memory starts from its parent's.
_PEAK = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
_READ = (
    "import sys; from outbid.experiments import prior_from_file;"
    "prior = prior_from_file(sys.argv[1], 'bid', highest_per=['auction', 'bidder']);"
    "assert abs(prior.mean - float(sys.argv[2])) < 1e-6"
)


def _outbid(*words: object, peak: bool = False) -> str:
    command = [os.path.join(os.path.dirname(sys.executable), "outbid"), *map(str, words)]
    command = [sys.executable, "-c", _PEAK, *command] if peak else command
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def _plan(folder: Path, cells: int, auctions: int) -> Path:
    (folder / "market.toml").write_text(_SCENARIO)
    path, highs = folder / f"plan-{cells}.toml", [1 + k / cells for k in range(cells)]
    path.write_text(
        f'scenario = "market.toml"\nauctions = {auctions}\n'
        f'[vary]\n"bidders.0.budget.high" = {highs}\n'
    )
    return path


def _within(work: str, seconds: float, target: float, same: bool) -> Row:
    return Row(work, "the clock", seconds, target, False, same, "", " s")


def waiting() -> Iterator[Row]:
    (help_time, words), (demo_time, screen) = race(
        partial(_outbid, "--help"), partial(_outbid, "run")
    )
    yield _within("outbid --help", help_time, 0.5, "audit" in words)
    yield _within("the demo", demo_time, 5, "VIOLATED" in screen)
    make, setting = SOUND["threshold_price"]
    ((seconds, found),) = race(lambda: audit(market(1.0, **setting), make(1.0)), rounds=1)
    yield _within("default audit of a function", seconds, 10, found.ok)
    with tempfile.TemporaryDirectory() as folder:
        rng, path = random.Random(0), Path(folder) / "bids.csv"
        bids = [rng.randrange(100, 50_000) for _ in range(1_000_000)]
        path.write_text(
            "auction,bidder,bid\n"
            + "".join(f"{k // 20},b{k % 20},{bid / 100}\n" for k, bid in enumerate(bids))
        )
        ((seconds, prior),) = race(
            lambda: prior_from_file(path, "bid", highest_per=["auction", "bidder"]), rounds=1
        )
    yield _within("a million-row bid log", seconds, 10, abs(prior.mean - sum(bids) / 1e8) < 1e-6)


def long_log() -> Iterator[Row]:
    """In a process of its own, so that the peak is the reader's."""
    rng, total = random.Random(0), 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bids.csv"
        with path.open("w") as log:
            log.write("auction,bidder,bid\n")
            for k in range(10_000_000):
                total += (bid := rng.randrange(100, 50_000))
                log.write(f"{k // 20},b{k % 20},{bid / 100}\n")
        command = [sys.executable, "-c", _PEAK, sys.executable, "-c", _READ, path, str(total / 1e9)]
        ((seconds, done),) = race(partial(subprocess.run, command, capture_output=True), rounds=1)
    same = done.returncode == 0
    yield _within("ten million rows of a bid log", seconds, 15, same)
    peak = int(done.stdout or 0) * 1024 / 1e9
    yield Row("memory, ten million rows", "the peak", peak, 1, False, same, "", " GB")


def all_mechanisms() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "market.toml"
        path.write_text(_SCENARIO.replace('mechanisms = ["lottery-menu"]', ""))
        ((seconds, screen),) = race(partial(_outbid, "run", path), rounds=2)
    yield _within("run, all mechanisms, 10 bidders", seconds, 6, "fixed-price" in screen)


def populations() -> Iterator[Row]:
    def learn(name: str, bidders: int) -> tuple[float, bool]:
        """The time, and whether learners lowered the revenue just where lies pay."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "market.toml"
            path.write_text(_SCENARIO.replace("count = 10", f"count = {bidders}"))
            command = partial(_outbid, "population", path, "-m", name, "--json")
            ((seconds, text),) = race(command, rounds=1)
        first, *_, last = (
            mix["revenue"]["mean"] for mix in json.loads(text)["results"][0]["mixes"]
        )
        return seconds, (last < first) == (name == "first-price")

    timed = {name: learn(name, 100) for name in ("lottery-menu", "first-price")}
    for name, (seconds, sound) in timed.items():
        yield _within(f"population, {name}, 100 bidders", seconds, 20, sound)
    seconds, sound = learn("first-price", 200)
    hundred = timed["first-price"][0]
    yield compare("population, 200 bidders", "100 bidders", seconds, hundred, 2.2, False, sound)


def workers() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plan = _plan(folder, 60, 10_000_000)

        def run(count: int) -> str:
            return _outbid(
                "run",
                folder / "market.toml",
                "--no-audit",
                "--json",
                "--auctions",
                600_000_000,
                "--workers",
                count,
            )

        def sweep(count: int) -> str:
            _outbid(
                "sweep", plan, "--out", folder / "out", "--fresh", "--no-plots", "--workers", count
            )
            return (folder / "out" / "results.csv").read_text()

        for label, work in (("run", run), ("sweep", sweep)):
            (two, first), (one, second) = race(partial(work, 2), partial(work, 1), rounds=1)
            yield compare(
                f"a long {label}, two workers", "one worker", two, one, 1.7, True, first == second
            )


def audit_workers() -> Iterator[Row]:
    """The whole command, on a sound function, at an effort that takes one worker about 20 s."""
    with tempfile.TemporaryDirectory() as name:
        scenario, plug_in = Path(name) / "market.toml", Path(name) / "mine.py"
        scenario.write_text(
            _SCENARIO.replace("count = 3", "count = 1").replace("count = 10", "count = 3")
        )
        plug_in.write_text(_THRESHOLD_PRICE)
        words = "audit", scenario, "-m", f"{plug_in}:auction", "--effort", 6, "--json", "--workers"
        (two, first), (one, second) = race(*(partial(_outbid, *words, n) for n in (2, 1)), rounds=1)
    yield compare("a long audit, two workers", "one worker", two, one, 1.6, True, first == second)


def memory() -> Iterator[Row]:
    def row(work: str, beside: str, large: str, small: str) -> Row:
        detail = f"{int(large) // 1024} / {int(small) // 1024} MB"
        return Row(work, beside, int(large) / int(small), 1.1, False, True, detail)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plans = [_plan(folder, cells, 2_000) for cells in (1_000, 100)]
        runs = [
            _outbid("run", folder / "market.toml", "--no-audit", "--auctions", n, peak=True)
            for n in (10**7, 10**6)
        ]
        yield row("memory, 10 million auctions", "1 million", *runs)
        sweeps = [
            _outbid("sweep", p, "--out", folder / p.stem, "--workers", 1, peak=True) for p in plans
        ]
        yield row("memory, 1,000 cells", "100 cells", *sweeps)
