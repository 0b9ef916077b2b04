"""A cluster that cannot run this lastro, or breaks down, is explained in a sentence."""

import contextlib
import os
import subprocess
import sys

import numpy as np
import pytest

import lastro
from estimation.runtime import workers

distributed = pytest.importorskip("distributed")
QUIET = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
FIT = ["hyperinflation", "fit", "example:peru", "--scheduler"]
SERVE = """
import asyncio, distributed
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address=None) as s:
        async with distributed.Worker(s.address, host="127.0.0.1", dashboard_address=None):
            print(s.address, flush=True)
            await s.finished()
asyncio.run(serve())
"""


@contextlib.contextmanager
def cluster_process(script):
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield server, server.stdout.readline().decode().strip()
        finally:
            server.kill()


@pytest.fixture
def client():
    with (
        distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **QUIET) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_scheduler_or_a_worker_without_lastro(cli, client, monkeypatch):
    with cluster_process(f"import sys; sys.modules['estimation'] = None{SERVE}") as (_, address):
        run = cli(*FIT, address)
    assert run.code == 2 and "The scheduler cannot import this release of lastro" in run.err
    assert len(run.err.splitlines()) < 4
    monkeypatch.setattr(client, "run", lambda *_, **__: {"tcp://a": ModuleNotFoundError("jax")})
    with pytest.raises(lastro.InputError, match="worker at tcp://a cannot import"):
        contextlib.ExitStack().enter_context(lastro.running(scheduler=client))


@pytest.mark.parametrize("name", ["lastro", "JAX"])
def test_a_worker_with_other_versions(client, monkeypatch, name):
    other = workers.release() | {name: "0.0.1"}
    late = pytest.raises(lastro.InputError, match=f"A worker runs {name} .* runs {name} 0.0.1")
    with late, lastro.running(scheduler=client):  # It joins after the check.
        client.submit(workers._run_task, np.atleast_2d, "cpu", other, 0, 0).result()
    monkeypatch.setattr(client, "run", lambda *_, **__: {"tcp://a": other})
    with pytest.raises(lastro.InputError, match=f"worker at tcp://a runs {name} 0.0.1"):
        contextlib.ExitStack().enter_context(lastro.running(scheduler=client))


@pytest.mark.slow
def test_a_task_that_kills_its_workers():
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, **QUIET) as cluster,
        pytest.raises(lastro.InputError, match="lack of memory"),
        lastro.running(scheduler=cluster.scheduler_address),
    ):
        list(workers.run_tasks(os._exit, (), [1]))


def test_a_scheduler_that_is_lost(monkeypatch):
    monkeypatch.setattr(workers, "_MOST_IN_FLIGHT", 4)
    with (
        cluster_process(SERVE) as (server, address),
        pytest.raises(lastro.InputError, match="connection to the Dask scheduler was lost"),
        lastro.running(scheduler=address),
    ):
        for _ in workers.run_tasks(np.atleast_2d, (), iter(int, 1)):  # endless
            server.kill()
