"""Sweeps give the same bytes however they are run, interrupted or spread out."""

import contextlib
import csv
import errno
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from outbid.engine import evaluate
from outbid.experiments import load_scenario, load_sweep, sweep
from outbid.market import Lottery, OutbidError
from outbid.mechanisms import mechanism
from tests.support.files import SCENARIO

PLAN = """
scenario = "market.toml"
mechanisms = ["lottery-menu", "min-myerson"]
auctions = 20000
seed = 1

[vary]
"bidders.0.count" = [2, 3, 4, 5, 6, 7]
supply.count = [1, 2]
"""
# It is slow enough to be interrupted, draws coins, and needs a file beside it.
PLUGIN = """
import time
from functools import cache

@cache
def price():
    import neighbour
    return neighbour.PRICE

class Slow:
    def __init__(self):
        time.sleep(0.25)

    def sell(self, auction):
        from outbid.market import Lottery
        auction.assign(auction.chance.pick(2), Lottery(1.0, min(price(), *auction.bids)))
"""
WORDS = ["sweep", "plan.toml", "--no-plots", "-m", "lottery-menu", "-m", "mine.py:Slow"]


@pytest.fixture
def plan(folder):
    (folder / "plan.toml").write_text(PLAN)
    return folder / "plan.toml"


@pytest.fixture
def expected(folder, plan, program):
    """results.csv from one worker, for a plan with a data file and a plug-in."""
    plan.write_text(PLAN.replace("20000", "500"))
    (folder / "bids.csv").write_text("bid\n1\n2.5\n7\n7\n")
    (folder / "market.toml").write_text(
        SCENARIO.replace("{ support = [1, 5, 9] }", '{ file = "bids.csv", column = "bid" }')
    )
    (folder / "mine.py").write_text(PLUGIN)
    (folder / "neighbour.py").write_text("PRICE = 2.0\n")
    subprocess.run([program, *WORDS, "--out", "one", "--workers", "1"], check=True)
    return (folder / "one/results.csv").read_bytes()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def stored(folder):
    return len(list(folder.glob("cells/*.json")))


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_rows_come_in_plan_order_with_the_contracts_columns_and_plots(outbid, folder, plan):
    outbid("sweep", plan, "--out", "out", "--workers", 1)
    found = rows("out/results.csv")
    assert list(found[0]) == [
        "bidders.0.count",
        "supply.count",
        "mechanism",
        "revenue",
        "revenue_stderr",
        "welfare",
        "welfare_stderr",
        "liquid_welfare",
        "liquid_welfare_stderr",
    ]
    assert [tuple(row.values())[:3] for row in found[1:3]] == [
        ("2", "1", "min-myerson"),
        ("2", "2", "lottery-menu"),
    ]
    direct = evaluate(
        load_scenario("market.toml").market, mechanism("lottery-menu"), auctions=20_000, seed=1
    )
    assert load_sweep("out").frame["revenue"][0] == direct.revenue.mean
    assert (folder / "out/revenue.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_two_workers_and_resumed_sweeps_give_the_same_bytes(folder, expected, program):
    subprocess.run([program, *WORDS, "--out", "two", "--workers", "2"], check=True)
    assert (folder / "two/results.csv").read_bytes() == expected
    for how in (signal.SIGKILL, signal.SIGINT):
        command, out = (
            [program, *WORDS, "--out", how.name, "--workers", "2", "--json"],
            folder / how.name,
        )
        child = subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_for(lambda out=out: stored(out) >= 4)
        child.send_signal(how)
        # The pipe closes only when the workers have gone too.
        assert b"Traceback" not in child.communicate(timeout=60)[1]
        kept = stored(out)
        assert 4 <= kept < 24 and not (out / "results.csv").exists()
        assert json.loads(subprocess.check_output(command))["computed"] == 24 - kept
        assert (out / "results.csv").read_bytes() == expected


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bytes(
    folder, expected, program, tmp_path_factory
):
    distributed = pytest.importorskip("distributed", reason="this test needs the dask extra")
    elsewhere = tmp_path_factory.mktemp(
        "cluster"
    )  # The workers see neither the data nor the plug-in.
    with contextlib.ExitStack() as stack:

        def start(*words):
            common = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                "address.json",
            ]
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *common],
                cwd=elsewhere,
                stderr=subprocess.DEVNULL,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        with distributed.Client(
            scheduler_file=str(elsewhere / "address.json"), timeout=60
        ) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        child = subprocess.Popen([program, *WORDS, "--out", "dask", "--scheduler", address])
        stack.callback(child.kill)
        wait_for(lambda: stored(folder / "dask") >= 4)
        workers[0].kill()
        assert stored(folder / "dask") < 24
        assert child.wait(120) == 0
    assert (folder / "dask/results.csv").read_bytes() == expected


@pytest.mark.parametrize(
    ("file", "old", "new", "part"),
    [
        ("plan.toml", "seed = 1", "seed = 2", "plan"),
        ("market.toml", "[3, 8]", "[3, 9]", "scenario"),
        ("bids.csv", "5", "6", "data"),
        ("mine.py", "0.0", "1.0", "plug-in"),
    ],
)
def test_a_changed_input_is_noticed(outbid, folder, file, old, new, part):
    (folder / "plan.toml").write_text('scenario = "market.toml"\nseed = 1\n')
    (folder / "bids.csv").write_text("bid\n5\n")
    (folder / "market.toml").write_text(
        SCENARIO.replace("{ support = [1, 5, 9] }", '{ file = "bids.csv", column = "bid" }')
    )
    (folder / "mine.py").write_text(
        "def sell(values, budgets):\n    return [True, False], [0.0, 0]\n"
    )
    words = "sweep", "plan.toml", "--out", "out", "--no-plots", "-m", "mine.py:sell", "--json"
    outbid(*words)
    before = (folder / "out/results.csv").read_bytes()
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    assert f"whose {part} changed" in outbid(*words, status=2).stderr
    assert (folder / "out/results.csv").read_bytes() == before
    assert outbid(*words, "--fresh").json["computed"] == 1


def closure(price):
    return lambda values, budgets: ([True, False], [price, 0.0])


def instance(price):
    class Seller:
        def __init__(self):
            self.prices = np.append(np.zeros(2000), [price, *[0] * 2000])

        def sell(self, auction):
            auction.assign(0, Lottery(1.0, self.prices.max()))

    return Seller()


@pytest.mark.parametrize("seller", [closure, instance])
def test_a_changed_python_plugin_is_noticed(folder, seller):
    plan, first = {"scenario": "market.toml"}, seller(1.0)
    assert sweep(plan, "out", mechanisms=[first]).frame["revenue"][0] == pytest.approx(1)
    assert [sweep(plan, "out", mechanisms=[m]).computed for m in (first, seller(1.0))] == [0, 0]
    with pytest.raises(OutbidError, match="plug-in changed"):
        sweep(plan, "out", mechanisms=[seller(2.0)])


def test_a_full_disk_and_a_damaged_cell_cost_only_what_was_not_stored(
    outbid, folder, plan, monkeypatch
):
    words = "sweep", plan, "--workers", 1, "--no-plots", "--json", "--out"
    outbid(*words, "clean")

    def fsync(descriptor):
        if stored(folder / "out") >= 5:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "No space left" in outbid(*words, "out", status=2).stderr
    cell = folder / "out/cells/000001.json"
    cell.write_text(cell.read_text().replace('"revenue": ', '"revenue": 1'))
    assert outbid(*words, "out").json["computed"] == 20
    assert (folder / "out/results.csv").read_bytes() == (folder / "clean/results.csv").read_bytes()


@pytest.mark.slow
def test_failing_cells_cost_no_others(outbid, folder):
    (folder / "plan.toml").write_text(
        'scenario = "market.toml"\n[vary]\n"bidders.0.count" = [0, 1, 2, 3]\n'
    )
    source = """
import os
def sell(values, budgets):
    if len(values) == 2:
        os._exit(1)
    return [False] * len(values), [0] * len(values)
"""
    (folder / "mine.py").write_text(source)
    outbid(
        "sweep",
        "plan.toml",
        "--out",
        "out",
        "-m",
        "optimal-lottery",
        "-m",
        "mine.py:sell",
        "--workers",
        2,
        status=2,
    )
    found = rows("out/results.csv")
    assert [bool(row["revenue"]) for row in found] == [
        False,
        False,
        True,
        True,
        False,
        False,
        False,
        True,
    ]
    assert "died" in found[5]["error"] and len(load_sweep("out").failures) == 5


def test_optional_columns_and_tight_differences(folder):
    plan = {
        "scenario": "lotteries",
        "mechanisms": ["capped-vcg", "budget-lottery"],
        "audit": ["epir"],
        "effort": 0.01,
    }
    row = sweep({**plan, "optimum": True, "differences": True}, "out", workers=1).frame.iloc[1]
    assert (row["epir"], row["share_of"]) == ("not-found", "upper bound") and 0 < row[
        "revenue_share"
    ] < 1
    assert row["revenue_difference"] == pytest.approx(
        row["revenue"] - load_sweep("out").frame["revenue"][0]
    )
    assert 0 < row["revenue_difference_stderr"] < row["revenue_stderr"] / 10


def test_text_stays_text_in_a_spreadsheet_and_options_can_vary(folder):
    vary = {"mechanisms.0.price": [2, 3], "bidders.0.name": ["=1+1", "@é $x^$"]}
    done = sweep(
        {"scenario": "market.toml", "mechanisms": ["fixed-price"], "vary": vary}, "out", workers=1
    )
    assert [row["bidders.0.name"] for row in rows("out/results.csv")[:2]] == ["'=1+1", "'@é $x^$"]
    assert done.frame["bidders.0.name"][0] == "=1+1"
    assert done.frame["revenue"].tolist() == pytest.approx([16 / 9] * 2 + [24 / 9] * 2)
    done.plot().savefig("figure.png")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bidders.0.count", "bidders.3.count", "there is no entry 3"),
        ("bidders.0.count", "bidders.0.cuont", "did you mean 'count'"),
        ("[1, 2]", "[]", "lists no values"),
        ("[1, 2]", str(list(range(10_000))), "the limit is 100,000"),
        ('"min-myerson"', '"mine.py:sell"', "--mechanism"),
    ],
    ids=range(5),
)
def test_a_bad_plan_writes_nothing(outbid, folder, plan, old, new, message):
    plan.write_text(PLAN.replace(old, new))
    assert message in outbid("sweep", plan, "--out", "out", status=2).stderr
    assert not (folder / "out").exists()


def test_a_neighbour_imported_late_counts_as_part_of_the_plugin(folder):
    source = "def sell(v, b):\n    import late\n    return [True, False], [late.PRICE, 0]\n"
    (folder / "mine.py").write_text(source)
    (folder / "late.py").write_text("PRICE = 1")
    assert not sweep({"scenario": "market.toml"}, "out", mechanisms="mine.py:sell").failures
    (folder / "late.py").write_text("PRICE = 0.5")
    with pytest.raises(OutbidError, match="plug-in changed"):
        sweep({"scenario": "market.toml"}, "out", mechanisms="mine.py:sell")


def test_options_are_kept_and_labels_never_show_one_that_varies(folder):
    (folder / "priced.toml").write_text(
        'mechanisms = [{ name = "fixed-price", price = 2 }]' + SCENARIO
    )
    vary = {"mechanisms.1.price": [1, 3], "bidders.0.name": ["007"]}
    plan = {"scenario": "priced.toml", "mechanisms": ["fixed-price", "fixed-price"], "vary": vary}
    frame = sweep(plan, "out", workers=1).frame
    assert frame["revenue"].tolist() == pytest.approx([16 / 9, 1, 16 / 9, 24 / 9])
    assert frame["mechanism"].tolist() == ["fixed-price(price=2)", "fixed-price"] * 2
    assert frame["bidders.0.name"][0] == "007"
    with pytest.raises(OutbidError, match="--mechanism replaces"):
        sweep(plan, "other", mechanisms="fixed-price")
