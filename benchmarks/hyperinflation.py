"""The hyperinflation search beside its peers: Peru, 578 months, 3x2, with a belief reset.

python benchmarks/hyperinflation.py [PART ...]

The parts are gradient, drift, search, optimisers, rival and scaling; all by default. It needs the
extra "bench", and Peru's prices in the folder that LASTRO_SHARED names.
"""

import functools
import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from harness import SHARED, best_times, machine, run_process

import lastro
from estimation.mle import multistart as searching
from estimation.mle.local_search import climb
from estimation.mle.problem import Problem
from estimation.mle.scouting import LANES
from estimation.options import SearchOptions
from estimation.runtime.devices import available_cores
from estimation.runtime.jit import SOLVER_OPTIONS, tuned_jit
from hmm_inflation.compare.autoregression import autoregression_problem
from hmm_inflation.fast import drift_objective
from hmm_inflation.fit import Specification, estimation_problem
from hmm_inflation.model.drift import DriftParams
from hmm_inflation.model.drift_likelihood import drift_sample
from hmm_inflation.model.drift_parameters import SPACE, from_standardised
from hmm_inflation.model.inputs import Settings
from hmm_inflation.published import COUNTRIES

FILE = SHARED / "data/cpi_peru.csv"
GROSS = 1 + lastro.read(FILE, start="1957-02", end="2005-04").to_numpy() / 100
SPEC = Specification(states=(3, 2), settings=Settings(reset_beliefs=True))
PERU = estimation_problem(GROSS, SPEC)
TOLERANCE = 1e-4  # as in the search
SAMPLE = 40  # starts; the peers are too slow to run all 500


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def dispersed(problem: Problem, count: int) -> np.ndarray:
    """The search's own first starts."""
    draws = (problem.draw_start(np.random.default_rng([0, i, 0])) for i in range(count))
    return np.array([problem.space.unconstrain(draw, problem.data, 1e-3) for draw in draws])


def near(best: np.ndarray, count: int) -> np.ndarray:
    """Small and large perturbations, as the search makes them."""
    rng = np.random.default_rng(0)
    starts = best + rng.normal(0, 0.04, (count, len(best)))
    redrawn = (rng.random(starts.shape) < 1 / 3) & (np.arange(count) % 2 == 1)[:, None]
    return np.where(redrawn, dispersed(PERU, count), starts)


def sample_of_starts(count: int) -> np.ndarray:
    """Dispersed and perturbed starts, three to two."""
    best = PERU.space.unconstrain(COUNTRIES["peru"].params, PERU.data)
    return np.vstack([dispersed(PERU, count * 3 // 5), near(best, count * 2 // 5)])


def reached(values: np.ndarray) -> str:
    best = np.nanmax(values)
    return f"optimum {best:.3f} from {(values > best - 0.02).sum()} of {len(values)} starts"


def points(count: int) -> dict[str, np.ndarray]:
    published = COUNTRIES["peru"].params
    return {n: np.multiply.outer(1 - 1e-4 * np.arange(count), v) for n, v in published.items()}


def our_gradients(problem: Problem, count: int = 320) -> Callable[[], Any]:
    both = jax.value_and_grad(problem.objective)
    each = tuned_jit(lambda params, data: jax.lax.map(lambda p: both(p, data), params))
    arguments = jax.device_put((points(count), problem.data))
    return lambda: jax.block_until_ready(each(*arguments))


def our_lanes(count: int = 320) -> Callable[[], Any]:
    def each(params: Any, data: Any) -> Any:
        rows = jax.tree.map(lambda a: a.reshape(-1, LANES, *a.shape[1:]), params)
        found = jax.lax.map(lambda p: PERU.scout(p, data), rows)
        return jax.tree.map(lambda a: a.reshape(count, *a.shape[2:]), found)

    compiled = tuned_jit(each, cpu_options=SOLVER_OPTIONS)
    arguments = jax.device_put((points(count), PERU.data))
    return lambda: jax.block_until_ready(compiled(*arguments))


def arithmetic_floor() -> tuple[float, float]:
    """Operations in a value and gradient, and the seconds that each takes at full speed."""
    one = {name: value[0] for name, value in points(1).items()}
    compiled = jax.jit(jax.value_and_grad(PERU.objective)).lower(one, PERU.data).compile()
    months, states = len(GROSS) - 1, 6
    in_loops = months * (2 * (2 * states**2 + 3 * states) + 10)  # XLA counts a loop's body once.
    x, terms = np.linspace(0, 1, 2048), np.linspace(0, 1, 32)

    def polynomials(_: int, x: Any) -> Any:
        return 1 / (1 + sum(jax.numpy.polyval(terms[i::4] + i, x, unroll=8) for i in range(4)))

    loop = jax.jit(lambda x: jax.lax.fori_loop(0, 1000, polynomials, x))
    seconds = best_times({"peak": lambda: loop(x).block_until_ready()})["peak"]
    return compiled.cost_analysis()["flops"] + in_loops, seconds / (1000 * len(x) * 2 * len(terms))


def compare(rivals: dict[str, Callable[[], Any]], count: int) -> None:
    cold, results = zip(*map(timed, rivals.values()), strict=True)
    for name, result in zip(rivals, results, strict=True):
        rough = "single" in name
        for ours, theirs in zip(*map(jax.tree.leaves, (results[0], result)), strict=True):
            slack = 1e-2 * np.abs(ours).max() if rough else 0
            np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=slack, err_msg=name)
    warm = best_times(rivals)
    for (name, seconds), first in zip(warm.items(), cold, strict=True):
        ratio = seconds / warm["lastro"]
        print(f"  {name}: {seconds / count * 1e6:.0f} us, {ratio:.2f}x; first call {first:.1f} s")


def in_single_precision(both: Any, many: Any, sizes: tuple[int, ...]) -> dict[str, Any]:
    """The peer with JAX's double precision off, as it is by default."""

    def run(batched: Any) -> Any:
        with jax.enable_x64(False):
            return jax.block_until_ready(batched(many))

    def of_size(size: int) -> Any:
        return jax.jit(lambda p: jax.lax.map(lambda q: both(q, GROSS), p, batch_size=size))

    return {
        f"dynamax, single precision, batches of {size}": functools.partial(run, of_size(size))
        for size in sizes
    }


def gradient_on_one_core() -> None:
    import hyperinflation_peers as peers

    both, params = jax.value_and_grad(peers.dynamax_objective), jax.device_put(points(320))
    rivals = {"lastro": our_gradients(PERU), "lastro in lanes, single precision": our_lanes()}
    for size in (8, 32, 64):
        batched = jax.jit(lambda p, n=size: jax.lax.map(lambda q: both(q, GROSS), p, batch_size=n))
        rivals[f"dynamax, batches of {size}"] = lambda f=batched: jax.block_until_ready(f(params))
    rivals |= in_single_precision(both, points(320), (32, 64))
    compare(rivals, 320)
    operations, each = arithmetic_floor()
    print(
        f"  floor: {operations:,.0f} operations at {1e-9 / each:.1f} a nanosecond is "
        f"{operations * each * 1e6:.0f} us"
    )


def search_seconds(starts: int = 300, copies: int = 1) -> None:
    problem = estimation_problem(np.tile(GROSS, copies), SPEC)
    options = SearchOptions(starts=starts, perturbed=starts * 2 // 3, extra_starts=0)
    searching.search(problem, SearchOptions(starts=64, perturbed=0, extra_starts=0))
    rounds = [
        timed(lambda: searching.search(problem, options)) for _ in range(3)[: 900 // starts + 1]
    ]
    print(json.dumps([min(seconds for seconds, _ in rounds), rounds[0][1].log.evaluations]))


def in_new_process(function: str, *arguments: int, cores: int | None = None) -> Any:
    """XLA sizes its thread pool at start-up, so limiting the cores takes a new process."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        command = [sys.executable, __file__, "--call", function, *arguments]
        return run_process(
            command, {} if function == "search_seconds" else {"LASTRO_NO_CACHE": "1"}
        )
    finally:
        os.sched_setaffinity(0, allowed)


def gradient() -> None:
    print("Value and gradient for one start, on one core")
    print(in_new_process("gradient_on_one_core", cores=1).output, end="")


def obvious_jax_search() -> None:
    """One start at a time on each core, which suits this peer better than vmap does."""
    import hyperinflation_peers as peers

    def loss(x: Any) -> Any:
        return -peers.dynamax_objective(PERU.space.constrain(x, PERU.data), GROSS)

    starts, descend = sample_of_starts(SAMPLE), jax.jit(jax.vmap(peers.jaxopt_climb(loss)))
    compiling, run = timed(lambda: descend.lower(starts[:1]).compile())
    seconds, (_, values) = timed(lambda: peers.on_all_cores(run, starts, 1))
    print(json.dumps([compiling, seconds, reached(values)]))


def our_search() -> None:
    starts = sample_of_starts(SAMPLE)
    cold, ends = timed(lambda: climb(PERU, starts, TOLERANCE))
    warm = best_times({"": lambda: climb(PERU, starts, TOLERANCE)}, 3)[""]
    print(json.dumps([cold - warm, warm, reached(ends.objective)]))


def search() -> None:
    import hyperinflation_peers as peers

    print(f"Climbs from the same {SAMPLE} starts, on all cores")
    first = None
    for name, function in (("lastro", "our_search"), ("dynamax and jaxopt", "obvious_jax_search")):
        process = in_new_process(function)
        compiling, seconds, found = json.loads(process.output)
        ours, ours_cold = first = first or (seconds, seconds + compiling)
        print(
            f"  {name}: {seconds:.2f} s, {seconds / ours:.0f}x; cold {seconds + compiling:.1f} s, "
            f"{(seconds + compiling) / ours_cold:.1f}x; {process.peak_megabytes:.0f} MB; {found}"
        )

    def values(x: np.ndarray) -> np.ndarray:
        return peers.numpy_objective(peers.stacked(PERU, x), GROSS)

    best, starts = searching.search(PERU, SearchOptions()), sample_of_starts(SAMPLE)
    np.testing.assert_allclose(values(best.x[None]), best.objective)
    seconds, ends = timed(lambda: np.array([peers.scipy_climb(values, x) for x in starts]))
    seconds /= available_cores()
    print(
        f"  NumPy and SciPy, shared perfectly among the cores: {seconds:.1f} s, "
        f"{seconds / ours:.0f}x; {reached(ends)}"
    )

    print("The whole search: 300 + 200 starts")
    at_a_jump = estimation_problem(GROSS, Specification(states=(3, 2), settings=Settings()))
    for name, problem in (
        ("with a reset", PERU),
        ("no reset: the maximum is at a jump", at_a_jump),
    ):
        run = functools.partial(searching.search, problem, SearchOptions())
        best, seconds = run(), best_times({"": run}, 3)[""]
        print(
            f"  {name}: {seconds:.2f} s; {best.objective:.3f}; {best.log.describe()} "
            f"{best.log.evaluations / best.log.starts_run:.0f} evaluations a start"
        )


def drift_on_one_core() -> None:
    import hyperinflation_peers as peers

    params = from_standardised(np.zeros(len(SPACE.labels))) | {"lam": 0.56}
    scales = 1 - 1e-4 * np.arange(16)
    many = DriftParams(**{name: np.multiply.outer(scales, v) for name, v in params.items()})
    sample, settings = drift_sample(GROSS, 2), Settings()
    ours = jax.value_and_grad(lambda p, s: drift_objective.log_likelihood(p, s, settings))
    each = tuned_jit(lambda points, s: jax.lax.map(lambda p: ours(p, s), points))
    rivals = {"lastro": lambda: jax.block_until_ready(each(many, sample))}
    rough = jax.value_and_grad(
        lambda p, s: drift_objective.log_likelihood(p, s, settings, "float32")
    )
    roughly = tuned_jit(lambda points, s: jax.lax.map(lambda p: rough(p, s), points))
    rivals["lastro, single precision"] = lambda: jax.block_until_ready(roughly(many, sample))
    theirs = jax.value_and_grad(lambda p: peers.dynamax_drift(p, GROSS, 2))
    for size in (None, 4, 16):
        batched = jax.jit(lambda points, n=size: jax.lax.map(theirs, points, batch_size=n))
        rivals[f"dynamax, batches of {size or 1}"] = lambda f=batched: jax.block_until_ready(
            f(many)
        )
    compare(rivals, 16)


def drift() -> None:
    print("The drift model's value and gradient, on one core")
    print(in_new_process("drift_on_one_core", cores=1).output, end="")


def optimisers() -> None:
    import hyperinflation_peers as peers

    def loss(x: Any) -> Any:
        return -PERU.objective(PERU.space.constrain(x, PERU.data), PERU.data)

    print("Optimisers on lastro's likelihood, from the same 100 starts")
    starts = dispersed(PERU, 100)
    climb(PERU, starts[:1], TOLERANCE)
    ours, ends = timed(lambda: climb(PERU, starts, TOLERANCE))
    print(f"  lastro's BFGS: {ours:.2f} s; {reached(ends.objective)}")
    for name, descend in (("optax", peers.optax_climb(loss)), ("jaxopt", peers.jaxopt_climb(loss))):
        run = tuned_jit(lambda batch, descend=descend: jax.lax.map(descend, batch))
        jax.block_until_ready(run(starts[:4]))
        seconds, (_, values) = timed(lambda run=run: peers.on_all_cores(run, starts, 4))
        print(f"  {name}'s L-BFGS: {seconds:.2f} s, {seconds / ours:.1f}x; {reached(values)}")


def rival() -> None:
    import hyperinflation_peers as peers

    print("The Markov-switching AR(2), from the same 8 starts")
    problem, objective = autoregression_problem(GROSS), peers.statsmodels_objective(GROSS)
    starts = dispersed(problem, 8)
    ends = climb(problem, starts, TOLERANCE)
    ours = best_times({"": lambda: climb(problem, starts, TOLERANCE)})[""]
    print(f"  lastro: {ours:.3f} s; {reached(ends.objective)}")

    def theirs(start: np.ndarray) -> float:
        return peers.scipy_climb(lambda x: objective(peers.stacked(problem, x)), start)

    seconds, values = timed(lambda: np.array([theirs(start) for start in starts]))
    seconds /= available_cores()
    print(
        f"  statsmodels, shared perfectly among the cores: {seconds:.1f} s, "
        f"{seconds / ours:.0f}x; {reached(values)}"
    )


def scaling() -> None:
    print("Scaling of the search")
    cases = {
        "500 starts": (300, 1, None),
        "500 starts, one core": (300, 1, 1),
        "5,000 starts": (3000, 1, None),
        "500 starts, ten times the months": (300, 10, None),
    }
    base = None
    for name, (starts, copies, cores) in cases.items():
        process = in_new_process("search_seconds", starts, copies, cores=cores)
        seconds, evaluations = json.loads(process.output)
        base = base or seconds / evaluations
        print(
            f"  {name}: {seconds:.2f} s; {seconds / evaluations / base:.2f}x the time for an "
            f"evaluation; {process.peak_megabytes:.0f} MB"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--call"]:
        globals()[sys.argv[2]](*map(int, sys.argv[3:]))
    else:
        print(machine())
        parts = {
            part.__name__: part for part in (gradient, drift, search, optimisers, rival, scaling)
        }
        for name in sys.argv[1:] or parts:
            parts[name]()
            sys.stdout.flush()
