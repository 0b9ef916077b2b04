"""The same answer from a cluster, from several devices, and after an interruption."""

import contextlib
import json
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor

import jax
import pytest

import lastro
from estimation.mle.multistart import search
from estimation.runtime.devices import current_kind
from tests.estimation.toy_problem import FEW, regression

FIT = ["hyperinflation", "fit", "example:peru", "--starts", "900", "--perturbed", "8", "--json"]


@pytest.fixture(scope="module")
def alone():
    fit = lastro.hyperinflation.fit("example:peru", starts=900, perturbed=8)
    return json.loads(fit.to_json())


def finished_tasks(checkpoint):
    with contextlib.suppress(sqlite3.Error):
        connection = sqlite3.connect(f"file:{checkpoint}?mode=ro", uri=True)
        with contextlib.closing(connection) as database:
            return database.execute("SELECT count(*) FROM done").fetchone()[0]
    return 0


def wait_for_work(checkpoint, count):
    deadline = time.monotonic() + 240
    while finished_tasks(checkpoint) < count:
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_job_resumes_after_an_interrupt_and_a_kill(alone, cli, tmp_path):
    checkpoint, done = tmp_path / "work", 0
    # A shell may have started these tests with interrupts ignored.
    launch = "import signal; signal.signal(2, signal.default_int_handler); import lastro.cli as c"
    command = [sys.executable, "-c", f"{launch}; c.main()", *FIT, "--checkpoint", checkpoint]
    for stop in (signal.SIGINT, signal.SIGKILL):
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as job:
            wait_for_work(checkpoint, done + 20)
            job.send_signal(stop)
            said = job.stderr.read()
        assert job.returncode != 0 and "Traceback" not in said
        assert ("Run the same command again" in said) == (stop == signal.SIGINT)
        done = finished_tasks(checkpoint)
    resumed = cli(*FIT, "--checkpoint", checkpoint)
    assert f"has {done} finished" in resumed.err and 40 <= done < 225
    assert resumed.json == alone


def test_finished_work_is_not_done_again(tmp_path):
    class Refusing(Executor):
        def submit(self, *_):
            pytest.fail("a finished task was run again")

    options = {"starts": 12, "perturbed": 4, "extra_starts": 0}
    with lastro.running(checkpoint=tmp_path / "work"):
        first = lastro.hyperinflation.fit("example:peru", **options)
    with lastro.running(checkpoint=tmp_path / "work", scheduler=Refusing()):
        assert lastro.hyperinflation.fit("example:peru", **options) == first
    with lastro.running(checkpoint=tmp_path / "work"):
        other = lastro.hyperinflation.fit("example:peru", theta=0.98, **options)
    assert other.objective != first.objective


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_cluster_that_loses_a_worker_gives_the_same_answers(alone, cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **quiet) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(cluster.workers.values())).pid

        def kill_in_mid_run():
            wait_for_work(tmp_path / "work", 30)
            os.kill(victim, signal.SIGKILL)
            killed_at.append(finished_tasks(tmp_path / "work"))

        killed_at = []
        killer = threading.Thread(target=kill_in_mid_run)
        killer.start()
        run = cli(*FIT, "--scheduler", cluster.scheduler_address, "--checkpoint", tmp_path / "work")
        killer.join()
        assert run.json == alone and killed_at[0] < 225

        def sweep():
            return lastro.dge.sweep("fiscal", "consolidate_tau_l", over={"b_y": [0.5, 0.6, 0.7]})

        with lastro.running(scheduler=client):
            spread = sweep()
        assert spread == sweep()


def test_every_device_is_used_and_the_answer_is_the_same():
    script = """
import jax, numpy as np, lastro
from estimation.mle.multistart import search
from estimation.runtime.workers import run_tasks
from tests.estimation.toy_problem import FEW, regression

def device(task):
    return (np.array(jax.numpy.zeros(1).device.id),)

with lastro.running(device="cpu"):
    print(sorted({int(found) for (found,) in run_tasks(device, (), range(9))}))
    print(search(regression(), FEW).log)
"""
    run = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "3"},
        cwd=os.path.dirname(os.path.dirname(os.path.dirname(__file__))),
        capture_output=True,
        text=True,
        check=True,
    )
    assert run.stdout.splitlines() == ["[0, 1, 2]", str(search(regression(), FEW).log)]


def test_a_device_that_is_not_there_is_refused(cli):
    if current_kind() != "cpu" or len(jax.devices()) > 1:
        pytest.skip("this machine has an accelerator")
    run = cli(*FIT, "--device", "gpu")
    assert run.code == 2 and "no GPU" in run.err
