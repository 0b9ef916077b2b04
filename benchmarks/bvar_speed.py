"""The VAR against the same models elsewhere: the robust one in NumPy, the paper's in statsmodels.

    python benchmarks/bvar_speed.py [--quick | --wide] [--model robust|paper]

The fit is `lastro.bvar.fit` whole, with four starts and standard errors; the peer climbs from
one good start. Each program runs in a process of its own, so that its memory can be measured.
"""

import argparse
import json
import sys
import time
from typing import NamedTuple

from harness import empty_cache, machine, run_process


class Size(NamedTuple):
    variables: int
    lags: int
    rows: int
    peer_fits: bool  # at the larger sizes its fit is hundreds of slow likelihoods


SIZES = {
    "quick": Size(3, 2, 80, True),
    "the paper's size": Size(6, 6, 214, True),
    "ten times the rows": Size(6, 6, 2140, False),
    "20 variables, 12 lags": Size(20, 12, 214, False),
}
SLOW_SECONDS = 30  # a call that takes longer is not repeated


def timed(call, rounds):
    """Give the value, the first call's seconds and the best; a slow call's best is its first."""
    start = time.perf_counter()
    value = call()
    first = time.perf_counter() - start
    best = first
    if first < SLOW_SECONDS:
        for _ in range(rounds):
            before = time.perf_counter()
            call()
            best = min(best, time.perf_counter() - before)
            if time.perf_counter() - start > first + 2:
                break
    return value, first, best


def lastro_work(size, model):
    import bvar_peer

    import lastro
    from bvar import sample
    from bvar.fit import hyperparameters
    from estimation.runtime.jit import tuned_jit

    table = bvar_peer.simulated(size.variables, size.rows)
    design = sample.make_design(table.to_numpy(), size.lags, model=model)
    start = bvar_peer.PEERS[model][1]
    problem = hyperparameters.problem(design, start | {"own_mean": 1})
    params = {name: start[name] for name in problem.space.labels}
    loglik = tuned_jit(problem.objective)
    fits = []

    def fit():
        fits[:] = [lastro.bvar.fit(table, size.lags, model=model, progress=False)]
        return fits[0].objective

    def scenarios():
        return fits[0].forecast(horizon=12, conditions={"y1": 0}, via="y0").shock_sum_of_squares

    return {
        "likelihood": timed(lambda: float(loglik(params, problem.data)), 20),
        "fit": timed(fit, 5),
        "scenarios A, B, C": timed(scenarios, 1),
    }


def peer_work(size, model):
    import bvar_peer

    kind, start = bvar_peer.PEERS[model]
    peer = kind(bvar_peer.simulated(size.variables, size.rows).to_numpy(), size.lags)
    work = {"likelihood": timed(lambda: peer.loglik(start), 20)}
    return work | ({"fit": timed(peer.fit, 1)} if size.peer_fits else {})


def compare(name, model):
    size = SIZES[name]
    with empty_cache() as environment:
        ours, theirs = (
            run_process(
                [sys.executable, __file__, "--run", who, name, "--model", model], environment
            )
            for who in ("lastro", "peer")
        )
    print(f"\n{model}, {name}: {size.variables} variables, {size.lags} lags, {size.rows} rows")
    print(f"{'':20}{'cold s':>10}{'warm s':>10}{'peer s':>10}{'cold x':>9}{'warm x':>9}")
    peer = json.loads(theirs.output)
    for task, (value, cold, warm) in json.loads(ours.output).items():
        line = f"{task:20}{cold:10.3f}{warm:10.4f}"
        if task in peer:
            peer_value, peer_cold, peer_warm = peer[task]
            shortfall = abs(value - peer_value) if task == "likelihood" else peer_value - value
            if shortfall > (1e-6 if task == "likelihood" else 0.01):
                sys.exit(f"The {task} disagrees: {value} against the peer's {peer_value}.")
            line += f"{peer_warm:10.4f}{peer_cold / cold:9.2f}{peer_warm / warm:9.1f}"
            line += f"   objective {value:.3f}, peer's {peer_value:.3f}"
        print(line)
    print(f"peak memory: {ours.peak_megabytes:.0f} MB, the peer {theirs.peak_megabytes:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("--wide", action="store_true", help="run 20 variables with 12 lags instead")
    parser.add_argument("--model", choices=["robust", "paper"], help="only this model")
    parser.add_argument("--run", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.run:
        who, name = options.run
        print(
            json.dumps((lastro_work if who == "lastro" else peer_work)(SIZES[name], options.model))
        )
        return
    print(machine())
    print("Cold is the first call, which compiles. Calls too slow to repeat show the same twice.")
    quick, *usual, wide = SIZES
    for name in [quick] if options.quick else [wide] if options.wide else usual:
        for model in [options.model] if options.model else ["robust", "paper"]:
            compare(name, model)


if __name__ == "__main__":
    main()
