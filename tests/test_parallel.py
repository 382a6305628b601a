"""Processes, and Dask clusters that the tests start on loopback."""

import logging
import os
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster, get_task_stream

import ssmtax as st
from ssmtax.cluster import cluster
from ssmtax.parallel import run_tasks
from tests.forecasting.panels import run


def local_cluster(workers=2, **settings):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
        **settings,
    )


def test_processes_and_a_cluster_give_the_same_numbers():
    wide = st.datasets.simulated_revenue(50, 5)[0]
    alone = run(wide, draws=50).draws
    assert np.array_equal(run(wide, draws=50, jobs=2).draws, alone)
    with local_cluster() as local:
        with local.get_client() as client, get_task_stream(client) as stream:
            remote = run(wide, draws=50, jobs=None, scheduler=local.scheduler_address).draws
        assert stream.data
    assert np.array_equal(remote, alone)


def test_a_process_that_dies_is_an_error_that_says_so_and_the_next_run_works():
    with pytest.raises(st.InputError, match="One of the 2 worker processes died"):
        list(run_tasks(os._exit, [(1,), (1,)], jobs=2))
    assert list(run_tasks(abs, [(-1,), (-2,)], jobs=2)) == [1, 2]


@pytest.mark.skipif(os.name != "posix", reason="Windows does not tell a process its parent died")
def test_workers_end_when_the_run_is_killed():
    script = """
import os, time
from ssmtax.parallel import run_tasks
list(run_tasks(lambda: (os.write(1, b"%d\\n" % os.getpid()), time.sleep(120)), [(), ()], jobs=2))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.kill()
        try:
            # The pipe ends only when every process that holds it has.
            assert parent.communicate(timeout=60)[0] == b""
        finally:
            for worker in workers:
                with suppress(psutil.NoSuchProcess):
                    worker.kill()


def test_a_change_of_law_is_estimated_on_the_cluster_too():
    settings = {"method": "seasonal-naive", "changes": [st.LawChange("2017-03", series="P1/total")]}
    with local_cluster() as local, local.get_client() as client, get_task_stream(client) as stream:
        remote = run(scheduler=local.scheduler_address, **settings)
    assert len(stream.data) == len(remote.hierarchy.sums["P1/total"])
    assert np.array_equal(remote.draws, run(**settings).draws)


def test_a_run_that_loses_every_worker_goes_on_with_a_new_one():
    with local_cluster(1) as local, cluster(local.scheduler_address):
        results = run_tasks(abs, [(-i,) for i in range(20)])
        first = next(results)
        local.scale(0)
        while local.scheduler.workers:
            time.sleep(0.05)
        local.scale(1)
        assert [first, *results] == list(range(20))


def test_the_tasks_of_a_lost_worker_are_run_again(tmp_path):
    def total_unless_first_try(values, mark):
        if values[0] == 5 and not mark.exists():
            mark.touch()
            os._exit(1)
        return values.sum()

    tasks = [(np.full(5000, i), tmp_path / "died") for i in range(12)]
    with local_cluster() as local, cluster(local.scheduler_address):
        totals = list(run_tasks(total_unless_first_try, tasks))
    assert (tmp_path / "died").exists()
    assert totals == [5000 * i for i in range(12)]


def test_a_task_that_keeps_killing_its_worker_is_an_error_that_says_so():
    with (
        local_cluster(scheduler_kwargs={"allowed_failures": 0}) as local,
        pytest.raises(st.InputError, match="workers at .* kept dying"),
        cluster(local.scheduler_address),
    ):
        list(run_tasks(os._exit, [(1,)]))


def test_a_scheduler_that_stops_is_an_error_that_says_so():
    with (
        local_cluster() as local,
        pytest.raises(st.InputError, match="stopped the run"),
        cluster(local.scheduler_address),
    ):
        for _ in run_tasks(time.sleep, [(0.5,)] * 20):
            local.close()


def test_a_scheduler_without_workers_is_refused(monkeypatch):
    monkeypatch.setattr("ssmtax.cluster._WAIT_SECONDS", 2)
    with local_cluster(0) as local, pytest.raises(st.InputError, match="has no workers"):
        run(scheduler=local.scheduler_address)


spoilt_workers = pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda: setattr(sys.modules["ssmtax"], "__version__", "0.0.1"), "has 0.0.1"),
        (lambda: sys.modules.update(ssmtax=None), "cannot import it"),
    ],
)


@spoilt_workers
def test_a_worker_with_another_version_or_none_is_named(spoil, says):
    with local_cluster(preload=["ssmtax"]) as local, local.get_client() as client:
        odd, good = client.nthreads()
        client.run(spoil, workers=[odd])
        with pytest.raises(st.InputError, match=f"{odd} {says}") as error:
            run(scheduler=local.scheduler_address)
    assert good not in str(error.value)


@spoilt_workers
def test_such_a_worker_is_refused_after_the_first_check_too(spoil, says):
    with (
        local_cluster(1, preload=["ssmtax"]) as local,
        local.get_client() as client,
        cluster(local.scheduler_address),
    ):
        (odd,) = client.run(spoil)
        with pytest.raises(st.InputError, match=f"{odd} {says}"):
            list(run_tasks(abs, [(-1,)]))


@pytest.mark.parametrize(
    ("module", "attribute", "name"),
    [("sys", "version", "Python"), ("pandas", "__version__", "pandas")],
)
def test_a_worker_with_another_python_or_pandas_is_named(module, attribute, name):
    with local_cluster(preload=["ssmtax.api"]) as local, local.get_client() as client:
        odd, good = client.nthreads()
        client.run(lambda: setattr(sys.modules[module], attribute, "1.5.3"), workers=[odd])
        with pytest.raises(st.InputError, match=f"needs {name} .* {odd} has 1.5.3") as error:
            run(scheduler=local.scheduler_address)
    assert good not in str(error.value)


def test_so_is_a_scheduler_with_another_python(monkeypatch):
    with local_cluster(1) as local:
        monkeypatch.setattr(
            Client, "run_on_scheduler", lambda *call: "3.9.18 (main, Jan  1 2024) [GCC 12.2.0]"
        )
        with pytest.raises(st.InputError, match=r"but its scheduler has 3\.9\.18\.$"):
            run(scheduler=local.scheduler_address)


def test_the_scheduler_does_not_need_the_package():
    script = """
import asyncio, sys
from distributed import Scheduler
sys.modules["ssmtax"] = None
async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(serve())
"""
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE)
            stack.callback(stack.enter_context(process).kill)
            return process

        address = start("-c", script).stdout.readline().decode().strip()
        local_only = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        start("-m", "dask", "worker", address, "--no-nanny", *local_only)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
        assert np.array_equal(run(scheduler=address).draws, run().draws)
