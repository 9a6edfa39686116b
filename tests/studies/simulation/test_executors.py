"""One seed gives one result, wherever the work is done."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import rbd
from rbd.engines.simulation import workload

MODEL = rbd.loads("""
    param life = 90 h
    type set { life = weibull(shape = 2, mean = life), mttr = 20 h, fts = 5 %, capacity = 1 kW, repair_cost = 0.1 }
    block grid = balance(load = process(trend = 1 kW * sin(t / h), sigma = 1 kW, ar = [0.5]), supply = 1 kW)
    system s = parallel(standby(2 * set), grid, supply(2 * set, load = profile([1 kW, 2 kW])))
""")


def simulate(**options):
    return MODEL["s"].simulate(horizon=300, runs=24, at="50 h", exact=False, **options)


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(workload, "_MOST_RUNS_IN_A_BATCH", 8)
    monkeypatch.setattr(workload, "_RUNS_IN_LOCK_STEP", 8)


def test_the_seed_decides():
    first, again, other = (simulate(seed=seed) for seed in (3, 3, 4))
    assert first == again
    assert first["availability"] != other["availability"]


@pytest.mark.usefixtures("small_batches")
def test_threads():
    done = []
    with ThreadPoolExecutor(3) as executor:
        assert simulate(executor=executor, progress=lambda *counts: done.append(counts)) == simulate()
    assert done[:3] == [(8, 24), (16, 24), (24, 24)]


@pytest.mark.usefixtures("small_batches")
def test_a_dask_cluster():
    distributed = pytest.importorskip("distributed", reason="the `dask` extra is not installed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False, "n_workers": 2}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    sweep = {"vary": {"life": "80h,90h"}, "metrics": "failures", "runs": 5, "horizon": 100}
    pair = rbd.loads("type set { mtbf = 90 h, mttr = 20 h }\nsystem s = standby(2 * set)")
    exact = {"vary": {"set.mtbf": "80h:83h"}, "metrics": "availability"}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        assert simulate(executor=client.get_executor()) == simulate()
        assert MODEL.sweep(**sweep, executor=client.get_executor()) == MODEL.sweep(**sweep)
        assert pair.sweep(**exact, executor=client.get_executor()) == pair.sweep(**exact)
