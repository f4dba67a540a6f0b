"""A sweep on a Dask cluster that loses its workers or its scheduler."""

import warnings

import pytest

from outbid.experiments import sweep
from outbid.experiments.sweeps import backends
from outbid.market import OutbidError, OutbidWarning

distributed = pytest.importorskip("distributed", reason="these tests need the dask extra")
pytestmark = pytest.mark.slow
CELLS = 30  # More than are sent at once, so some are always left when the first is done.
PLAN = {
    "scenario": "market.toml",
    "mechanisms": ["vcg"],
    "auctions": 100,
    "vary": {"bidders.0.count": list(range(2, 2 + CELLS))},
}


@pytest.fixture
def cluster(folder, monkeypatch):
    monkeypatch.setattr(backends, "_LOOK", 0.05)
    monkeypatch.setattr(backends, "_PATIENCE_FOR_A_RESULT", 1.0)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as found:
        yield found


def sweep_and(cluster, mishap):
    """Sweep, with a mishap as soon as one cell is stored."""

    def progress(stage, _):
        if stage.startswith("1 of"):
            mishap()

    return sweep(PLAN, "out", scheduler=cluster.scheduler_address, progress=progress)


def dismiss_workers(cluster):
    cluster.scale(0)
    cluster.sync(cluster._correct_state)


def test_without_workers_it_warns_and_stops_and_can_be_resumed(cluster, monkeypatch):
    monkeypatch.setattr(backends, "_PATIENCE_FOR_WORKERS", 0.2)
    with (
        pytest.warns(OutbidWarning, match="lost all its workers; waiting"),
        pytest.raises(OutbidError, match=r"none came.*Finished cells are kept"),
    ):
        sweep_and(cluster, lambda: dismiss_workers(cluster))
    assert 0 < sweep(PLAN, "out", workers=1).computed < CELLS


def test_a_worker_that_comes_after_the_warning_finishes_it(cluster):
    heard = []

    def hire(message, category, *_):
        if issubclass(category, OutbidWarning):
            heard.append(str(message))
            cluster.scale(1)

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = hire
        done = sweep_and(cluster, lambda: dismiss_workers(cluster))
    assert done.computed == CELLS and "lost all its workers" in heard[0]


def test_a_lost_scheduler_is_named_with_no_traceback(cluster, caplog):
    with pytest.raises(OutbidError, match=r"the cluster at .* failed.*Finished cells are kept"):
        sweep_and(cluster, cluster.close)
    assert not any(x.exc_info for x in caplog.records if x.name == "distributed.client")
