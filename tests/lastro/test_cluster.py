"""A cluster that cannot run this lastro, or breaks down, is explained in a sentence."""

import contextlib
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import lastro
from estimation.runtime import workers

distributed = pytest.importorskip("distributed")
QUIET = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
FIT = ["hyperinflation", "fit", "example:peru", "--scheduler"]
WITHOUT_LASTRO = """
import asyncio, sys, distributed
sys.modules["estimation"] = None
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard_address=None) as s:
        async with distributed.Worker(s.address, host="127.0.0.1", dashboard_address=None):
            print(s.address, flush=True)
            await s.finished()
asyncio.run(serve())
"""


def echo(task):
    time.sleep(task)
    return (np.asarray(task),)


@pytest.fixture
def client():
    with (
        distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **QUIET) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_scheduler_or_a_worker_without_lastro(cli, client, monkeypatch):
    command = [sys.executable, "-c", WITHOUT_LASTRO]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as bare:
        try:
            run = cli(*FIT, bare.stdout.readline().decode().strip())
        finally:
            bare.kill()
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
        client.submit(workers._run_task, echo, "cpu", other, 0, 0).result()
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


def test_a_scheduler_that_stops():
    with (
        distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **QUIET) as cluster,
        pytest.raises(lastro.InputError, match="connection to the Dask scheduler was lost"),
        lastro.running(scheduler=cluster.scheduler_address),
    ):
        for _ in workers.run_tasks(echo, (), [0] + [0.2] * 50):
            cluster.loop.add_callback(cluster.scheduler.close)
