"""Run every command that takes --scheduler on a local Dask cluster, and kill a busy worker.

Run with ``python benchmarks/cluster.py [WORD]...``; words pick commands. Each result must equal
that of one process. The jobs are small, so a refusal to trust short chains counts as a result.
"""

import contextlib
import io
import os
import shlex
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path

import distributed

import lastro
from lastro import cli

FEW = "--starts 16 --perturbed 4 --extra-starts 0"
SHORT = "--chains 2 --draws 50 --warmup 50 --extra-draws 0"
COMMANDS = [
    f"hyperinflation fit example:peru {FEW} --out peru",
    "hyperinflation fit example:peru --starts 100 --perturbed 40 --extra-starts 0",
    "sweep unpleasant_arithmetic --over r=0.035:0.045:8",
    "sweep fiscal consolidate_tau_l --over b_y=0.5:0.7:8",
    f"dge estimate debt_and_inflation --starts 4 --perturbed 2 {SHORT}",
    f"hyperinflation fit example:simulated --model drift {FEW}",
    f"bvar posterior example:us --lags 1 --columns cpi,tbilrate {SHORT}",
    "dge history debt_and_inflation --starts 4 --perturbed 2 --draws 0",
    "dge forecast debt_and_inflation --starts 4 --perturbed 2 --draws 0",
    "explain example:simulated",
    f"hyperinflation panel prices {FEW}",
    f"hyperinflation backtest example:simulated --model drift --first-origin 2014-12 {FEW}",
    f"hyperinflation select example:peru --states 2x2 --learning constant {FEW}",
    f"hyperinflation posterior example:peru {FEW} {SHORT}",
    f"hyperinflation bootstrap example:peru {FEW} --replicates 20 --refit-starts 2",
    "sensitivity peru --profile theta=0.95:0.995:3",
    "sensitivity fiscal consolidate_tau_l --of zeta --over sigma=1:3 --over b_y=0.5:1 --samples 16",
    "optimize fiscal --set cut=0.2 --instrument tau_c --instrument gc",
    "replicate hyperinflation",
]


def run(command: str) -> tuple[object, str, str]:
    out, err, code = io.StringIO(), io.StringIO(), None
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            cli.main([*shlex.split(command), "--json"])
        except SystemExit as stop:
            code = stop.code
    return code or 0, out.getvalue(), err.getvalue()


def kill_one(cluster: distributed.LocalCluster, done: threading.Event, killed: list[int]) -> None:
    while not (killed or done.wait(0.005)):
        for state in list(cluster.scheduler.workers.values()):
            if state.processing and not killed:
                killed.append(cluster.workers[state.name].pid)
                os.kill(killed[0], signal.SIGKILL)


def check(command: str, cluster: distributed.LocalCluster) -> bool:
    cluster.wait_for_workers(1)
    time.sleep(3)  # A worker that is killed while it starts is not replaced.
    done, killed = threading.Event(), list[int]()
    killer = threading.Thread(target=kill_one, args=(cluster, done, killed))
    killer.start()
    try:
        spread = run(f"{command} --scheduler {cluster.scheduler_address}")
    finally:
        done.set()
        killer.join()
    alone = run(command)
    good = spread[:2] == alone[:2] and bool(spread[1])
    what = "a worker killed" if killed else "no task sent"
    print(f"{'same' if good else 'FAILED':7}exit {spread[0]}, {what}: {command}", flush=True)
    if not good:
        print(spread[2], alone[2], flush=True)
    return good


def main() -> None:
    chosen = [c for word in sys.argv[1:] for c in COMMANDS if word in c] or COMMANDS
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("prices").mkdir()
        for name in ("peru", "colombia"):
            series = lastro.read(f"example:{name}").rename("Monthly change (%)")
            series[-390:].to_csv(f"prices/{name}.csv")
        with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
            passed = [check(command, cluster) for command in chosen]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
